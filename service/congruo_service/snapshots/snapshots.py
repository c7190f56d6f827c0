"""Gives the contents of a set's pieces, and brings the set's snapshot up to date."""

import logging
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.protocol.passes import Tally
from congruo.protocol.sorter import Sorter, SortingSpace
from congruo.sketch import row
from congruo.sketch.clears import missed_clear
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_schemas.snapshots import Manifest
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.pool import Pool
from congruo_service.monitoring import metrics
from congruo_service.queries.set_rows import SetRows
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute
from congruo_service.sets.replays import Replays
from congruo_service.snapshots.chunks import ChunkReader, Damaged
from congruo_service.snapshots.contents import Contents, fetch_together, histories_of, sort_newer
from congruo_service.snapshots.manifests import Versions
from congruo_service.snapshots.recipe import cover, recipe_for
from congruo_service.snapshots.sample import Sample, pick, reads_little_log
from congruo_service.snapshots.storage import Storage
from congruo_service.snapshots.writer import Draft

log = logging.getLogger(__name__)


class Superseded(Error):
    """The set's snapshot has just changed. That is no fault: try again."""

    def __init__(self, name: str) -> None:
        super().__init__(Code.UNAVAILABLE, f"the snapshot of set {quote(name)} has just changed")


class Snapshots:
    def __init__(
        self,
        cluster: Cluster,
        field: Field,
        folder: Path,
        patience: float,
        quick: Compute,
        has_died: bool,
    ) -> None:
        self.replays = Replays(cluster, patience, has_died)
        self._field = field
        self._storage = Storage(cluster, folder / "manifests", quick)
        self._sorting = SortingSpace(folder / "sorting")
        self._readers = Pool(lambda: ChunkReader(cluster, patience))
        self._small_reads = Batches(partial(quick, fetch_together))

    def close(self) -> None:
        self.replays.close()
        self._readers.close()
        self._storage.close()

    async def manifest(self, name: str, rows: SetRows, compute: Compute) -> Manifest | None:
        return _usable(await self._storage.versions(name, compute), rows)

    async def contents(
        self,
        name: str,
        rows: SetRows,
        pieces: Mapping[int, Piece],
        at: Mapping[int, int],
        manifest: Manifest | None,
        compute: Compute,
    ) -> Contents:
        """Reads from the log what the snapshot lacks. Raises `history_truncated`."""
        recipe = recipe_for(pieces, at, histories_of(name, rows), manifest, self._field)
        expected, newer = Sketch(self._field), Sorter(self._sorting)
        for piece in pieces.values():
            expected.merge(piece.sketch)
        points = abs(abs(expected.count) - (manifest.count if manifest else 0))
        try:
            await sort_newer(name, rows, recipe, newer, self.replays, points, compute.urgent)
        except Error as error:
            # Those events may have expired rightly, after a snapshot that is newer than these rows.
            is_lost = error.code == Code.HISTORY_TRUNCATED
            if is_lost and _is_ahead(await self.manifest(name, rows, compute), rows):
                raise Superseded(name) from error
            raise
        contents = Contents(recipe.runs, newer, expected, self._readers)
        if recipe.runs and contents.is_small and not compute.urgent:
            await self._small_reads(contents)
        return contents

    async def sample(
        self,
        name: str,
        rows: SetRows,
        pieces: Mapping[int, Piece],
        sketch: Sketch,
        most: int,
        compute: Compute,
    ) -> Sample:
        manifest = await self.manifest(name, rows, compute)
        histories = histories_of(name, rows)
        recipe = recipe_for(pieces, rows.positions, histories, manifest, self._field)
        points = abs(sketch.count - (manifest.count if manifest and recipe.runs else 0))
        if not (is_current := not recipe.changes or reads_little_log(recipe, points)):
            if not recipe.runs:
                raise Error(Code.UNAVAILABLE, f"set {quote(name)} has no snapshot yet")
            recipe.changes = []
        newer = Sorter(self._sorting)
        await sort_newer(name, rows, recipe, newer, self.replays, points, compute.urgent)
        try:
            entries, is_whole = await compute(pick, recipe.runs, newer, self._readers, sketch, most)
        except Damaged as damage:
            # Usually it has only been replaced. The next job that reads the set repairs it.
            message = f"the snapshot of set {quote(name)} cannot be read now: {damage}"
            raise Error(Code.UNAVAILABLE, message) from None
        return Sample(entries, is_whole, is_current)

    async def save(
        self,
        name: str,
        rows: SetRows,
        compute: Compute,
        onlooker: Tally | None = None,
        damaged: Manifest | None = None,
    ) -> Contents | None:
        """A snapshot that is found to be damaged, or is named as such, is made afresh.

        Returns the contents that it checked, and showed to the onlooker, if they are the whole set
        and have no negative count.
        """
        if rows.is_from_standby:
            # The owner may yet forget an empty piece that the standby has added to. The points
            # would be the same, but the snapshot would name a start that no committed row has.
            raise Superseded(name)
        pieces = rows.pieces(name)
        large = {partition: piece for partition, piece in pieces.items() if piece.is_outgrown}
        # Points that missed a clear can only be cleared or deleted, so they need no snapshot.
        wanted = {each: large[each] for each in large.keys() - missed_clear(pieces)}
        if large and not wanted:
            return None
        versions = await self._storage.versions(name, compute)
        manifest = _usable(versions, rows)
        if not large:
            await self._storage.delete_obsolete(_outdated(versions, rows), compute)
        elif damaged and manifest and manifest.id == damaged.id:
            await self._write(name, rows, wanted, versions, None, compute)
        elif not _has_all(manifest, rows, name, wanted):
            # A snapshot leaves out the pieces that fit in their rows.
            is_whole = not any(pieces[each].sketch.dimensions for each in pieces.keys() - wanted)
            try:
                contents = await self._write(
                    name, rows, wanted, versions, manifest, compute, onlooker if is_whole else None
                )
                return contents if is_whole and contents.negative is None else None
            except Damaged as damage:
                await self.repair(name, rows, manifest, damage, compute)
                raise Superseded(name) from None
        else:
            await self._storage.delete_obsolete(versions, compute)
        return None

    async def repair(
        self, name: str, rows: SetRows, manifest: Manifest | None, damage: Damaged, compute: Compute
    ) -> None:
        """Usually the manifest has only been replaced. Then this raises `unavailable`."""
        if manifest is None:
            raise Error(Code.INTERNAL, f"set {quote(name)} could not be read again: {damage}")
        in_force = await self.manifest(name, rows, compute)
        if in_force is None or in_force.id != manifest.id:
            raise Superseded(name)
        log.warning("the snapshot of set %s is damaged: %s", quote(name), damage)
        metrics.SNAPSHOTS_DAMAGED.inc()
        try:
            await self.save(name, rows, compute, damaged=manifest)
        except Error as error:
            if error.code != Code.HISTORY_TRUNCATED:
                raise
            raise Error(
                Code.HISTORY_TRUNCATED,
                f"the snapshot of set {quote(name)} is damaged ({damage}), and the log no longer "
                "holds the events to make it again; clear it and send it again",
            ) from None

    async def _write(
        self,
        name: str,
        rows: SetRows,
        pieces: dict[int, Piece],
        versions: Versions,
        base: Manifest | None,
        compute: Compute,
        onlooker: Tally | None = None,
    ) -> Contents:
        # Older rows must not replace a snapshot: the events in between may have expired.
        if _is_ahead(_usable(versions, rows), rows):
            raise Superseded(name)
        contents = await self.contents(name, rows, pieces, rows.positions, base, compute)
        contents.onlooker = onlooker
        draft = Manifest(
            set=name,
            version=versions.in_force.version + 1 if versions.in_force else 1,
            id=uuid.uuid4().hex,
            is_complete=False,
            points_topic_id=rows.topic.id,
            snapshots_topic_id=versions.snapshots_topic_id,
            at=rows.positions,
            pieces={partition: cover(piece) for partition, piece in pieces.items()},
            runs=[],
            count=contents.expected.count,
            has_negative_count=False,
        )
        try:
            versions = await self._storage.store(Draft(draft, contents), compute)
        except Damaged as damage:
            if contents.stored_runs:
                raise
            raise Error(Code.INTERNAL, f"set {quote(name)} could not be saved: {damage}") from None
        if not _has_all(_usable(versions, rows), rows, name, pieces):
            raise Superseded(name)
        return contents


