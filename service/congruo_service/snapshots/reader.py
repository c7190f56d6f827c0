"""How a stage gets at a set: `open` it, then `read` it as often as needed.

Its points come from its rows, its snapshot and the log.
"""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import ExitStack, closing
from typing import TypeVar, cast

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import overdrawn, quote
from congruo.points.batch import Batch
from congruo.points.numbers import spell_point
from congruo.protocol.passes import Reading, Tally
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_schemas.snapshots import Manifest
from congruo_service.monitoring.health import Health
from congruo_service.queries.fetch_pieces import PieceFetcher
from congruo_service.queries.router import Router
from congruo_service.queries.set_rows import SetRows, merge
from congruo_service.runtime.executor import Compute, Executor
from congruo_service.settings import Settings
from congruo_service.snapshots.chunks import Damaged
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.rewind import pieces_at
from congruo_service.snapshots.sample import Sample
from congruo_service.snapshots.scratch import claimed_folder
from congruo_service.snapshots.snapshots import Snapshots
from congruo_service.state.directory import noting_death

T = TypeVar("T")


class StoredSet(SketchedSet):
    """A set as it stood at some offsets of the points topic. If it is small, `kept` has it all."""

    has_net_passes = True

    def __init__(
        self, name: str, sketch: Sketch, rows: SetRows, pieces: dict[int, Piece], at: dict[int, int]
    ) -> None:
        super().__init__(name, sketch)
        self.rows, self.pieces, self.at = rows, pieces, at
        self.rejected_events = sum(piece.rejected for piece in pieces.values())
        self.manifest: Manifest | None = None
        self.contents: Contents | None = None
        """Fetched when a pass first needs them, so the log is read once however many follow."""


