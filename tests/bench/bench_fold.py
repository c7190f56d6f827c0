"""A running worker's fold of single-point events, beside a bare consumer of the same topic.

The events are written while the worker is frozen, so that neither side shares the cores with a
producer. The worker is timed from its thaw until the group's committed offset is the log's end.
"""

import random
import signal
import statistics
import tempfile
import time
from contextlib import closing
from pathlib import Path

from confluent_kafka import Consumer, TopicPartition

import congruo
from congruo import native
from congruo_service.kafka.clients import put
from congruo_service.local.broker import LocalBroker
from tests.support.deployment import Deployment

EVENTS, SETS, RUNS = 3_000_000, 1000, 3


def main():
    print(f"{EVENTS:,} events over {SETS:,} sets, one partition, {native.name()}")
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as kafka:
        ratios = [_run(kafka.address, Path(folder, str(run))) for run in range(RUNS)]
    print(f"fold ÷ bare consumer, median: {statistics.median(ratios):.2f}")


def _run(address, folder):
    with Deployment(address, folder, partitions=1) as deployment:
        worker = deployment.worker(kafka_session_timeout_ms=120_000)
        worker.process.send_signal(signal.SIGSTOP)
        first_set = _produce(deployment)
        with closing(_consumer(address, deployment.names.fold_group)) as observer:
            place = [TopicPartition(deployment.names.points, 0)]
            observer.committed(place)
            bare = EVENTS / _time_bare_consumer(address, deployment.names.points)
            began = time.perf_counter()
            worker.process.send_signal(signal.SIGCONT)
            while observer.committed(place)[0].offset < EVENTS:
                time.sleep(0.02)
            fold = EVENTS / (time.perf_counter() - began)
        assert deployment.client().sign("set-0").signature == congruo.sign(first_set).signature
    print(f"bare {bare:,.0f}/s, fold {fold:,.0f}/s", flush=True)
    return fold / bare


def _produce(deployment):
    rng, producer, first_set = random.Random(0), deployment.producer(linger_ms=50), []
    for index in range(EVENTS):
        x, y = f"{rng.random() * 1000:.3f}", f"{rng.random() * 1000:.3f}"
        value = f'{{"op":"insert","point":[{x},{y}]}}'.encode()
        put(producer, deployment.names.points, b"set-%d" % (index % SETS), value)
        if index % SETS == 0:
            first_set.append((x, y))
    producer.flush()
    return first_set


def _consumer(address, group):
    return Consumer(
        {
            "bootstrap.servers": address,
            "group.id": group,
            "enable.auto.commit": False,
            "fetch.queue.backoff.ms": 10,
        }
    )


def _time_bare_consumer(address, topic):
    with closing(_consumer(address, "bare")) as consumer:
        consumer.list_topics(topic)
        began, left = time.perf_counter(), EVENTS
        consumer.assign([TopicPartition(topic, 0, 0)])
        while left:
            for message in (messages := consumer.consume(min(left, 10_000), 1)):
                message.key()
                message.value()
            left -= len(messages)
        return time.perf_counter() - began
