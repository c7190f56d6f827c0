"""Finds a set's manifest, in a local copy of the whole snapshot-manifests topic.

Only a set's home writes its manifests. But they are outside its transaction, so an earlier home
that was frozen can write late. None therefore replaces another: each has a key of its own, and the
order of the topic's first partition decides between them.

**A complete manifest comes into force if its version is higher than that of the one in force, and
its rows are no older.** A writer takes the version after the one in force, so its manifest comes
into force only if no other has meanwhile. Versions start again after a set's last manifest is
deleted, which is why a late one is also known by its rows.
"""

import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple

from confluent_kafka import Consumer
from pydantic import ValidationError

from congruo import Code, Error
from congruo.protocol import interrupt
from congruo_schemas.snapshots import FORMAT, Manifest
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import offset_of
from congruo_service.queries.set_rows import SetRows
from congruo_service.state.store import Store

PARTITION = 0

_CACHE_MIB = 8


class Versions(NamedTuple):
    """Every manifest of one set."""

    in_force: Manifest | None
    obsolete: list[Manifest]
    """Those that can never come into force, whether they are complete or not."""
    snapshots_topic_id: str
    unfinished: list[Manifest]

    @property
    def current(self) -> list[Manifest]:
        """Those that may still come into force, and then the one that is."""
        return [*self.unfinished, *filter(None, [self.in_force])]

    def usable_with(self, rows: SetRows) -> Manifest | None:
        """The one in force, unless a topic was made again, which leaves its offsets no meaning."""
        found, ids = self.in_force, (rows.topic.id, self.snapshots_topic_id)
        return found if found and (found.points_topic_id, found.snapshots_topic_id) == ids else None

    def are_ahead_of(self, rows: SetRows) -> bool:
        """Whether the set has been saved, or is being saved, from later rows than these."""
        return any(
            offset > rows.positions.get(partition, 0)
            for each in self.current
            if each.points_topic_id == rows.topic.id
            for partition, offset in each.at.items()
        )


def manifest_key(manifest: Manifest) -> bytes:
    return _set_prefix(manifest.set) + manifest.id.encode()


def versions_among(found: Sequence[Manifest], snapshots_topic_id: str) -> Versions:
    """Takes one set's manifests, in the order of the topic."""
    best = None
    for each in found:
        if each.is_complete and (best is None or _follows(best, each)):
            best = each
    # The latest first, since one that came late would come into force if it outlasted another.
    obsolete, unfinished = list[Manifest](), list[Manifest]()
    for each in reversed(found):
        if each is not best:
            is_beaten = each.is_complete or (best and each.version <= best.version)
            (obsolete if is_beaten else unfinished).append(each)
    return Versions(best, obsolete, snapshots_topic_id, unfinished)


class ManifestIndex:
    """Safe to use from any thread. It reads the topic only when it is asked for a manifest."""

    def __init__(self, cluster: Cluster, folder: Path) -> None:
        self._cluster, self._folder = cluster, folder
        self._lock = threading.Lock()
        self._open = ExitStack()
        self._store: Store | None = None
        self._consumer: Consumer | None = None
        self._topic_ids = ("", "")
        self._is_closed = False

    def look_up(self, names: Iterable[str]) -> list[Versions | Error]:
        """Each set's manifests, with all that were written before the call."""
        with self._lock:
            if self._is_closed:
                raise Error(Code.UNAVAILABLE, "the worker is starting its stages again")
            try:
                store = self._catch_up()
                return [_versions_in(store, name, self._topic_ids[1]) for name in names]
            except BaseException:
                self._drop()
                raise

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._drop()

    def _drop(self) -> None:
        self._store = self._consumer = None
        self._open.close()

    def _catch_up(self) -> Store:
        cluster = self._cluster
        topic, chunks = cluster.names.snapshot_manifests, cluster.names.snapshots
        found = cluster.existing([topic, chunks])
        own, theirs = ((found.get(name) or cluster.topic(name)).id for name in (topic, chunks))
        if self._store is None or self._consumer is None or own != self._topic_ids[0]:
            self._drop()
            self._store = self._open.enter_context(closing(Store(self._folder, own, _CACHE_MIB)))
            self._consumer = self._open.enter_context(closing(changelog.reader(cluster)))
        self._topic_ids, store = (own, theirs), self._store
        start, end = store.position(PARTITION), cluster.ends(topic, [PARTITION])[PARTITION]
        if start > end:
            store.damaged = True
            raise Error(
                Code.UNAVAILABLE, f"the local state is ahead of {topic}, and will be restored"
            )
        if start < end:
            with closing(changelog.read(self._consumer, topic, PARTITION, start, end)) as batches:
                for records in batches:
                    interrupt.check()
                    rows = [
                        (
                            PARTITION,
                            each.key() or b"",
                            (value := each.value()) and offset_of(each).to_bytes(8) + value,
                        )
                        for each in records
                    ]
                    if records:
                        store.write(rows, {PARTITION: offset_of(records[-1]) + 1})
        return store


def _follows(in_force: Manifest, later: Manifest) -> bool:
    is_older = sum(later.at.values()) < sum(in_force.at.values())
    is_late = is_older and later.points_topic_id == in_force.points_topic_id
    return later.version > in_force.version and not is_late


def _set_prefix(name: str) -> bytes:
    return len(name.encode()).to_bytes(2) + name.encode()


def _versions_in(store: Store, name: str, snapshots_topic_id: str) -> Versions | Error:
    """Each stored value is a manifest after its offset, so they sort in the order of the topic."""
    stored = sorted(value for _, value in store.scan(PARTITION, _set_prefix(name)))
    with suppress(ValidationError):
        found = [Manifest.model_validate_json(value[8:]) for value in stored]
        if all(each.format == FORMAT and "format" in each.model_fields_set for each in found):
            return versions_among(found, snapshots_topic_id)
    return Error(
        Code.INCOMPATIBLE_STATE,
        "a snapshot's manifest is damaged, or has a later format; upgrade this release",
    )
