"""Signs many small sets at once, or one set in several fields at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from congruo import native
from congruo.algebra.field import Field
from congruo.auto.placements import Placements
from congruo.auto.sign import sign
from congruo.points.batch import Batch
from congruo.protocol.outcomes import Outcome, Signature
from congruo.protocol.passes import Algorithm, Reading, Task
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.clears import have_close_clears
from congruo.sketch.live import Sketch


def small_sets(field: Field, sets: Sequence[Sequence[bytes]]) -> list[tuple[Batch, int] | None]:
    """From each set's stored rows, its net points and its rejected events.

    None unless the rows plainly hold them all. The caller must then decode and merge the rows.
    """
    if not native.enabled:
        return [None] * len(sets)
    sure = [[] if have_close_clears(rows) else rows for rows in sets]
    found = native.kernel.small_sets(field.kernel, sure)
    return [None if each is None or each[0].has_deletes else each for each in found]


def sign_many(field: Field, sets: Sequence[Batch]) -> list[Signature | None]:
    """Signs sets from their net points. None is for one that may take long, and needs `sign`."""
    blocks = [None if isinstance(each, list) else each for each in sets]
    if not any(blocks):
        return [None] * len(sets)
    return list(map(Placements(field, blocks).signature, range(len(sets))))


@dataclass(frozen=True, kw_only=True)
class Signatures(Outcome):
    own: Signature
    others: list[Signature]


def sign_in_each_field(others: Sequence[Sketch], point_set: SketchedSet) -> Algorithm[Signatures]:
    """`others` are sketches of the same set in other fields. All share their passes."""
    views = [point_set, *(SketchedSet(point_set.name, sketch) for sketch in others)]
    for view in views:
        view.has_net_passes = point_set.has_net_passes
    tasks = [Task(sign(view)) for view in views]
    while tallies := [tally for task in tasks for _, tally in task.advance()]:
        yield [Reading(point_set, tally) for tally in tallies]
    own, *rest = (task.outcome() for task in tasks)
    return Signatures(own=own, others=rest)
