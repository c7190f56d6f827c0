"""Reads the points that a caller passes to the client, just as `congruo.sign` would."""

from collections import Counter

from congruo import Code, Error
from congruo.errors import invalid
from congruo.points import batch as batches
from congruo.points.events import Entry, bounded_text, repeat_count
from congruo.points.numbers import Point
from congruo.readers.memory.sources import PointsLike, as_source


def entries_of(points: PointsLike, label: str | None, times: int) -> list[Entry]:
    """The set's points, each `times` as often, and with the label if one is given."""
    times, entries = repeat_count(times), _read(points)
    if len({len(point) for point, _, _ in entries}) > 1:
        raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed")
    if label is not None:
        if any(own is not None for _, _, own in entries):
            raise invalid("the points have labels of their own, so leave out `label`")
        label = bounded_text(label, "label")
        entries = [(point, count, label) for point, count, _ in entries]
    if times > 1:
        entries = [(point, repeat_count(count * times), own) for point, count, own in entries]
    return entries


def _read(points: PointsLike) -> list[Entry]:
    """Any clears and deletes in the source apply to its own points, and not to the stored set."""
    source = as_source(points, "points")
    sets: dict[str, list[Entry]] = {}
    for name, batch, clears in source.read():
        if clears or name not in sets:
            sets[name] = []
        sets[name] += batches.entries(batch)
    if len(sets) != 1:
        raise source.not_one_set(list(sets))
    (entries,) = sets.values()
    if all(count > 0 for _, count, _ in entries):
        return entries
    net = Counter[tuple[Point, str | None]]()
    for point, count, label in entries:
        net[point, label] += count
    if min(net.values()) < 0:
        raise Error(Code.NEGATIVE_COUNT, f"{source.name} deletes a point that it does not hold")
    return [(point, count, label) for (point, label), count in net.items() if count]
