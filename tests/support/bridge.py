"""Bridges as tests drive them: a process on a broker, or a processor that is handed records."""

import json
import sys
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from confluent_kafka import Message, TopicPartition
from confluent_kafka.admin import NewTopic

import congruo
from congruo.points import batch
from congruo.points.events import parse_event
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.processor import Bridge, Source
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.kafka.clients import RECORD_BYTES, put
from congruo_service.kafka.names import Names
from congruo_service.local.worker import LocalWorker
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from tests.support.data import shared
from tests.support.deployment import eventually

XY = ("--by", "set_id", "--columns", "x,y")


def encoded(value):
    return value if value is None or isinstance(value, bytes) else json.dumps(value).encode()


def envelope(op, row=None, before=None, time=1, **source):
    return {"before": before, "after": row, "source": source, "op": op, "ts_ms": time}


def captured(name):
    """Debezium's real records: the step that caused each, then its key, value and headers."""
    for line in shared(f"cdc/captured/{name}.jsonl").read_bytes().splitlines():
        facts = json.loads(line)
        key, _, value = line.partition(b',"step":')[0][len('{"key":') :].partition(b',"value":')
        headers = [(name, text.encode()) for name, text in facts["headers"].items()]
        key = None if facts["key"] is None else key
        yield facts["step"], (key, None if facts["step"] == "tombstone" else value, headers)


def points(*given, label=None):
    return Counter((tuple(map(Fraction, point)), label) for point in given)


def in_metres(folder, *shapes):
    """The points that a file of these geometries, in WKT of longitude and latitude, gives."""
    (path := folder / "shapes.wkt").write_text(f"GEOMETRYCOLLECTION({','.join(shapes)})")
    chunks = congruo.read(path, metres=True).read()
    return points(*(point for chunk in chunks for point, _, _ in batch.entries(chunk.batch)))


def signature_of(contents):
    places, labels = zip(*contents.elements(), strict=True)
    return congruo.sign(congruo.Points(places, labels=labels)).signature


class Sets:
    """What the fold would make of point events. No count may ever be negative."""

    def __init__(self, records=()):
        self._contents, self.rejected = defaultdict(Counter), Counter()
        for record in records:
            self.add(record.key(), record.value())

    def add(self, key, value):
        try:
            entries = parse_event(value).entries
        except congruo.Error:
            self.rejected[key.decode()] += 1
            return
        contents = self._contents[key.decode()]
        for point, weight, label in entries:
            contents[point, label] += weight
            assert contents[point, label] >= 0, f"{key} has had {point} deleted too often"

    @property
    def contents(self):
        return {name: +contents for name, contents in self._contents.items() if +contents}


class Fed(Sets):
    """A processor, on a real store, whose output goes to these sets."""

    def __init__(self, folder, partitions=1, settings=None, topic="rows", first_offset=0, **flags):
        super().__init__()
        self.store, self.reasons = Store(folder / "rows", ""), []
        self._names, self._offset = Names("t"), first_offset
        flags = Flags(**flags)
        self._decoder = Decoder(BridgeSettings.load(**settings or {}), topic, flags)
        self._flags, self._partitions, self._topic = flags, partitions, topic
        self.restart()

    def restart(self, srids=(), **flags):
        """Perhaps with other flags. `srids` are those that the topic would show."""
        self._flags = replace(self._flags, **flags)
        source = Source(self._flags, self._decoder, self._partitions, srids=lambda: set(srids))
        self._output = Output({self._names.dead_letters: RECORD_BYTES})
        self._bridge = Bridge(source, self._names, self.store, self._output, RECORD_BYTES)
        self._bridge.positions[0] = self._offset
        return self

    @property
    def doubts(self):
        return self._bridge.doubts

    def feed(self, *records):
        """Each is a key, a value, and perhaps headers and then a time. They commit together."""
        self._bridge.process([self._message(*record) for record in records], sys.maxsize)
        self._commit()
        while True:
            self._bridge.process([], sys.maxsize)
            self._commit()
            if not self._bridge.has_work:
                return self

    def _message(self, key, value, headers=None, time=0):
        self._offset += 1
        place = self._topic, 0, self._offset - 1
        return Message(*place, encoded(key), encoded(value), headers or None, timestamp=(1, time))

    def _commit(self):
        self.store.write([*self._bridge.drain(), (0, CHECKPOINT_KEY, b"{}")], {})
        for record in self._output.records:
            if record.topic == self._names.points:
                self.add(record.key, record.value)
        self.reasons += [letter.message for letter in self._output.dead_letters]
        self._output.clear()


def new_topic(deployment, name="rows", partitions=1):
    name = f"{deployment.cluster.settings.prefix}.{name}"
    deployment.cluster.admin.create_topics([NewTopic(name, partitions)])[name].result()
    eventually(lambda: deployment.cluster.existing([name]))
    return name


def produce(deployment, topic, records):
    """Each is a key, a value and perhaps headers, then a partition, and then a time."""
    producer = deployment.producer()
    for key, value, *more in records:
        rest = dict(zip(("headers", "partition", "timestamp"), more, strict=False))
        put(producer, topic, encoded(key), encoded(value), **rest)
    assert producer.flush(60) == 0


def start_bridge(
    deployment, topic, flags=XY, name="bridge", program=("-m", "congruo_service"), **settings
):
    """The same name gives the same state directory."""
    given = {"kafka_session_timeout_ms": 3000} | deployment.settings | settings
    bridge = LocalWorker(deployment.folder / name, given, program, ("bridge", topic, *flags))
    deployment.callback(bridge.stop, patience=0)
    return bridge


def await_problem(bridge, words):
    """Returns what /readyz says, once it has these words."""

    def problems():
        assert bridge.process.poll() is None, bridge.failure("ended")
        with suppress(OSError):
            return " ".join(json.loads(bridge.get("/readyz")[1]).get("problems", {}).values())
        return ""

    return eventually(lambda: words in (text := problems()) and text, 120, problems)


def expire(deployment, topic):
    partitions = range(deployment.cluster.topic(topic).partitions)
    ends = [
        TopicPartition(topic, *each) for each in deployment.cluster.ends(topic, partitions).items()
    ]
    for deleted in deployment.cluster.admin.delete_records(ends).values():
        deleted.result()


def sets_in(deployment):
    return Sets(deployment.records(deployment.names.points))


def await_sets(deployment, expected, *bridges, prefix=""):
    """Until the sets whose ids have the prefix are these."""

    def wrong():
        contents = {k: v for k, v in sets_in(deployment).contents.items() if k.startswith(prefix)}
        pairs = (
            (k, contents.get(k, Counter()), expected.get(k, Counter())) for k in contents | expected
        )
        return {k: {"extra": a - b, "missing": b - a} for k, a, b in pairs if a != b}

    def is_there():
        for bridge in bridges:
            assert bridge.process.poll() is None, bridge.failure("ended")
        return not wrong()

    eventually(is_there, 120, wrong)


def reasons_in(deployment):
    letters = deployment.records(deployment.names.dead_letters)
    return [dict(each.headers())["__streams.errors.message"].decode() for each in letters]
