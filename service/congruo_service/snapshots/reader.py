"""How a stage gets at a set's points, which come from its rows, its snapshot and the log."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Sequence
from typing import cast

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import overdrawn
from congruo.points.batch import Batch
from congruo.points.numbers import spell_point
from congruo.protocol.passes import Reading, Tally
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Sketch
from congruo_service.monitoring.health import Health
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.router import Router
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.runtime.executor import Compute, Executor
from congruo_service.settings import Settings
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.net_set import NetSet
from congruo_service.snapshots.rewind import rewind
from congruo_service.snapshots.saving import save
from congruo_service.snapshots.scratch import claimed_folder
from congruo_service.snapshots.storage import Storage
from congruo_service.state.directory import noting_death


class StoredSet(SketchedSet):
    """A set without an error, as it stood at the offsets `at`. `kept` has all of a small one."""

    has_net_passes = True

    def __init__(self, net: NetSet, sketch: Sketch) -> None:
        super().__init__(net.name, sketch)
        self.net, self.at = net, net.at
        self.rejected_events = sum(piece.rejected for piece in net.pieces.values())

    async def stream(self, compute: Compute) -> AsyncIterator[Batch]:
        """Its points, as the caller asks for them. They are checked before the first comes."""
        if self.kept is None:
            await _show(self.net, [], compute)
            batches = (await self.net.load()).batches()
            while (batch := await self.net.scan(compute, next, batches, None)) is not None:
                yield batch
        elif self.kept:
            yield self.kept


class Sets:
    """After `unavailable` from any method, or from a set, start again from `fetch` or `open`."""

    def __init__(
        self, settings: Settings, router: Router, field: Field, executor: Executor
    ) -> None:
        self._settings, self._cluster = settings, router.cluster
        self._fetcher, self._executor = PieceFetcher(router, field), executor
        self._storage: Storage | None = None

    async def run(self, health: Health) -> None:
        """Sets can be read and saved only while this runs."""
        with (
            claimed_folder(self._settings.state_dir) as folder,
            noting_death(folder / "running") as has_died,
        ):
            patience = self._settings.job_wait_seconds
            storage = Storage(self._cluster, folder, patience, self._executor, has_died)
            try:
                self._storage = storage
                await self._fetcher.report_stalls(health)
            finally:
                self._storage = None
                await asyncio.to_thread(storage.close)

    async def fetch(
        self, names: Sequence[str], urgent: bool, at: dict[int, int] | None = None
    ) -> SetRows:
        """The rows with every event before `at`, or every one acknowledged so far, and maybe more.

        They may include other callers' sets. If it is urgent, the folds commit early for it.
        Raises `unavailable` after the job's wait, and `invalid_request` for an `at` past the log.
        """
        return await self._fetcher.rows(names, urgent, at)

    async def read(
        self, name: str, rows: SetRows, urgent: bool = False, at: dict[int, int] | None = None
    ) -> NetSet:
        """The set as it is in these rows, or was at these offsets, whatever error it has."""
        if self._storage is None:
            raise Error(Code.UNAVAILABLE, "the worker is starting, or cannot reach its topics")
        net = NetSet(self._storage, name, rows, urgent)
        if at is not None:
            await rewind(net, at)
        return net

    async def open(
        self, names: Sequence[str], compute: Compute, at: dict[int, int] | None = None
    ) -> list[StoredSet]:
        """Fetches and reads sets for an algorithm. Raises the first set's error."""
        rows = await self.fetch(names, compute.urgent, at)
        opened = {
            name: await _checked(await self.read(name, rows, compute.urgent, at), compute)
            for name in dict.fromkeys(names)
        }
        return [opened[name] for name in names]

    async def save(self, name: str, rows: SetRows, tally: Tally | None = None) -> StoredSet:
        """Saves the set, shows the tally a pass over it, and returns it open. Only for its home.

        Once it is saved, the set no longer needs the events that these rows count. That holds even
        if this goes on to raise the set's own error. The tally must not raise.
        """
        net, compute = await self.read(name, rows), self._executor.slow
        shown = await save(net, tally)
        if not net.pieces:
            return StoredSet(net, Sketch(rows.field))
        if not shown:
            stored = await _checked(net, compute)
            await run_pass([Reading(stored, tally)] if tally else [], compute)
            return stored
        stored = StoredSet(net, merge(name, net.pieces, rows.field))
        _refuse_negative(name, shown)
        # Larger contents may name runs that the save has deleted.
        net.contents = shown if shown.is_small else None
        return stored


async def run_pass(readings: Sequence[Reading], compute: Compute) -> None:
    """Shows each tally every distinct point of its set, with its count."""
    tallies: dict[NetSet, list[Tally]] = defaultdict(list)
    for stored, tally in readings:
        if stored.kept is None:
            tallies[cast(StoredSet, stored).net].append(tally)
        elif stored.kept:
            tally.absorb(stored.kept)
    await asyncio.gather(*(net.load() for net in tallies))
    for net, own in tallies.items():
        await _show(net, own, compute)


async def _checked(net: NetSet, compute: Compute) -> StoredSet:
    """Raises the set's error, if it has one."""
    stored = StoredSet(net, merge(net.name, net.pieces, net.rows.field))
    if net.is_rewound:
        # The sketch is made again from the points, so that later events leave no trace in it.
        sketch = Sketch(stored.field)
        if stored.kept is None or net.is_outgrown:
            await _show(net, [sketch], compute)
        else:
            sketch.merge(stored.sketch)
            sketch.saw_labels = any(label is not None for _, _, label in stored.kept)
        sketch.saw_deletes = stored.sketch.saw_deletes
        return StoredSet(net, sketch)
    if stored.sketch.may_hide_a_delete:
        # No sketch can show that one point has a negative count. Only the net points can.
        has_newer_points = (await net.load()).newer.size
        if has_newer_points or net.manifest is None or net.manifest.has_negative_count:
            await _show(net, [], compute)
    return stored


async def _show(net: NetSet, tallies: list[Tally], compute: Compute) -> None:
    """Without tallies, it only checks the points."""
    contents = await net.load()
    if tallies or not contents.is_checked:
        await net.scan(compute, contents.show, tallies)
    _refuse_negative(net.name, contents)


def _refuse_negative(name: str, contents: Contents) -> None:
    if contents.negative:
        raise overdrawn(name, spell_point(contents.negative))
