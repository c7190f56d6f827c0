"""Events for the service's benchmarks, and the clocks that time their consumers."""

import gc
import json
import random
import re
import tempfile
import time
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

import congruo
from congruo_service.kafka.clients import put
from congruo_service.local.broker import LocalBroker
from tests.support.deployment import Deployment

CHECKED_SET = "set-0"
CHECKED_KEY = CHECKED_SET.encode()

_WARM_UP_SHARE = 0.1
_PATIENCE_SECONDS = 900


@contextmanager
def deployments():
    """Gives a function that makes a deployment holding some events, all on one new broker."""
    with tempfile.TemporaryDirectory() as folder, LocalBroker(Path(folder, "kafka")) as kafka:
        numbers = count()

        def holding(events, partitions=1):
            home = Path(folder, str(next(numbers)))
            deployment = Deployment(kafka.address, home, partitions=partitions)
            deployment.create_topics()
            produce(deployment, events)
            return deployment

        yield holding
        kafka.child.stop(patience=0)


def events(number, sets, points=1, dimension=2):
    """Keys and values that visit the sets in turn, with random coordinates of three decimals."""
    rng, keys = random.Random(0), [b"set-%d" % index for index in range(sets)]
    numerals = [b"%.3f" % (rng.random() * 1000) for _ in range(100_000)]

    def point():
        return b"[%s]" % b",".join(rng.choices(numerals, k=dimension))

    def value():
        if points == 1:
            return b'{"op":"insert","point":%s}' % point()
        return b'{"op":"insert","points":[%s]}' % b",".join(point() for _ in range(points))

    return [(keys[index % sets], value()) for index in range(number)]


def produce(deployment, events):
    producer, topic = deployment.producer(linger_ms=50), deployment.names.points
    for key, value in events:
        put(producer, topic, key, value)
    producer.flush()


def checked_points(events):
    documents = (json.loads(value, parse_float=str) for key, value in events if key == CHECKED_KEY)
    return [point for each in documents for point in each.get("points") or [each["point"]]]


def check_signature(result, events):
    """The set's events must all have the same label, or none."""
    points = checked_points(events)
    if label := json.loads(next(value for key, value in events if key == CHECKED_KEY)).get("label"):
        points = congruo.Points(points, labels=[label] * len(points))
    assert result.signature == congruo.sign(points).signature


def bare_rate(deployment, total, topic=None):
    """Events a second for a consumer that only looks at each key and value."""
    topic = topic or deployment.names.points
    with closing(_consumer(deployment, "bare")) as consumer, _without_collections():
        consumer.assign([TopicPartition(topic, 0, 0)])
        progress, done = [], 0
        while done < total:
            for message in (messages := consumer.consume(min(total - done, 10_000), 1)):
                message.key()
                message.value()
            done += len(messages)
            progress.append((time.perf_counter(), done))
    return _slope(progress, total)


def committed_rate(deployment, group, total, children, topic=None, on_commit=lambda done: None):
    """Events a second, by the group's committed offsets. Returns once they have reached the end."""
    topic = deployment.cluster.topic(topic or deployment.names.points)
    places = [TopicPartition(topic.name, partition) for partition in range(topic.partitions)]
    progress, done, deadline = [], 0, time.monotonic() + _PATIENCE_SECONDS
    # Reading committed data, it would wait for a moment with no transaction under way.
    with closing(_consumer(deployment, group, "read_uncommitted")) as observer:
        while done < total:
            time.sleep(0.025)
            for child in children:
                if child.process.poll() is not None or time.monotonic() > deadline:
                    raise child.failure("did not reach the end")
            now = _committed(observer, places)
            if now > done:
                progress.append((time.perf_counter(), done := now))
                on_commit(done)
    return _slope(progress, total)


def peak_memory(child):
    """In bytes."""
    if (status := child.process.poll()) is not None:
        raise child.failure(f"ended with status {status}")
    facts = Path(f"/proc/{child.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", facts)[1]) * 1024


@contextmanager
def _without_collections():
    """Each would walk the millions of events held here, at the bare consumer's cost."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _committed(observer, places):
    try:
        return sum(max(0, place.offset) for place in observer.committed(places))
    except KafkaException as error:
        # A new broker has no coordinator until someone has asked for one.
        if error.args[0].code() != KafkaError.NOT_COORDINATOR:
            raise
        return 0


def _slope(progress, total):
    """Leaves out start-up and warm-up, and the wait for the timer of the last commit."""
    warm = [step for step in progress if total * _WARM_UP_SHARE <= step[1]]
    steady = [step for step in warm if step[1] < total]
    if len(steady) < 2:
        assert steady, "the events went in one commit, so a rate needs more of them"
        print("(few commits, so the next rate includes the wait for the last one)", flush=True)
        steady = warm
    (began, first), *_, (ended, last) = steady
    return (last - first) / (ended - began)


def _consumer(deployment, group, isolation="read_committed"):
    return Consumer(
        {
            "bootstrap.servers": deployment.settings["bootstrap_servers"],
            "group.id": group,
            "enable.auto.commit": False,
            "isolation.level": isolation,
            "fetch.queue.backoff.ms": 10,
        }
    )
