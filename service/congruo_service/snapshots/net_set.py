"""A set's net points, even if the set has an error: a negative count, or both 2D and 3D points.

Nothing here writes a snapshot. Whoever finds one damaged tells the set's home, which saves the set
afresh, and reads the log meanwhile.
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.protocol.passes import Tally
from congruo.protocol.sorter import Sorter
from congruo.sketch.live import kept_entries
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_schemas.snapshots import Manifest
from congruo_service.monitoring import metrics
from congruo_service.queries.set_rows import SetRows, added_up
from congruo_service.runtime.executor import Compute
from congruo_service.sets.log_ranges import Events, LogRange
from congruo_service.snapshots.chunks import Damaged
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.manifests import Versions
from congruo_service.snapshots.recipe import Recipe, recipe_for
from congruo_service.snapshots.storage import Storage

log = logging.getLogger(__name__)

T = TypeVar("T")


class StartAgain(Error):
    """The set's snapshot is not the one to use any more. The next attempt will not meet this."""

    def __init__(self, name: str, why: str = "has just changed") -> None:
        super().__init__(Code.UNAVAILABLE, f"the snapshot of set {quote(name)} {why}")


class NetSet:
    """The set's `pieces` as they stood at the offsets `at`, which are at first the rows' own."""

    def __init__(self, storage: Storage, name: str, rows: SetRows, urgent: bool) -> None:
        self.storage, self.name, self.rows, self.urgent = storage, name, rows.of(name), urgent
        self.pieces, self.at = rows.pieces(name), rows.positions
        self.is_rewound = False
        """Whether events were taken out of a piece. Its heights and labels may still show them."""
        self.manifest: Manifest | None = None
        """The one whose runs are being read, if any are."""
        self.contents: Contents | None = None
        """Kept once loaded, so that the log is read once however many passes follow."""
        self._log_lacks_it = False

    @property
    def is_outgrown(self) -> bool:
        """Whether its rows lack some of its points."""
        return any(piece.is_outgrown for piece in self.pieces.values())

    async def show(self, tally: Tally, compute: Compute) -> None:
        """The points are checked at their end, so if this raises, discard what the tally saw."""
        if self.is_outgrown:
            await self.scan(compute, (await self.load()).show, [tally], True)
        else:
            await compute(show_kept, self.pieces, self.rows.field, tally)

    async def load(self, versions: Versions | None = None) -> Contents:
        """Reads from the log what the snapshot lacks. Sets that load together share their scans."""
        if self.contents:
            return self.contents
        manifest = (versions or await self.storage.versions(self.name)).usable_with(self.rows)
        if manifest and manifest.id in self.storage.damaged:
            try:
                return await self._load_on(None)
            except Error as error:
                if error.code != Code.HISTORY_TRUNCATED:
                    raise
                # The snapshot is all there is, and a chunk that was missing may have turned up.
                self._log_lacks_it = True
        return await self._load_on(manifest)

    async def scan(self, compute: Compute, work: Callable[..., T], *arguments: object) -> T:
        """Runs work that reads the snapshot, which takes as long as the set is large."""
        try:
            return await (compute if self.urgent else self.storage.slow)(work, *arguments)
        except Damaged as damage:
            raise await self.error_for(damage) from None

    async def error_for(self, damage: Damaged) -> Error:
        """Usually the snapshot has only been replaced. If not, this tells the set's home."""
        name, manifest, storage = self.name, self.manifest, self.storage
        if manifest is None:
            return Error(Code.INTERNAL, f"set {quote(name)} could not be read again: {damage}")
        if (await storage.versions(name)).in_force != manifest:
            return StartAgain(name)
        log.warning("the snapshot of set %s is damaged: %s", quote(name), damage)
        metrics.SNAPSHOTS_DAMAGED.inc()
        if self._log_lacks_it:
            return Error(
                Code.HISTORY_TRUNCATED,
                f"the snapshot of set {quote(name)} is damaged ({damage}), and the log no longer "
                "holds the events to make it again; clear it and send it again",
            )
        await storage.report_damage(manifest)
        return StartAgain(name, f"is damaged ({damage})")

    def recipe_on(self, manifest: Manifest | None) -> Recipe:
        histories = self.rows.histories_of(self.name)
        recipe = recipe_for(self.pieces, self.at, histories, manifest, self.rows.field)
        self.manifest = manifest if recipe.runs else None
        return recipe

    async def sort_newer(self, recipe: Recipe, points: int) -> Sorter:
        """All that the recipe takes from rows and from the log: about so many points."""
        sorter, histories = Sorter(self.storage.sorting), self.rows.histories_of(self.name)
        for entries in recipe.from_rows:
            sorter.absorb(entries)
        ranges, expected = list[LogRange](), list[tuple[Events, int, int]]()
        for partition, earlier, later, sign in recipe.changes:
            # In any other dimension, the events cancel.
            dimensions = {*earlier.dimensions, *later.dimensions}
            absorb = partial(sorter.absorb, sign=sign)
            events = Events(self.name, partition, (earlier.end, later.end), dimensions, absorb)
            ranges += events.ranges(histories.get(partition), are_counted=True)
            rejected = later.rejected - earlier.rejected
            expected.append((events, later.accepted - earlier.accepted + rejected, rejected))
        await self.replay(ranges, points)
        for events, records, rejected in expected:
            events.check_counts(records, rejected)
        return sorter

    async def replay(self, ranges: Sequence[LogRange], points: int = 0) -> None:
        await self.storage.replays.read(self.rows.topic, ranges, points, self.urgent)

    async def _load_on(self, manifest: Manifest | None) -> Contents:
        recipe, expected = self.recipe_on(manifest), added_up(self.pieces, self.rows.field)
        points = abs(abs(expected.count) - (manifest.count if manifest else 0))
        try:
            newer = await self.sort_newer(recipe, points)
        except Error as error:
            if error.code != Code.HISTORY_TRUNCATED:
                raise
            # Those events may have expired rightly, after a snapshot that is newer than these rows.
            if (await self.storage.versions(self.name)).are_ahead_of(self.rows):
                raise StartAgain(self.name) from error
            raise _parted_by_a_clear(self.name, recipe.parted) if recipe.parted else error from None
        contents = Contents(recipe.runs, newer, expected, self.storage.readers)
        if recipe.runs and contents.is_small and not self.urgent:
            await self.storage.fetch_small(contents)
        self.contents = contents
        return contents


def _parted_by_a_clear(name: str, partitions: list[int]) -> Error:
    return Error(
        Code.HISTORY_TRUNCATED,
        f"a clear of set {quote(name)} did not reach partitions {partitions}, whose events have "
        "expired, and the snapshot cannot tell their points from those that were cleared; "
        "clear every partition and send the set again",
    )


def show_kept(pieces: dict[int, Piece], field: Field, tally: Tally) -> None:
    """Shows the net points of pieces that keep all theirs."""
    for part in added_up(pieces, field).parts.values():
        assert not isinstance(part, Sums)
        if part:
            tally.absorb(kept_entries(part))
