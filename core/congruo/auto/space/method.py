"""The steps of the default method that are particular to space."""

from congruo.algebra.motion import ModularMotion
from congruo.auto.geometry import Candidates, Placement, Refuted
from congruo.auto.space.frame import Frame
from congruo.auto.space.framing import Framing, framing
from congruo.auto.space.moments import Moments
from congruo.auto.space.rotations import lift_matrix, matrix_between
from congruo.auto.space.vectors import ZERO, Vector, plus, transformed
from congruo.errors import Code, Error, quote
from congruo.protocol.outcomes import Pose
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.fingerprint import Fingerprints
from congruo.sketch.sums import Sums

__all__ = ["between", "candidates", "lift_matrix", "placement"]


def candidates(
    a: SketchedSet, b: SketchedSet, sums_a: Sums, sums_b: Sums, reflect: bool
) -> Algorithm[Candidates]:
    """The motions from one frame of A, or of its mirror image, to each frame of B."""
    field, prime = sums_a.field, sums_a.field.prime
    moments_a, moments_b = Moments.of(sums_a), Moments.of(sums_b)
    if degree := moments_a.first_difference(moments_b):
        return Refuted.by_moment(degree)
    source, target = yield from _side_by_side(
        framing(a, field, moments_a), framing(b, field, moments_b)
    )
    if source is None or target is None:
        return None
    aligning = [
        _motion(moments_a.centroid, hand.frames[0], moments_b.centroid, frame, reflected, prime)
        for reflected, hand in ((False, source.own), (True, source.mirrored))
        if hand.view == target.own.view
        for frame in target.own.frames
    ]
    spread = moments_a.along(field.probe)
    found = [
        motion
        for motion in aligning
        if moments_b.along(transformed(motion.matrix, field.probe, prime)) == spread
    ]
    allowed = [motion for motion in found if reflect or not motion.reflected]
    what = "moments" if source.from_moments else "moments and a sample of their points"
    return allowed or Refuted.by_alignment(mirror_might_fit=bool(found), what=what)


def placement(point_set: SketchedSet) -> Algorithm[Placement]:
    """The frames' dot products, and the least F(c + r₁a + r₂b ± r₃(a×b)) over the frames."""
    field, prime = point_set.field, point_set.field.prime
    moments = Moments.of(point_set.sums)
    found = yield from framing(point_set, field, moments)
    if found is None:
        raise Error(
            Code.UNSUPPORTED,
            f"set {quote(point_set.name)} has no frame in this seed's field, whose prime divides a "
            "squared length or area in it; compare it, or use another seed",
        )
    own, mirrored = found.own.frames, found.mirrored.frames
    offsets = [frame.offset(False, field) for frame in own]
    offsets += [frame.offset(True, field) for frame in mirrored]
    tally = Fingerprints(field, [plus(moments.centroid, offset, prime) for offset in offsets])
    yield [Reading(point_set, tally)]
    values = tally.values()
    value, frame = min(zip(values[: len(own)], own, strict=True))
    mirror_value, mirror_frame = min(zip(values[len(own) :], mirrored, strict=True))
    return Placement(
        own=(*frame.products(prime), value),
        mirrored=(*mirror_frame.products(prime), mirror_value),
        symmetry_order=values[: len(own)].count(value) if frame.b != ZERO else 0,
        pose=Pose(
            moments.centroid,
            frame.a + frame.b,
            mirror_frame.a + mirror_frame.b,
            point_set.sums.heights,
        ),
    )


def between(a: Pose, b: Pose, reflected: bool, prime: int) -> ModularMotion:
    stored = a.mirror_frame if reflected else a.frame, b.frame
    source, target = (Frame(residues[:3], residues[3:]) for residues in stored)
    return _motion(a.centroid, source, b.centroid, target, reflected, prime)


def _motion(
    start: Vector, source: Frame, end: Vector, target: Frame, reflected: bool, prime: int
) -> ModularMotion:
    matrix = matrix_between(source, target, reflected, prime)
    return ModularMotion.taking(start, end, matrix, reflected, prime)


def _side_by_side(*searches: Algorithm[Framing | None]) -> Algorithm[list[Framing | None]]:
    """Runs the searches so that they share their passes."""
    found: dict[int, Framing | None] = {}
    while True:
        readings = []
        for index, search in enumerate(searches):
            try:
                readings += next(search)
            except StopIteration as stop:
                found.setdefault(index, stop.value)
        if not readings:
            return [found[index] for index in range(len(searches))]
        yield readings
