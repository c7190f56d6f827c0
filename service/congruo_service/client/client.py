"""The client. Threads may share one."""

import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, Self
from weakref import WeakSet

from congruo import Code, Error
from congruo.errors import quote
from congruo.points.events import Entry, parse_event, set_id
from congruo.points.numbers import Point
from congruo.readers.memory.sources import PointsLike
from congruo_schemas.catalog import Match
from congruo_schemas.near import NEAR_CLASSES_OFF, Membership, NearMember, NoNearClass
from congruo_schemas.partial import DiffResult, FindResult
from congruo_schemas.points import COMPLETE_HEADER
from congruo_schemas.questions import REQUESTS, RESULT, Result
from congruo_schemas.requests import Request
from congruo_schemas.results import CompareResult, ErrorResult, SignResult
from congruo_schemas.search import SearchResult
from congruo_schemas.symmetry import SymmetryResult
from congruo_service.client import encoding, near, routes
from congruo_service.client.contents import entries_of
from congruo_service.client.deliveries import Deliveries
from congruo_service.client.following import Feed, Following, Record, match_feed
from congruo_service.client.questions import DEFAULT_TIMEOUT, method_for, new_request
from congruo_service.client.results import Results
from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.runtime.clock import now_ms
from congruo_service.settings import ClientSettings

_NO_EXACT_CLASS = (Code.LIMIT_EXCEEDED, Code.UNSUPPORTED)
"""After these errors the set itself is sound, and may still have a near class."""


class CountedPoint(NamedTuple):
    point: Point
    count: int  # type: ignore[assignment]  # It hides the tuple's method, which has no use here.
    label: str | None


