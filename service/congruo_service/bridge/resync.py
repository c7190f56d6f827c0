"""Makes one set equal to its rows again: clears it, and sends what every bridge has stored for it.

Bridges may run meanwhile. If one changes the set at the same time, it is done again.
"""

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.bridge import events, ground, layout
from congruo_service.bridge.checkpoint import Checkpoint
from congruo_service.bridge.events import NetEvents
from congruo_service.bridge.names import BridgeNames
from congruo_service.client import encoding
from congruo_service.kafka import changelog, clients, topics
from congruo_service.kafka.clients import TIMEOUT_SECONDS, put
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.scan import partition_of
from congruo_service.runtime.clock import now_ms

_TRIES = 5


class _Sent:
    """What the bridges' changelogs say has been sent to the set."""

    def __init__(self, cluster: Cluster, points: Topic, set_id: bytes) -> None:
        self._cluster, self._points, self._start = cluster, points, set_id + b"\xff"
        self._reached: dict[str, dict[int, int]] = {}
        self._rows: dict[tuple[str, int, bytes], bytes] = {}
        self._are_current: dict[tuple[str, int], bool] = {}

    def contents(self) -> list[bytes]:
        return [each for (name, n, _), each in self._rows.items() if self._are_current[name, n]]

    def catch_up(self) -> bool:
        """Reads the changelogs on to their ends. Returns whether any record was about the set."""
        cluster, has_changed = self._cluster, False
        for name in topics.bridge_changelogs(cluster):
            ends = cluster.ends(name)
            for each in changelog.records(cluster, name, ends, self._reached.get(name)):
                has_changed |= self._note(name, partition_of(each), each.key(), each.value())
            self._reached[name] = ends
        return has_changed

    def _note(self, name: str, partition: int, key: bytes | None, value: bytes | None) -> bool:
        key, content = key or b"", b""
        if value and key == CHECKPOINT_KEY:
            sent_to = Checkpoint.from_bytes(value).points_topic_id
            self._are_current[name, partition] = sent_to == self._points.id
        elif value and key.startswith(layout.PREFIX):
            content = layout.content_in(value)
        elif value and key.startswith(ground.PREFIX):
            content = value
        if content.startswith(self._start) and events.GEOGRAPHIC not in content:
            self._rows[name, partition, key] = content
            self._are_current.setdefault((name, partition), True)
            return True
        return self._rows.pop((name, partition, key), None) is not None


def resync(cluster: Cluster, topic: str, name: str, dry_run: bool) -> int:
    """Returns how many rows the set has."""
    points, set_id = cluster.topic(cluster.names.points), name.encode(errors="surrogateescape")
    sent = _Sent(cluster, points, set_id)
    if not sent.catch_up():
        raise invalid(f"no bridge has rows of the set {quote(name)}, so it was left as it is")
    if dry_run:
        return len(sent.contents())
    own = BridgeNames.of(cluster.names, topic)
    producer = clients.transactional_producer(cluster.settings, f"{own.group}.resync")
    with clients.trying_to(f"send the set {quote(name)} again"):
        for _ in range(_TRIES):
            inserts, now = NetEvents(), now_ms()
            for content in (contents := sent.contents()):
                inserts.add(content, 1)
            with clients.transaction(producer):
                for n in range(points.partitions):
                    put(producer, points.name, set_id, encoding.CLEAR, partition=n, timestamp=now)
                producer.flush(TIMEOUT_SECONDS)
                for _, event in inserts.drain():
                    put(producer, points.name, set_id, event)
            _await_open_transactions(cluster, points)
            if not sent.catch_up():
                return len(contents)
    raise Error(
        Code.UNAVAILABLE,
        f"the rows of {quote(name)} kept changing, so the set may be wrong; "
        "stop its bridges, and run this again",
    )


def _await_open_transactions(cluster: Cluster, points: Topic) -> None:
    """A bridge may have sent events before the clear, in a transaction that is still open."""
    ends = cluster.ends(points.name)
    for _ in changelog.records(cluster, points.name, ends, {n: end - 1 for n, end in ends.items()}):
        pass
