"""Gives stages the points of a set, from its rows, its snapshot and the log."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, TypeVar

from congruo import Code, Error, native
from congruo.algebra.field import Field
from congruo.errors import overdrawn, quote
from congruo.points.batch import Batch
from congruo.points.numbers import spell
from congruo.protocol.passes import Reading, Tally
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.clears import have_close_clears
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_schemas.snapshots import Manifest
from congruo_service.kafka.cluster import Cluster
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.sets.compute import Compute
from congruo_service.sets.reader import Sample, SetReader, StoredSet
from congruo_service.settings import Settings
from congruo_service.snapshots.chunks import Damaged
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.rewind import pieces_at
from congruo_service.snapshots.scratch import claimed_folder
from congruo_service.snapshots.snapshots import Snapshots
from congruo_service.state.directory import noting_death

if TYPE_CHECKING:
    from congruo._kernel import Block

T = TypeVar("T")


class _Opened(StoredSet):
    def __init__(
        self, name: str, sketch: Sketch, rows: SetRows, pieces: dict[int, Piece], at: dict[int, int]
    ) -> None:
        super().__init__(name, sketch, sum(piece.rejected for piece in pieces.values()))
        self.rows, self.pieces, self.at = rows, pieces, at
        self.manifest: Manifest | None = None
        self.contents: Contents | None = None
        """Fetched when a pass first needs them, so the log is read once however many follow."""


class SnapshotReader(SetReader):
    def __init__(self, settings: Settings, cluster: Cluster, field: Field) -> None:
        self._settings, self._cluster, self._field = settings, cluster, field
        self._running: Snapshots | None = None
        self._background = Compute("snapshot", 4, urgent=False)
        """Saving and reading mostly wait for the broker, so they get threads of their own."""

    async def run(self) -> None:
        with ExitStack() as stack:
            folder = stack.enter_context(claimed_folder(self._settings.state_dir))
            patience = self._settings.job_wait_seconds
            snapshots = self._running = Snapshots(self._cluster, self._field, folder, patience)
            has_died = stack.enter_context(noting_death(folder / "running"))
            try:
                await snapshots.replays.run(has_died)
            finally:
                self._running = None
                await asyncio.to_thread(snapshots.close)

    async def open(
        self, name: str, rows: SetRows, compute: Compute, at: dict[int, int] | None = None
    ) -> StoredSet:
        at, field, replays = (
            rows.positions if at is None else at,
            self._field,
            self._snapshots.replays,
        )
        pieces, is_rewound = await pieces_at(name, rows, at, field, replays, compute.urgent)
        opened = _Opened(name, merge(name, pieces, field), rows, pieces, at)
        if is_rewound:
            return await self._sketched_afresh(opened, compute)
        if opened.kept is None and opened.sketch.saw_deletes:
            # No sketch can show that one point has a negative count. Only the net points can.
            contents = await self._contents(opened, compute)
            saved = opened.manifest
            if saved is None or saved.has_negative_count or contents.newer.size:
                await self._scan(opened, compute, contents.check)
        return opened

    def open_unchecked(self, name: str, rows: SetRows) -> StoredSet:
        pieces = rows.pieces(name, self._field)
        return _Opened(name, merge(name, pieces, self._field), rows, pieces, rows.positions)

    def kept_block(self, name: str, rows: SetRows) -> "Block | None":
        own = list(rows.rows.get(name, {}).values())
        if not native.enabled or have_close_clears(own):
            return None
        (found,) = native.kernel.small_sets(self._field.kernel, [own])
        return None if found is None or found[0].has_deletes else found[0]

    async def read(self, readings: Sequence[Reading], compute: Compute) -> None:
        tallies: dict[_Opened, list[Tally]] = defaultdict(list)
        for stored, tally in readings:
            tallies[_own(stored)].append(tally)
        # Together, so that the sets can share a scan of the log.
        found = await asyncio.gather(*(self._contents(each, compute) for each in tallies))
        for opened, contents in zip(tallies, found, strict=True):
            await self._scan(opened, compute, _show, contents, tallies[opened])

    async def stream(self, stored: StoredSet, compute: Compute) -> AsyncIterator[Batch]:
        if stored.kept is not None:
            if stored.kept:
                yield stored.kept
            return
        opened = _own(stored)
        contents = await self._contents(opened, compute)
        await self._scan(opened, compute, contents.check)
        batches = contents.batches()
        while (batch := await self._scan(opened, compute, next, batches, None)) is not None:
            yield batch

    async def sample(self, name: str, rows: SetRows, most: int, compute: Compute) -> Sample:
        pieces = rows.pieces(name, self._field)
        point_set = SketchedSet(name, merge(name, pieces, self._field))
        if (kept := point_set.kept) is not None:
            return Sample(kept[:most], is_whole=len(kept) <= most, is_current=True)
        return await self._snapshots.sample(name, rows, pieces, point_set.sketch, most, compute)

    async def with_snapshots(self, names: Sequence[str], compute: Compute) -> list[str]:
        return await self._threads_for(compute)(self._snapshots.stored_among, names)

    async def save(
        self, name: str, rows: SetRows, compute: Compute, onlooker: Tally | None = None
    ) -> bool:
        whole = await self._snapshots.save(name, rows, self._threads_for(compute), onlooker)
        return whole is not None and onlooker is not None

    async def save_and_hold(self, stored: StoredSet, compute: Compute) -> bool:
        opened = _own(stored)
        whole = await self._snapshots.save(opened.name, opened.rows, self._threads_for(compute))
        opened.contents = whole if whole and whole.is_small else None
        return opened.contents is not None

    def held_points(self, stored: StoredSet) -> list[Batch]:
        contents = _own(stored).contents
        assert contents is not None and contents.is_checked
        return list(contents.batches())

    @property
    def _snapshots(self) -> Snapshots:
        if self._running is None:
            raise Error(Code.UNAVAILABLE, "the worker is starting, or cannot reach its topics")
        return self._running

    def _threads_for(self, compute: Compute) -> Compute:
        return compute if compute.urgent else self._background

    async def _contents(self, opened: _Opened, compute: Compute) -> Contents:
        if opened.contents is None:
            snapshots, name, threads = self._snapshots, opened.name, self._threads_for(compute)
            opened.manifest = await snapshots.manifest(name, opened.rows, threads)
            opened.contents = await snapshots.contents(
                name, opened.rows, opened.pieces, opened.at, opened.manifest, threads
            )
        return opened.contents

    async def _scan(
        self, opened: _Opened, compute: Compute, work: Callable[..., T], *arguments: object
    ) -> T:
        """Runs work that reads the contents. Raises if that shows a damaged snapshot or set."""
        threads, name = self._threads_for(compute), opened.name
        try:
            outcome = await threads(work, *arguments)
        except Damaged as damage:
            await self._snapshots.repair(name, opened.rows, opened.manifest, damage, threads)
            raise Error(
                Code.UNAVAILABLE, f"the snapshot of set {quote(name)} had to be made again"
            ) from None
        if opened.contents and opened.contents.is_checked and opened.contents.negative:
            raise overdrawn(name, f"({', '.join(map(spell, opened.contents.negative))})")
        return outcome

    async def _sketched_afresh(self, rewound: _Opened, compute: Compute) -> _Opened:
        """From its points, so that nothing in the sketch comes from events that are yet to be."""
        sketch = Sketch(self._field)
        if rewound.kept is None:
            await self.read([Reading(rewound, sketch)], compute)
        else:
            sketch.merge(rewound.sketch)
            sketch.saw_labels = any(label is not None for _, _, label in rewound.kept)
        sketch.saw_deletes = rewound.sketch.saw_deletes
        opened = _Opened(rewound.name, sketch, rewound.rows, rewound.pieces, rewound.at)
        opened.manifest, opened.contents = rewound.manifest, rewound.contents
        return opened


def _own(stored: object) -> _Opened:
    if not isinstance(stored, _Opened):
        raise TypeError("this reads only the sets that `open` gave")
    return stored


def _show(contents: Contents, tallies: list[Tally]) -> None:
    with closing(contents.batches()) as batches:
        for batch in batches:
            # An algorithm may rely on there being no negative count, which the caller reports.
            for tally in () if contents.negative else tallies:
                tally.absorb(batch)
