"""What all the sets of a worker share: its clients, its copy of the manifests, and sorting space.

A snapshot of a few hundred points takes less time than one of its trips to the broker, so small
ones are read and written in batches.
"""

import asyncio
from functools import partial
from pathlib import Path

from congruo import Error
from congruo.protocol.sorter import SortingSpace
from congruo_schemas.snapshots import Manifest
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.pool import Pool
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute, Executor
from congruo_service.sets.replays import Replays
from congruo_service.snapshots.chunks import ChunkReader
from congruo_service.snapshots.contents import fetch_together
from congruo_service.snapshots.manifests import ManifestIndex, Versions
from congruo_service.snapshots.writer import Draft, Writer


class Storage:
    def __init__(
        self, cluster: Cluster, folder: Path, patience: float, executor: Executor, has_died: bool
    ) -> None:
        self.slow = executor.slow
        self.replays = Replays(cluster, patience, has_died)
        self.sorting = SortingSpace(folder / "sorting")
        self.readers = Pool(lambda: ChunkReader(cluster, patience))
        self.fetch_small = Batches(partial(executor.quick, fetch_together))
        self.damaged: set[str] = set()
        """The ids of the manifests whose snapshots this worker has found damaged."""
        self._index = ManifestIndex(cluster, folder / "manifests")
        look_up = partial(Compute(1, urgent=True), self._index.look_up)
        self.versions = Batches[str, Versions](look_up)
        """Gives a set's manifests, with all that were written before the call."""
        self._writers = Pool(lambda: Writer(cluster))
        self._small_writes = Batches(partial(executor.quick, self._store_the_sound))

    def close(self) -> None:
        for each in (self.replays, self.readers, self._writers, self._index):
            each.close()

    async def store(self, draft: Draft) -> Versions:
        """Returns the versions after the write, which an earlier home's may have beaten.

        It deletes what is then obsolete. Raises `Damaged` if the contents fail their check.
        """
        if draft.contents.is_small:
            return await self._small_writes(draft)
        if draft.contents.stored_runs:
            # Before any write, so that damage to them leaves no stray chunks.
            await self.slow(draft.contents.check)
        return (await self.slow(self._store, [draft]))[0]

    async def delete_all(self, versions: Versions) -> None:
        if every := [*versions.obsolete, *versions.current]:
            await self.slow(self._delete, [versions._replace(in_force=None, obsolete=every)])

    async def report_damage(self, manifest: Manifest) -> None:
        """Has the set's home save it afresh. Until then, this worker reads the set from the log."""

        def tell() -> None:
            with self._writers.borrowed() as writer:
                writer.report_damage(manifest.set)

        if manifest.id not in self.damaged:
            await asyncio.to_thread(tell)
            self.damaged.add(manifest.id)

    def _store_the_sound(self, drafts: list[Draft]) -> list[Versions | Exception]:
        """Stores the drafts that pass their check, so one set's fault does not fail the others."""
        faults = list(map(_fault_of, drafts))
        sound = [draft for draft, fault in zip(drafts, faults, strict=True) if fault is None]
        stored = iter(self._store(sound) if sound else ())
        return [next(stored) if fault is None else fault for fault in faults]

    def _store(self, drafts: list[Draft]) -> list[Versions]:
        with self._writers.borrowed() as writer:
            written = writer.write(drafts)
        now = self._index.look_up(each.set for each in written)
        found = list(map(_after_writing, written, now))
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


def _after_writing(written: Manifest, versions: Versions | Error) -> Versions:
    if isinstance(versions, Error):
        raise versions
    best = versions.in_force
    if best and best.id != written.id and best.version >= written.version:
        # The winner may have deleted this manifest, having seen only its first chunks.
        others = (each for each in versions.obsolete if each.id != written.id)
        return versions._replace(obsolete=[*others, written])
    return versions
