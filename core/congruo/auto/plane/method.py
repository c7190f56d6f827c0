"""The steps of the default method that are particular to the plane."""

from fractions import Fraction

from congruo.algebra.field import Field
from congruo.algebra.motion import Matrix, ModularMotion, Residues
from congruo.auto.geometry import Candidates, Placement, Refuted
from congruo.auto.plane.anchor import Anchor, ProductAnchor
from congruo.auto.plane.gaussian import Gaussian, conjugate, norm, times
from congruo.auto.plane.moments import Moments
from congruo.auto.reconstruct import rational
from congruo.protocol.outcomes import Pose
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.fingerprint import Fingerprints
from congruo.sketch.sums import Sums


def candidates(
    a: SketchedSet, b: SketchedSet, sums_a: Sums, sums_b: Sums, reflect: bool
) -> Algorithm[Candidates]:
    """The rotations ρ = f′·f̄, from one frame f of A to each frame f′ of B."""
    field, prime = sums_a.field, sums_a.field.prime
    moments_a, moments_b = Moments.of(sums_a), Moments.of(sums_b)
    if order := moments_a.first_difference(moments_b):
        return Refuted.by_moment(degree=sum(order))
    anchor_a, anchor_b = yield from _anchors(field, (a, moments_a), (b, moments_b))
    if anchor_a.charge != anchor_b.charge:
        return Refuted("they have different numbers of points on their centroids")
    if norm(anchor_a.value, prime) != norm(anchor_b.value, prime):
        return Refuted("their points lie at different distances from their centroids")
    if not anchor_a.has_frames:
        return None
    (own, mirrored), (targets, _) = anchor_a.frames(), anchor_b.frames()
    hands = [(False, own[0], moments_a), (True, mirrored[0], moments_a.mirrored())]
    found = [
        _motion(rotation, moments_a.centroid, moments_b.centroid, reflected, prime)
        for reflected, frame, moments in hands
        for rotation in (times(target, conjugate(frame, prime), prime) for target in targets)
        if moments.turn_into(moments_b, rotation)
    ]
    allowed = [motion for motion in found if reflect or not motion.reflected]
    return allowed or Refuted.by_alignment(mirror_might_fit=bool(found))


def placement(point_set: SketchedSet) -> Algorithm[Placement]:
    """The least F(c + f·r) over the frames f, and the least F(c + conj(f·r)) over the mirror's."""
    field, prime = point_set.field, point_set.field.prime
    moments = Moments.of(point_set.sums)
    (anchor,) = yield from _anchors(field, (point_set, moments))
    own, mirrored = anchor.frames()
    (cx, cy), r = moments.centroid, (field.probe[0], field.probe[1])
    offsets = [times(frame, r, prime) for frame in own]
    offsets += [conjugate(times(frame, r, prime), prime) for frame in mirrored]
    tally = Fingerprints(field, [((cx + x) % prime, (cy + y) % prime) for x, y in offsets])
    yield [Reading(point_set, tally)]
    values = tally.values()
    value, frame = min(zip(values[: len(own)], own, strict=True))
    mirror_value, mirror_frame = min(zip(values[len(own) :], mirrored, strict=True))
    return Placement(
        own=(value,),
        mirrored=(mirror_value,),
        symmetry_order=values[: len(own)].count(value) if anchor.charge else 0,
        pose=Pose(moments.centroid, frame, mirror_frame, point_set.sums.heights),
    )


def between(a: Pose, b: Pose, reflected: bool, prime: int) -> ModularMotion:
    x, y = a.mirror_frame if reflected else a.frame
    rotation = times((b.frame[0], b.frame[1]), (x, -y), prime)
    return _motion(rotation, a.centroid, b.centroid, reflected, prime)


def lift_matrix(motion: ModularMotion) -> Matrix | None:
    """Lifts tan(θ/2) = sin θ / (1 + cos θ), which has half as many digits as the matrix."""
    (cosine, _), (sine, _) = motion.matrix
    if cosine == motion.prime - 1:
        cos, sin = Fraction(-1), Fraction(0)
    else:
        tangent = rational(sine * pow(1 + cosine, -1, motion.prime), motion.prime)
        if tangent is None:
            return None
        cos, sin = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
    return ((cos, sin), (sin, -cos)) if motion.reflected else ((cos, -sin), (sin, cos))


def _anchors(field: Field, *sets: tuple[SketchedSet, Moments]) -> Algorithm[list[Anchor]]:
    """An anchor for each set. Their moments agree in size, so all use the same kind of anchor."""
    anchors = [anchor for _, moments in sets if (anchor := Anchor.among(moments))]
    if anchors:
        return anchors
    products = [ProductAnchor(field, moments.centroid) for _, moments in sets]
    yield [Reading(point_set, tally) for (point_set, _), tally in zip(sets, products, strict=True)]
    return [product.anchor() for product in products]


def _motion(
    rotation: Gaussian, source: Residues, target: Residues, reflected: bool, prime: int
) -> ModularMotion:
    """z ↦ ρ·(z − source) + target, with z − source conjugated first if `reflected`."""
    cos, sin = rotation
    matrix = ((cos, sin), (sin, -cos % prime)) if reflected else ((cos, -sin % prime), (sin, cos))
    return ModularMotion.taking(source, target, matrix, reflected, prime)