class Client:
    """Writes are sent in the background. `flush`, a question or `close` raises if one failed.

    Settings given here override those of the environment: `Client(bootstrap_servers=…, prefix=…,
    kafka={"security.protocol": …})`. Every method raises `congruo.Error`.
    """

    # Each question has a method, which is added below. These lines are for type checkers.
    compare: Callable[..., CompareResult]
    diff: Callable[..., DiffResult]
    find: Callable[..., FindResult]
    sign: Callable[..., SignResult]
    search: Callable[..., SearchResult]
    symmetry: Callable[..., SymmetryResult]

    def __init__(self, settings: ClientSettings | None = None, **given: Any) -> None:
        self.cluster = Cluster(settings or ClientSettings.load(**given))
        self._names = names = self.cluster.names
        topics.ensure(self.cluster, [names.points, names.requests])
        self._deliveries = Deliveries(self.cluster.settings)
        self._deliveries.look_up(names.points, names.requests)
        self._lock = threading.Lock()
        """It guards the readers, and keeps clears in the order of their timestamps."""
        self._results: Results | None = None
        self._following: WeakSet[Following[Any]] = WeakSet()
        self._last_clear = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def insert(
        self,
        set: str,
        points: PointsLike,
        label: str | None = None,
        count: int = 1,
        *,
        complete: bool = False,
    ) -> None:
        """Add what `congruo.sign` reads in `points`, `count` times. If any is bad, none is sent.

        With `complete`, the set is signed at once, without waiting for it to be quiet.
        """
        self.write(set, entries_of(points, label, count), complete)

    def delete(
        self,
        set: str,
        points: PointsLike,
        label: str | None = None,
        count: int = 1,
        *,
        complete: bool = False,
    ) -> None:
        """Take out what `insert` would add."""
        taken = ((point, -n, text) for point, n, text in entries_of(points, label, count))
        self.write(set, taken, complete)

    def write(self, set: str, entries: Iterable[Entry], complete: bool = False) -> None:
        """Send validated entries of one dimension. With no entries, it only creates the set."""
        key, topic = set_id(set).encode(), self._names.points
        *values, last = list(encoding.events(entries)) or [encoding.NO_POINTS]
        for value in values:
            self._deliveries.put(topic, key, value)
        headers = [(COMPLETE_HEADER, b"")] if complete else None
        self._deliveries.put(topic, key, last, headers=headers)

    def clear(self, *sets: str) -> None:
        """Empty the sets in every partition, whichever partitioner put their points there."""
        keys = [set_id(name).encode() for name in sets]
        topic = self._names.points
        partitions = self._deliveries.partitions(topic)
        with self._lock:
            # The timestamp is what tells one clear from the next.
            self._last_clear = now = max(now_ms(), self._last_clear + 1)
            for key in keys:
                for partition in partitions:
                    self._deliveries.put(
                        topic, key, encoding.CLEAR, partition=partition, timestamp=now
                    )

    def flush(self) -> None:
        """Wait until the broker has everything sent so far."""
        self._deliveries.flush()

    def ask(self, request: Request, timeout: float = DEFAULT_TIMEOUT) -> Result:
        """Returns the result, even an error result. It covers all that this client has sent."""
        key, value = request.id.encode(), request.to_bytes()
        if len(value) > clients.USUAL_RECORD_BYTES:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the request has {len(value):,} bytes, and the limit is "
                f"{clients.USUAL_RECORD_BYTES:,}; insert its points, and ask by the set's id",
            )
        self.flush()
        with self._lock:
            results = self._results = self._results or Results(self.cluster)

        def send() -> None:
            self._deliveries.put(self._names.requests, key, value)
            self.flush()

        if (record := results.after(send, key, timeout)) is not None:
            return RESULT.validate_json(record.value() or b"")
        raise Error(
            Code.UNAVAILABLE,
            f"request {quote(request.id)} has no result on {self._names.results} after "
            f"{timeout:g} s; check that a worker with the jobs role runs, and its /readyz",
        )

    def points(self, set: str, *, timeout: float = DEFAULT_TIMEOUT) -> Iterator[CountedPoint]:
        """Each distinct point of the set, in no order, streamed from a worker's HTTP port.

        It sees everything that this client has sent, and raises rather than end early.
        As in events, a count over 10¹² is given in several parts.
        """
        self.flush()
        path = routes.path_of("sets", set_id(set), "points")
        lines = routes.get_lines(self.cluster, path, timeout)
        return (CountedPoint(*entry) for line in lines for entry in parse_event(line).entries)

    def matches(
        self, *, from_start: bool = False, timeout: float | None = None
    ) -> Following[Match]:
        """The matches published from now on, or all that the topic holds. A match may repeat.

        The iterator waits for ever, or raises `unavailable` after `timeout` seconds without one.
        """
        return self._follow(match_feed(self.cluster), from_start, timeout)

    def near_classes(
        self, *, from_start: bool = False, timeout: float | None = None
    ) -> Following[NearMember | NoNearClass]:
        """As `matches`, for each set's near class as it changes."""
        return self._follow(near.near_feed(self.cluster), from_start, timeout)

    def membership(self, set: str, *, timeout: float = DEFAULT_TIMEOUT) -> Membership:
        """The set's exact and near class, after everything that this client has sent."""

        def sign(at: dict[str, int] | None) -> Result:
            return self.ask(new_request({"type": "sign", "set": set, "at": at}), timeout)

        now = sign(None)
        if isinstance(now, ErrorResult) and now.error.code not in _NO_EXACT_CLASS:
            raise routes.error_of(now)
        signature = now.signature if isinstance(now, SignResult) and now.count else None
        found: near.NearRecord
        if near.has_near_classes(self.cluster):
            found = near.current_record(self.cluster, set, now, sign, timeout)
        else:
            found = NoNearClass(set=set, reason=Code.UNSUPPORTED, message=NEAR_CLASSES_OFF)
        if isinstance(found, NearMember):
            return Membership(set=set, signature=signature, near=found)
        return Membership(set=set, signature=signature, no_near_class=found)

    def close(self) -> None:
        try:
            self.flush()
        finally:
            with self._lock:
                followings, results, self._results = list(self._following), self._results, None
            for following in followings:
                following.close()
            if results is not None:
                results.close()

    def _follow(
        self, feed: Feed[Record], from_start: bool, timeout: float | None
    ) -> Following[Record]:
        following = Following(self.cluster, feed, from_start, timeout, self.flush)
        with self._lock:
            self._following.add(following)
        return following


for _name in REQUESTS:
    setattr(Client, _name, method_for(_name))
