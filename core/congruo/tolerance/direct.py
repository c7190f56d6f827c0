"""Compares points that a caller passes in. It reads each set once, in order, for the matching."""

from dataclasses import replace

from congruo.errors import Code, Error, quote
from congruo.points import batch as batches
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Verdict
from congruo.protocol.sketched_set import check_dimensions
from congruo.readers.memory.sources import Points, PointsLike, as_source
from congruo.sources.source import Source
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import decide, tolerance_of
from congruo.tolerance.net_points import NetPoints, check_size
from congruo.tolerance.scaled.decide import decide as decide_scaled


def compare(a: PointsLike, b: PointsLike, options: Options) -> Verdict:
    tolerance = tolerance_of(options)
    (name_a, ours), (name_b, theirs) = cloud_of(a, "a", tolerance), cloud_of(b, "b", tolerance)
    if ours and theirs:
        check_dimensions((name_a, name_b), ours.dimension, theirs.dimension)
    method = decide_scaled if options.scale else decide
    verdict, matching = method(ours, theirs, tolerance, options.reflect)
    if not verdict:
        return verdict
    return replace(verdict, matching=() if matching is None else tuple(matching.tolist()))


def cloud_of(points: PointsLike, name: str, tolerance: Rational) -> tuple[str, Cloud | None]:
    source = as_source(points, name)
    if isinstance(source, Points) and source.array is not None and len(source.array):
        check_size(source.name, len(source.array))
        if cloud := Cloud.of_array(source.array, tolerance):
            return source.name, cloud
    return _read(source)


def _read(source: Source) -> tuple[str, Cloud | None]:
    names: dict[str, None] = {}
    nets: dict[int, NetPoints] = {}
    for chunk in source.read():
        names[chunk.set] = None
        if chunk.clears:
            nets.clear()
        if len(chunk.batch) and len(names) == 1:
            dimension = batches.dimension(chunk.batch)
            if dimension not in nets:
                nets[dimension] = NetPoints(chunk.set, dimension)
            nets[dimension].absorb(chunk.batch)
    if len(names) != 1:
        raise source.not_one_set(list(names))
    (name,) = names
    tables = [table for net in nets.values() if len((table := net.array()).rows)]
    if len(tables) > 1:
        raise Error(
            Code.MIXED_DIMENSIONS,
            f"set {quote(name)} holds both 2D and 3D points; delete those sent by mistake",
        )
    return name, Cloud.of_points(tables[0]) if tables else None
