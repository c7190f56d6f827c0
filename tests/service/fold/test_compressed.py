"""A log that is thousands of times larger than what Kafka stores of it."""

import json
import re
from pathlib import Path

import pytest

import congruo
from congruo_service.kafka.fetches import TRIAL_OFFSETS
from tests.support.deployment import eventually
from tests.support.events import event

pytestmark = pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="it reads /proc")

EVENTS, PADDING = 500, b" " * 990_000
MOST_MIB = 900
"""Whole fetches would take twice the events' size, on top of what a worker starts with."""
CURVE = [(k, k * k) for k in range(EVENTS)]


def send_padded(deployment, topic, key, values):
    producer = deployment.producer(compression_type="zstd", queue_buffering_max_kbytes=20_000)
    for value in values:
        while len(producer) > 10:
            producer.poll(0.01)
        producer.produce(topic, value + PADDING, key, partition=0)
    assert not producer.flush(60)


def peak_mib(worker):
    status = Path(f"/proc/{worker.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024


def test_a_worker_gets_through_it_at_its_start_and_further_on_after_a_death(deployment):
    names = deployment.names
    deployment.create_topics()
    events = [event("insert", point=point) for point in CURVE]
    send_padded(deployment, names.points, "a", events)
    worker = deployment.worker()
    eventually(lambda: deployment.signature_texts() == {"a": congruo.sign(CURVE).signature})
    assert peak_mib(worker) < MOST_MIB

    worker.stop(patience=0)
    producer, ordinary = deployment.producer(), [(0, 0)] * 4 * TRIAL_OFFSETS
    for point in ordinary:
        producer.produce(names.points, event("insert", point=point), "a", 0)
    producer.flush()
    send_padded(deployment, names.points, "a", events)
    worker, expected = deployment.worker(), congruo.sign(2 * CURVE + ordinary).signature
    eventually(lambda: deployment.signature_texts() == {"a": expected})
    assert peak_mib(worker) < MOST_MIB


def test_compressed_requests_are_answered_in_bounded_memory(deployment):
    deployment.create_topics()
    request = json.dumps({"type": "sign", "set": "a"}).encode()
    send_padded(deployment, deployment.names.requests, None, [request] * EVENTS)
    worker = deployment.worker()
    eventually(lambda: len(deployment.records(deployment.names.results)) >= EVENTS)
    assert peak_mib(worker) < MOST_MIB
