"""Looks up, writes and deletes the versions of snapshots.

A snapshot of a few hundred points takes less time than one of its trips to the broker, so small
ones are written in batches.
"""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from congruo_schemas.snapshots import Manifest
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.pool import Pool
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute
from congruo_service.snapshots.manifests import ManifestIndex, Versions
from congruo_service.snapshots.writer import Draft, Writer


class Storage:
    def __init__(self, cluster: Cluster, folder: Path, quick: Compute) -> None:
        self._index = ManifestIndex(cluster, folder)
        self._writers = Pool(lambda: Writer(cluster))
        self._look_ups = Batches(partial(quick, self._versions_of))
        self._small_writes = Batches(partial(quick, self._store_the_sound))

    def close(self) -> None:
        self._writers.close()
        self._index.close()

    async def versions(self, name: str, compute: Compute) -> Versions:
        if not compute.urgent:
            return await self._look_ups(name)
        # Timed here, so that the requests which wait for a thread share one look at the topic.
        return await compute(self._index.versions, name, time.monotonic())

    async def store(self, draft: Draft, compute: Compute) -> Versions:
        """Returns the versions after the write, which another writer's may have beaten.

        It deletes what is then obsolete. Raises `Damaged` if the contents fail their check.
        """
        if draft.contents.is_small:
            return await self._small_writes(draft)
        if draft.contents.stored_runs:
            # Before any write, so that damage to them leaves no stray chunks.
            await compute(draft.contents.check)
        return (await compute(self._store, [draft]))[0]

    async def delete_obsolete(self, versions: Versions, compute: Compute) -> None:
        if versions.obsolete:
            await compute(self._delete, [versions])

    def _versions_of(self, names: Sequence[str]) -> list[Versions]:
        now = time.monotonic()
        return [self._index.versions(name, now) for name in names]

    def _store_the_sound(self, drafts: list[Draft]) -> list[Versions | Exception]:
        """Stores the drafts that pass their check, so one set's fault does not fail the others."""
        faults = list(map(_fault_of, drafts))
        sound = [draft for draft, fault in zip(drafts, faults, strict=True) if fault is None]
        stored = iter(self._store(sound) if sound else ())
        return [next(stored) if fault is None else fault for fault in faults]

    def _store(self, drafts: list[Draft]) -> list[Versions]:
        with self._writers.borrowed() as writer:
            written = writer.write(drafts)
        found = list(
            map(_after_writing, written, self._versions_of([each.set for each in written]))
        )
        self._delete(found)
        return found

    def _delete(self, found: list[Versions]) -> None:
        if any(each.obsolete for each in found):
            with self._writers.borrowed() as writer:
                writer.delete_obsolete(found)


def _fault_of(draft: Draft) -> Exception | None:
    try:
        draft.contents.check()
    except Exception as error:
        return error
    return None


def _after_writing(written: Manifest, versions: Versions) -> Versions:
    best = versions.in_force
    if best and best.id != written.id and best.version >= written.version:
        # The winner may have deleted this manifest, having seen only its first chunks.
        others = (each for each in versions.obsolete if each.id != written.id)
        return versions._replace(obsolete=[*others, written])
    return versions
