"""Finds a set's manifest, in a local copy of the whole snapshot-manifests topic.

Manifests are outside the signer's transaction, and a frozen signer can write late. So none replaces
another: each has a key of its own, and the order of the topic's first partition decides between
them. **A complete manifest comes into force if its version is higher than that of the one in force,
and its rows are no older.** A writer takes the version after the one in force, so its manifest
comes into force only if no other has meanwhile. Versions start again after a set's last manifest
is deleted, which is why a late one is also known by its rows.
"""

import threading
import time
from collections.abc import Sequence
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


def manifest_key(manifest: Manifest) -> bytes:
    return _set_prefix(manifest.set) + manifest.id.encode()


def versions_among(found: Sequence[Manifest], snapshots_topic_id: str) -> Versions:
    """Takes one set's manifests, in the order of the topic."""
    best = None
    for each in found:
        if each.is_complete and (best is None or _follows(best, each)):
            best = each
    # The latest first, since one that came late would come into force if it outlasted another.
    others = [each for each in reversed(found) if each is not best]
    obsolete = [e for e in others if e.is_complete or (best and e.version <= best.version)]
    unfinished = [each for each in others if each not in obsolete]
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
        self._complete_at = 0.0
        """The copy has every manifest that was written before this time."""

    def versions(self, name: str, asked_at: float | None = None) -> Versions:
        """The set's manifests, with all written before the call or the monotonic `asked_at`."""
        asked_at = asked_at or time.monotonic()
        with self._lock:
            try:
                if self._store is None or self._complete_at < asked_at:
                    self._catch_up()
                return self._look_up(name)
            except BaseException:
                self._drop()
                raise

    def close(self) -> None:
        with self._lock:
            self._drop()

    def _drop(self) -> None:
        self._store = self._consumer = None
        self._open.close()

    def _look_up(self, name: str) -> Versions:
        assert self._store is not None
        stored = (value for _, value in self._store.scan(PARTITION, _set_prefix(name)))
        return versions_among([_decode(value[8:]) for value in sorted(stored)], self._topic_ids[1])

    def _catch_up(self) -> None:
        cluster, began = self._cluster, time.monotonic()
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
        self._complete_at = began


def _follows(in_force: Manifest, later: Manifest) -> bool:
    is_older = sum(later.at.values()) < sum(in_force.at.values())
    is_late = is_older and later.points_topic_id == in_force.points_topic_id
    return later.version > in_force.version and not is_late


def _set_prefix(name: str) -> bytes:
    return len(name.encode()).to_bytes(2) + name.encode()


def _decode(value: bytes) -> Manifest:
    with suppress(ValidationError):
        manifest = Manifest.model_validate_json(value)
        if manifest.format == FORMAT and "format" in manifest.model_fields_set:
            return manifest
    raise Error(
        Code.INCOMPATIBLE_STATE,
        "a snapshot's manifest is damaged, or has a later format; upgrade this release",
    )
