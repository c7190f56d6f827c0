"""Works out how to get the points of some pieces with the least reading. It does no I/O.

Each piece starts from the best base that it has, and adds the events since then. If the base is
newer than the piece, it takes the events in between out again. The bases, from best to worst:

1. The snapshot, if it covers the piece and no clear has come between.
2. The piece's own row, if that still has all its points.
3. The last row that did, from the piece's history.
4. Nothing: all its events since its last clear.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from congruo.algebra.field import Field
from congruo.points.events import Entry
from congruo.sketch import row
from congruo.sketch.history import History
from congruo.sketch.live import kept_entries
from congruo.sketch.piece import Piece
from congruo.sketch.sums import Sums
from congruo_schemas.snapshots import CoveredPiece, Manifest, StoredRun


class EventRange(NamedTuple):
    """The events that take a piece from one state to a later one."""

    partition: int
    earlier: CoveredPiece
    later: CoveredPiece
    sign: int
    """-1 if they are to be taken out."""


@dataclass
class Recipe:
    runs: list[StoredRun] = field(default_factory=list)
    from_rows: list[list[Entry]] = field(default_factory=list)
    changes: list[EventRange] = field(default_factory=list)
    parted: list[int] = field(default_factory=list)
    """The partitions that cannot use the snapshot because a clear has reached only others."""


def cover(piece: Piece) -> CoveredPiece:
    # Events can be written whose sums cancel although their points do not.
    parts = piece.sketch.parts.items()
    return CoveredPiece(
        start=piece.start,
        end=piece.end,
        accepted=piece.accepted,
        rejected=piece.rejected,
        dimensions=[each for each, part in parts if isinstance(part, Sums) or part],
    )


def recipe_for(
    pieces: Mapping[int, Piece],
    at: Mapping[int, int],
    histories: Mapping[int, History],
    manifest: Manifest | None,
    field: Field,
) -> Recipe:
    """`pieces` are as they stood before the offsets `at`."""
    recipe, covered = _from_snapshot(pieces, at, manifest)
    for partition, piece in pieces.items():
        base, target = covered.get(partition), cover(piece)
        if base is None:
            if not target.dimensions:
                continue
            kept = _last_kept(piece, histories.get(partition, History()), field)
            base = _before(target) if kept is None else cover(kept)
            parts = kept.sketch.parts.values() if kept else ()
            recipe.from_rows += [kept_entries(p) for p in parts if p and not isinstance(p, Sums)]
        recipe.changes += _changes(partition, base, target)
    return recipe


def _from_snapshot(
    pieces: Mapping[int, Piece], at: Mapping[int, int], manifest: Manifest | None
) -> tuple[Recipe, dict[int, CoveredPiece]]:
    """What the snapshot gives, and the pieces for which it is the base."""
    if manifest is None:
        return Recipe(), {}
    recipe = Recipe(list(manifest.runs))
    covered = {
        partition: base
        for partition, base in manifest.pieces.items()
        if partition in pieces and pieces[partition].start == base.start
    }
    for partition, base in manifest.pieces.items():
        if partition in covered or not base.dimensions:
            continue
        if base.start >= at.get(partition, 0):
            recipe.changes += _changes(partition, base, _before(base))
        elif not (covered and _was_forgotten(base, pieces.get(partition))):
            # Its points were cleared, and the runs have added them up with the other pieces'.
            parted = sorted(each for each, it in covered.items() if it.dimensions)
            return Recipe(parted=parted), {p: it for p, it in covered.items() if p not in parted}
    return recipe, covered


def _was_forgotten(base: CoveredPiece, now: Piece | None) -> bool:
    """If so, the runs have none of its points: a set is saved empty before it is forgotten.

    Folds forget their pieces one by one, and one that gets an event meanwhile keeps its piece.
    Ask only if the snapshot still covers some piece. Otherwise it may be left from before a clear.
    """
    return now is None or now.first_offset > base.start


def _last_kept(piece: Piece, history: History, field: Field) -> Piece | None:
    if not piece.is_outgrown:
        return piece
    kept = row.decode(history.last_kept, field) if history.last_kept else None
    return kept if kept and kept.start == piece.start else None


def _before(piece: CoveredPiece) -> CoveredPiece:
    return CoveredPiece(start=piece.start, end=piece.start, accepted=0, rejected=0, dimensions=[])


def _changes(partition: int, base: CoveredPiece, target: CoveredPiece) -> list[EventRange]:
    if base.accepted == target.accepted or not (base.dimensions or target.dimensions):
        return []
    if base.accepted < target.accepted:
        return [EventRange(partition, base, target, 1)]
    return [EventRange(partition, target, base, -1)]