class Sets:
    """After `unavailable` from any method, start again from `open` or `fetch`."""

    def __init__(
        self, settings: Settings, router: Router, field: Field, executor: Executor
    ) -> None:
        self._settings, self._cluster, self._field = settings, router.cluster, field
        self._fetcher, self._executor = PieceFetcher(router, field), executor
        self._running: Snapshots | None = None

    async def run(self, health: Health) -> None:
        """The other methods work only while this runs."""
        with ExitStack() as stack:
            folder = stack.enter_context(claimed_folder(self._settings.state_dir))
            patience, quick = self._settings.job_wait_seconds, self._executor.quick
            has_died = stack.enter_context(noting_death(folder / "running"))
            snapshots = Snapshots(self._cluster, self._field, folder, patience, quick, has_died)
            try:
                self._running = snapshots
                await self._fetcher.report_stalls(health)
            finally:
                self._running = None
                await asyncio.to_thread(snapshots.close)

    async def fetch(
        self, names: Sequence[str], urgent: bool, at: dict[int, int] | None = None
    ) -> SetRows:
        """The rows with every event before `at`, or every one acknowledged so far, and maybe more.

        They may include other callers' sets. If it is urgent, the folds commit early for it.
        Raises `unavailable` after the job's wait, and `invalid_request` for an `at` past the log.
        """
        return await self._fetcher.rows(names, urgent, at)

    async def open(
        self, names: Sequence[str], compute: Compute, at: dict[int, int] | None = None
    ) -> list[StoredSet]:
        """The sets as they are now, or were at these offsets. Raises the first set's error."""
        rows = await self.fetch(names, compute.urgent, at)
        at = rows.positions if at is None else {each: at.get(each, 0) for each in rows.positions}
        opened = {n: await self._open(n, rows.of(n), at, compute) for n in dict.fromkeys(names)}
        return [opened[name] for name in names]

    async def read(self, readings: Sequence[Reading], compute: Compute) -> None:
        """One pass: shows each tally every distinct point of its set, with its count."""
        tallies: dict[StoredSet, list[Tally]] = defaultdict(list)
        for stored, tally in readings:
            if stored.kept is None:
                tallies[cast(StoredSet, stored)].append(tally)
            elif stored.kept:
                tally.absorb(stored.kept)
        # Together, so that the sets can share a scan of the log.
        found = await asyncio.gather(*(self._contents(each, compute) for each in tallies))
        for each, contents in zip(tallies, found, strict=True):
            await self._scan(each, compute, _show, contents, tallies[each])

    async def stream(self, stored: StoredSet, compute: Compute) -> AsyncIterator[Batch]:
        """The same points, as the caller asks for them. They are checked before the first comes."""
        if stored.kept is not None:
            if stored.kept:
                yield stored.kept
            return
        contents = await self._contents(stored, compute)
        await self._scan(stored, compute, contents.check)
        batches = contents.batches()
        while (batch := await self._scan(stored, compute, next, batches, None)) is not None:
            yield batch

    async def sample(self, name: str, rows: SetRows, most: int, compute: Compute) -> Sample:
        """At most so many points, at random. They are not checked, so no verdict may rest on them.

        It reads little of the log, and raises `unavailable` if it must wait for a first snapshot.
        """
        pieces = rows.pieces(name)
        point_set = SketchedSet(name, merge(name, pieces, self._field))
        if (kept := point_set.kept) is not None:
            return Sample(kept[:most], is_whole=len(kept) <= most, is_current=True)
        return await self.snapshots.sample(name, rows, pieces, point_set.sketch, most, compute)

    async def save(self, name: str, rows: SetRows, tally: Tally | None = None) -> StoredSet:
        """Saves the set, shows the tally a pass over it, and returns it open. For its signer.

        Once it is saved, the set no longer needs the events that these rows count. That holds even
        if this goes on to raise the set's own error. The tally must not raise.
        """
        compute = self._executor.slow
        shown = await self.snapshots.save(name, rows, compute, tally)
        if not shown and name in rows.rows:
            stored = await self._open(name, rows, rows.positions, compute)
            await self.read([Reading(stored, tally)] if tally else [], compute)
            return stored
        pieces = rows.pieces(name)
        sketch = merge(name, pieces, self._field) if pieces else Sketch(self._field)
        stored = StoredSet(name, sketch, rows, pieces, rows.positions)
        stored.contents = shown if shown and shown.is_small else None
        return stored

    @property
    def snapshots(self) -> Snapshots:
        """For a caller that needs more than a sound set's points, such as an export."""
        if self._running is None:
            raise Error(Code.UNAVAILABLE, "the worker is starting, or cannot reach its topics")
        return self._running

    def _threads_for(self, compute: Compute) -> Compute:
        """Reading a snapshot mostly waits for the broker, and takes as long as the set is large."""
        return compute if compute.urgent else self._executor.slow

    async def _open(
        self, name: str, rows: SetRows, at: dict[int, int], compute: Compute
    ) -> StoredSet:
        replays = self.snapshots.replays
        pieces, is_rewound = await pieces_at(name, rows, at, replays, compute.urgent)
        stored = StoredSet(name, merge(name, pieces, self._field), rows, pieces, at)
        if is_rewound:
            return await self._sketched_afresh(stored, compute)
        if stored.sketch.may_hide_a_delete:
            # No sketch can show that one point has a negative count. Only the net points can.
            contents = await self._contents(stored, compute)
            saved = stored.manifest
            if saved is None or saved.has_negative_count or contents.newer.size:
                await self._scan(stored, compute, contents.check)
        return stored

    async def _contents(self, stored: StoredSet, compute: Compute) -> Contents:
        if stored.contents is None:
            snapshots, name, threads = self.snapshots, stored.name, self._threads_for(compute)
            stored.manifest = await snapshots.manifest(name, stored.rows, threads)
            stored.contents = await snapshots.contents(
                name, stored.rows, stored.pieces, stored.at, stored.manifest, threads
            )
        return stored.contents

    async def _scan(
        self, stored: StoredSet, compute: Compute, work: Callable[..., T], *arguments: object
    ) -> T:
        """Runs work that reads the contents. Raises if that shows a damaged snapshot or set."""
        threads, name = self._threads_for(compute), stored.name
        try:
            outcome = await threads(work, *arguments)
        except Damaged as damage:
            await self.snapshots.repair(name, stored.rows, stored.manifest, damage, threads)
            raise Error(
                Code.UNAVAILABLE, f"the snapshot of set {quote(name)} had to be made again"
            ) from None
        if stored.contents and stored.contents.is_checked and stored.contents.negative:
            raise overdrawn(name, spell_point(stored.contents.negative))
        return outcome

    async def _sketched_afresh(self, rewound: StoredSet, compute: Compute) -> StoredSet:
        """Makes the sketch again from the points, so that later events leave no trace in it."""
        sketch = Sketch(self._field)
        if rewound.kept is None or any(piece.is_outgrown for piece in rewound.pieces.values()):
            contents = await self._contents(rewound, compute)
            await self._scan(rewound, compute, _show, contents, [sketch])
        else:
            sketch.merge(rewound.sketch)
            sketch.saw_labels = any(label is not None for _, _, label in rewound.kept)
        sketch.saw_deletes = rewound.sketch.saw_deletes
        stored = StoredSet(rewound.name, sketch, rewound.rows, rewound.pieces, rewound.at)
        stored.manifest, stored.contents = rewound.manifest, rewound.contents
        return stored


def _show(contents: Contents, tallies: list[Tally]) -> None:
    with closing(contents.batches()) as batches:
        for batch in batches:
            # An algorithm may rely on there being no negative count, which the caller reports.
            for tally in () if contents.negative else tallies:
                tally.absorb(batch)
