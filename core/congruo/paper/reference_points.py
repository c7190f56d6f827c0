"""The paper's congruence signature: four passes, inserts only.

1. The centroid c, mod p.
2. The product anchor Π with its k, and the two least radii |z − c|² mod p.
3. On those two circles, the points with the two least values of |(z − c)ᵏ − Π|² mod p. These are
   the reference points: at most 32, and they move with the set.
4. For each ordered pair (a, b) of them, a fingerprint of where every point lies from a and b.

The signature digests the least (|a − b|², fingerprint), and that pair is the set's anchors. The
mirror image has the same reference points, with the sides of each pair exchanged.

Sets signed apart must share their primes, so n, U and the number of sets m are fixed bounds.
"""

from fractions import Fraction
from itertools import permutations
from typing import NamedTuple

from gmpy2 import mpq, mpz

from congruo.auto.plane.gaussian import Gaussian, norm, power
from congruo.errors import Code, Error, quote
from congruo.paper.anchors import METHOD, AnchoredSignature, Pair
from congruo.paper.centroid import Centroid, CoordinateSums, Extremes
from congruo.paper.fingerprints import Fingerprints, random_residues
from congruo.paper.least import Least
from congruo.paper.meter import Meter
from congruo.paper.primes import residue, sample_prime
from congruo.paper.product import OffsetProduct
from congruo.paper.scope import Bounds, Vector, check_covered, unlucky
from congruo.paper.together import Together
from congruo.points.batch import Batch, entries
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Signature
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.signature import mirror_of, signature_text
from congruo.protocol.sketched_set import SketchedSet

NAME = "reference-points"
PRECISION_BITS = 32
COUNT_BITS = 48
SETS_BITS = 24
LEAST_DELTA = 1e-30
"""Below this, the 160-bit digests of m sets would be likelier to collide than their contents."""

_MOST_REFERENCES = 32


class _Placed(NamedTuple):
    """The least (|a − b|², fingerprint) for one hand, and its pair."""

    value: tuple[int, ...] = ()
    pair: Pair | None = None


def sign(point_set: SketchedSet, options: Options) -> Algorithm[Signature]:
    check_covered(NAME, point_set, dimension=2, deletes=False)
    if point_set.count > 1 << COUNT_BITS:
        raise _beyond(f"set {quote(point_set.name)} has more than 2^{COUNT_BITS} points")
    if options.delta < LEAST_DELTA:
        raise _beyond(f"delta is below {LEAST_DELTA:g}")
    bounds, meter = Bounds(1 << COUNT_BITS, PRECISION_BITS, options.delta), Meter(PRECISION_BITS)

    own, mirrored, order = _Placed(), _Placed(), 0
    if point_set.count:
        references = yield from _reference_points(point_set, bounds, meter)
        if len(references) == 1:
            own = mirrored = _Placed((), _pair(references[0], references[0]))
        else:
            own, mirrored, order = yield from _place(point_set, references, bounds, meter)

    text = signature_text(
        f"{METHOD}.u{PRECISION_BITS}.n{COUNT_BITS}.m{SETS_BITS}.d{bounds.delta_bits}",
        point_set.field,
        dimension=point_set.dimension,
        count=point_set.count,
        own=own.value,
        mirrored=mirrored.value,
    )
    return AnchoredSignature(
        algorithm=NAME,
        peak_state_bits=meter.peak_bits,
        signature=text,
        mirror_signature=mirror_of(text),
        count=point_set.count,
        dimension=point_set.dimension or None,
        symmetry_order=order,
        pose=None,
        anchors=own.pair,
        mirror_anchors=mirrored.pair,
    )


def _reference_points(
    point_set: SketchedSet, bounds: Bounds, meter: Meter
) -> Algorithm[list[Vector]]:
    bits = 87 + 128 * PRECISION_BITS + 6 * COUNT_BITS + 3 * SETS_BITS + bounds.delta_bits
    prime = sample_prime(point_set.field.key, bits, spread=20, modulus=4)

    sums, extremes = CoordinateSums(prime, bounds, 2), Extremes(bounds)
    yield from meter.read(
        [Reading(point_set, Together(_WithinBounds(point_set.name), sums, extremes))]
    )

    circles = _Circles(sums.centroid(), bounds)
    yield from meter.read([Reading(point_set, circles)], extremes)
    if not circles.product.factors:
        return extremes.points[:1]

    references = _References(circles, bounds)
    del sums, circles
    yield from meter.read([Reading(point_set, references)])
    return sorted(point for points in references.least.values for point in points)


