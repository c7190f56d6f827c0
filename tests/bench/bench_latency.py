"""A small compare from request to result, beside a bare echo through two topics.

The asking client and the echo have default settings. The echo is always timed on the idle broker.
"""

import json
import multiprocessing
import random
import statistics
import time
from contextlib import closing, contextmanager
from itertools import count, cycle, islice

from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import NewTopic

from congruo_service.client import Client
from congruo_service.client.questions import new_request
from congruo_service.kafka.clients import put
from tests.bench import load, report
from tests.bench.bench_replay import settled

ROUND_TRIPS, LONG_SET_EVENTS, EVENTS_A_SECOND = 100, 3_000_000, 100_000
_MOST_SECONDS = 120


def main():
    ratios = {"idle": [], "beside a long replay": [], "under 100,000 events/s": []}
    with load.deployments() as holding, holding(load.events(LONG_SET_EVENTS, 1)) as deployment:
        settled(deployment, [load.CHECKED_SET])
        client, names = deployment.client(), deployment.names
        client.insert("a", [(0, 0), (5, 0), (0, 10)])
        client.insert("b", [(7, 1), (10, 5), (-1, 7)])
        client.flush()
        for creation in client.cluster.admin.create_topics(
            [NewTopic("ping", 1), NewTopic("pong", 1)]
        ).values():
            creation.result()
        with _in_background(_echo, deployment):
            echoes = [_median_round_trip(deployment, "ping", "pong") for _ in range(report.RUNS)]
        for (situation, found), work in zip(ratios.items(), (_rest, _replay, _stream), strict=True):
            with _in_background(work, deployment):
                for echo in echoes:
                    ours = _median_round_trip(deployment, names.requests, names.results)
                    print(f"echo {echo * 1e3:.1f} ms, compare {situation} {ours * 1e3:.1f} ms")
                    found.append(ours / echo)
    for situation, found in ratios.items():
        target = 2 if situation == "idle" else 8
        report.ratio(f"Time of a small compare, {situation}", "an echo's", found, at_most=target)


def _median_round_trip(deployment, there, back):
    address, times = deployment.settings["bootstrap_servers"], []
    producer, end = Producer({"bootstrap.servers": address}), deployment.cluster.ends(back, [0])[0]
    with closing(_default_consumer(address, back, end)) as consumer:
        for _ in range(ROUND_TRIPS):
            request = new_request({"type": "compare", "a": "a", "b": "b"})
            # Requests come at any moment, not in step with the worker's commits.
            time.sleep(random.uniform(0, 0.02))
            began = time.perf_counter()
            producer.produce(there, request.to_bytes(), request.id)
            while (reply := consumer.poll(_MOST_SECONDS)).key() != request.id.encode():
                pass
            times.append(time.perf_counter() - began)
            producer.poll(0)
            assert back == "pong" or json.loads(reply.value()).get("congruent"), reply.value()
    producer.flush()
    return statistics.median(times)


def _default_consumer(address, topic, offset):
    consumer = Consumer({"bootstrap.servers": address, "group.id": topic})
    consumer.assign([TopicPartition(topic, 0, offset)])
    return consumer


@contextmanager
def _in_background(work, deployment):
    context = multiprocessing.get_context("spawn")
    started = context.Event()
    arguments = (deployment.settings["bootstrap_servers"], deployment.names, started)
    process = context.Process(target=work, args=arguments, daemon=True)
    process.start()
    try:
        assert started.wait(_MOST_SECONDS)
        yield
        assert process.is_alive(), "the background work ended before the measurement did"
    finally:
        process.kill()
        process.join()


def _until_the_limit():
    deadline = time.monotonic() + _MOST_SECONDS
    return iter(lambda: time.monotonic() < deadline, False)


def _rest(_address, _names, started):
    started.set()
    time.sleep(_MOST_SECONDS)


def _echo(address, _names, started):
    consumer = _default_consumer(address, "ping", 0)
    producer = Producer({"bootstrap.servers": address})
    started.set()
    for _ in _until_the_limit():
        if message := consumer.poll(1):
            producer.produce("pong", message.value(), message.key())


def _replay(address, names, started):
    """Always has the long set's replay under way."""
    with Client(bootstrap_servers=address, prefix=names.points.removesuffix(".points")) as client:
        started.set()
        for _ in _until_the_limit():
            assert client.sign(load.CHECKED_SET).replays == 1


def _stream(address, names, started):
    producer, ticks_a_second = Producer({"bootstrap.servers": address}), 100
    events = cycle([(b"other-" + key, value) for key, value in load.events(100_000, 1000)])
    started.set()
    began = time.monotonic()
    for tick, _ in zip(count(1), _until_the_limit(), strict=False):
        for key, value in islice(events, EVENTS_A_SECOND // ticks_a_second):
            put(producer, names.points, key, value)
        producer.poll(0)
        early = began + tick / ticks_a_second - time.monotonic()
        assert early > -1, "the producer cannot keep the rate"
        time.sleep(max(0, early))
