"""The catalog, as a test sees it from outside."""

import json
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import msgspec
import psutil
from prometheus_client.parser import text_string_to_metric_families

import congruo
from congruo_schemas.catalog import Match
from congruo_schemas.geometry import PoseRecord
from congruo_service.classes.index import member_key
from congruo_service.classes.members import Check, Member
from congruo_service.kafka.clients import put
from congruo_service.queries.class_placement import class_partition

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
    found = [Match.model_validate_json(record.value()) for record in records]
    assert [match.to_bytes() for match in found] == [record.value() for record in records]
    return found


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


def place(client, sets):
    """Makes each set hold these points alone. None leaves it empty."""
    client.clear(*sets)
    for name, points in sets.items():
        if points:
            client.insert(name, points, complete=True)
    client.flush()


def member_of(points, checked=None):
    """A signature, and the value of a move into its class. Its check is in the usual field."""
    signed, check = congruo.sign(points), congruo.sign(checked or points)
    pose = msgspec.Raw(PoseRecord.of(signed.pose).to_bytes())
    return signed.signature, Member(pose, {"0": 1}, Check(check.signature, check.pose)).to_bytes()


class Mover:
    """Stands in for the signer, where only the catalog runs."""

    def __init__(self, deployment, **properties):
        self.classes = {}
        self._topic = deployment.cluster.topic(deployment.names.catalog_moves)
        self._producer = deployment.producer(enable_idempotence=True, **properties)

    def move(self, name, member=None):
        """Into the class that `member_of` gave, and out of any other."""
        moves = {self.classes.pop(name): None} if name in self.classes else {}
        if member:
            self.classes[name], moves[member[0]] = member
        for signature, value in moves.items():
            partition = class_partition(signature, self._topic.partitions)
            key = member_key(signature, name)
            put(self._producer, self._topic.name, key, value, partition=partition)

    def flush(self):
        assert self._producer.flush(60) == 0