def _place(
    point_set: SketchedSet, references: list[Vector], bounds: Bounds, meter: Meter
) -> Algorithm[tuple[_Placed, _Placed, int]]:
    """The set's place, its mirror image's, and the order of its symmetry."""
    # Only the closest pairs can give the least (|a − b|², fingerprint).
    lengths = {
        (a, b): (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 for a, b in permutations(references, 2)
    }
    shortest = min(lengths.values())
    pairs = [pair for pair, length in lengths.items() if length == shortest]

    # Each of m² pairs of sets has under 2²² pairs of fingerprints, and each of those fails with a
    # chance below 2¹⁴n/q: by its probe, or because q divides a difference between two points.
    bits = 37 + COUNT_BITS + 2 * SETS_BITS + bounds.delta_bits
    prime = sample_prime(point_set.field.key, bits, spread=2, modulus=4)
    scalar, along, across, _ = random_residues(point_set.field.key, prime)
    probes = [_probe(a, b, along, hand * across, prime) for hand in (1, -1) for a, b in pairs]
    fingerprints = Fingerprints(prime, bounds, scalar, probes)
    yield from meter.read([Reading(point_set, fingerprints)], pairs)

    def least(values: list[int]) -> _Placed:
        value, pair = min(zip(values, pairs, strict=True))
        return _Placed((int(shortest.numerator), int(shortest.denominator), value), _pair(*pair))

    values = fingerprints.values()
    own, mirrored = values[: len(pairs)], values[len(pairs) :]
    return least(own), least(mirrored), own.count(min(own))


def _probe(a: Vector, b: Vector, along: mpz, across: mpz, prime: mpz) -> list[mpz]:
    """A point's distance from this is fixed by its distances from a and b, and its side of them."""
    x, y, u, v = (residue(each, prime) for each in (*a, b[0] - a[0], b[1] - a[1]))
    return [(x + along * u - across * v) % prime, (y + along * v + across * u) % prime]


def _pair(a: Vector, b: Vector) -> Pair:
    def plain(number: mpq) -> Fraction:
        return Fraction(int(number.numerator), int(number.denominator))

    return tuple(map(plain, a)), tuple(map(plain, b))


def _beyond(fact: str) -> Error:
    return Error(Code.LIMIT_EXCEEDED, f"{fact}, the bound of {NAME}; use the algorithm auto")


class _WithinBounds:
    def __init__(self, name: str) -> None:
        self._name = name

    def absorb(self, batch: Batch) -> None:
        for point, _, _ in entries(batch):
            for x in point:
                if max(abs(x.numerator), x.denominator) > 1 << PRECISION_BITS:
                    raise _beyond(
                        f"set {quote(self._name)} has a numerator or denominator above "
                        f"2^{PRECISION_BITS}"
                    )


class _Circles:
    def __init__(self, centroid: Centroid, bounds: Bounds) -> None:
        self.prime = centroid.prime
        self.product = OffsetProduct(centroid, bounds)
        self.radii: Least[None] = Least(2)
        self._bounds = bounds

    def absorb(self, batch: Batch) -> None:
        for point, weight in self._bounds.points(batch):
            if radius := self.product.centroid.radius(point):
                self.radii.offer(radius, None)
                self.product.multiply(point, weight)


class _References:
    def __init__(self, circles: _Circles, bounds: Bounds) -> None:
        self.prime = circles.prime
        self.least: Least[set[Vector]] = Least(2)
        self._centroid = circles.product.centroid
        self._anchor: Gaussian = circles.product.value()
        self._exponent = circles.product.factors
        self._radii = circles.radii.keys
        self._bounds = bounds

    def absorb(self, batch: Batch) -> None:
        for point, _ in self._bounds.points(batch):
            if self._centroid.radius(point) in self._radii:
                place = self.least.offer(self._distance(point), set())
                if place is not None:
                    self.least.values[place].add(point)
                if sum(map(len, self.least.values)) > _MOST_REFERENCES:
                    raise unlucky("the sampled prime gives too many reference points")

    def _distance(self, point: Vector) -> mpz:
        """φ_p(|(z − c)ᵏ − Π|²)."""
        prime, (u, v) = self.prime, self._centroid.offset(point)
        x, y = power((residue(u, prime), residue(v, prime)), self._exponent, prime)
        return mpz(norm((x - self._anchor[0], y - self._anchor[1]), prime))
