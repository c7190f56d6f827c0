"""The catalog, as a test sees it from outside."""

import json
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import psutil
from prometheus_client.parser import text_string_to_metric_families

import congruo
from congruo_schemas.catalog import Match
from congruo_schemas.results import SignResult
from congruo_service.kafka.clients import put

# The catalog ends when it is starved for as long as its session.
WITH_CATALOG = {"roles": "fold,jobs,catalog", "kafka_session_timeout_ms": 6000}


def page(worker, path, headers=None):
    status, body = worker.get(path, headers)
    assert status == 200, body
    return json.loads(body)


def members(worker, signature, query=""):
    """Every page of a class."""
    found, path = [], f"/classes/{signature}{query}"
    while path:
        last = page(worker, path)
        found, path = found + last["sets"], last["next"]
    return found


def matches(deployment):
    records = deployment.records(deployment.names.matches)
    return [Match.model_validate_json(record.value()) for record in records]


def maps_onto(motion, source, target):
    exact = Counter(tuple(map(Fraction, point)) for point in target)
    return Counter(map(motion.to_motion().apply, source)) == exact


def metric(worker, name, **labels):
    """The sum of its series that have these labels."""
    families = text_string_to_metric_families(worker.get("/metrics")[1].decode())
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    assert samples, name
    return sum(each.value for each in samples if labels.items() <= each.labels.items())


def catalog_process(worker):
    """None while it has none."""
    return next(iter(children(worker, "congruo_service.catalog")), None)


def children(worker, module):
    """The worker's processes that run this module."""
    found = []
    for child in psutil.Process(worker.process.pid).children():
        with suppress(psutil.NoSuchProcess):
            found += [child] * (module in child.cmdline())
    return found


def signature_record(name, points):
    return SignResult.of(congruo.sign(points), set=name, at={"0": 1}).to_bytes()


def write_signatures(deployment, records):
    """Pairs of a set id and a value, as if from the signer."""
    producer = deployment.producer()
    for name, value in records:
        put(producer, deployment.names.signatures, name.encode(), value)
    assert producer.flush(60) == 0