def _usable(versions: Versions, rows: SetRows) -> Manifest | None:
    """Offsets mean nothing in a topic that was made again."""
    found, ids = versions.in_force, (rows.topic.id, versions.snapshots_topic_id)
    return found if found and (found.points_topic_id, found.snapshots_topic_id) == ids else None


def _is_ahead(manifest: Manifest | None, rows: SetRows) -> bool:
    offsets = manifest.at.items() if manifest else ()
    return any(at > rows.positions.get(partition, 0) for partition, at in offsets)


def _outdated(versions: Versions, rows: SetRows) -> Versions:
    """For a set that fits in these rows, every manifest is obsolete that is not from later ones."""
    best, obsolete = versions.in_force, list(versions.obsolete)
    for each in (*versions.unfinished, *([best] if best else ())):
        if each.points_topic_id != rows.topic.id or not _is_ahead(each, rows):
            obsolete.append(each)
    return versions._replace(in_force=None if best in obsolete else best, obsolete=obsolete)


def _has_all(
    manifest: Manifest | None, rows: SetRows, name: str, wanted: Mapping[int, Piece]
) -> bool:
    """Whether it was made from these rows of the set, or from later ones."""
    ends = {partition: row.span(stored)[1] for partition, stored in rows.rows[name].items()}
    if manifest is None or any(manifest.at.get(each, 0) < end for each, end in ends.items()):
        return False
    # A piece that is folded afresh starts earlier, if its id was forgotten and then used again.
    starts = {partition: base.start for partition, base in manifest.pieces.items()}
    return _is_ahead(manifest, rows) or all(starts.get(p) == it.start for p, it in wanted.items())
