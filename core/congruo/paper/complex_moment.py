"""The complex-moment algorithm: three passes, one prime.

Take a circle about the centroid that holds a point. A rotation ρ multiplies the moment
M_k = Σ (z − c)ᵏ of the points on it by ρᵏ. Rational points on a circle cannot make M₁, M₂, M₄, …,
up to their number, all vanish; and every prime p ≡ 3 (mod 16) suits a power of two.

The circle is chosen in A during the first pass, so that the second can use it on both sets in any
order. Without deletes it passes through A's least point. With deletes that point may be gone, and
ℓ0-samplers find one that survives.
"""

import math

from gmpy2 import mpz

from congruo.auto.plane.gaussian import ONE, ZERO, Gaussian, times
from congruo.errors import overdrawn, quote
from congruo.paper import l0_sampler
from congruo.paper.centroid import Centroid, CoordinateSums, Extremes
from congruo.paper.identify import Anchors, identify
from congruo.paper.l0_sampler import L0Samplers
from congruo.paper.primes import residue, sample_prime
from congruo.paper.scope import Bounds, Vector, unlucky
from congruo.paper.together import Together
from congruo.paper.verdicts import Comparer, Question, no
from congruo.points.batch import Batch
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading


def _decide(question: Question) -> Algorithm[Verdict]:
    a, b, bounds, meter = question.a, question.b, question.bounds, question.meter
    bits = 86 + 3 * bounds.count_bits + 128 * bounds.precision_bits + bounds.delta_bits
    prime = sample_prime(question.key, bits, spread=20, modulus=16)
    is_turnstile = a.sketch.saw_deletes or b.sketch.saw_deletes

    sums_a, sums_b = CoordinateSums(prime, bounds, 2), CoordinateSums(prime, bounds, 2)
    finder = L0Samplers(question.key, bounds, _copies(bounds)) if is_turnstile else Extremes(bounds)
    yield from meter.read([Reading(a, Together(sums_a, finder)), Reading(b, sums_b)])
    centroid_a, centroid_b = sums_a.centroid(), sums_b.centroid()
    radius = next(filter(None, map(centroid_a.radius, _found(finder, a.name))), mpz(0))
    del sums_a, sums_b, finder

    of_a, of_b = _Moments(centroid_a, radius, bounds), _Moments(centroid_b, radius, bounds)
    yield from meter.read([Reading(a, of_a), Reading(b, of_b)])
    if of_a.count != of_b.count:
        return no("a circle about the centroid holds more points of one than of the other")
    if not radius:
        if of_a.count != bounds.count:
            raise unlucky(
                f"no ℓ0-sampler found a point of set {quote(a.name)} off its centroid, by chance "
                "or because absent points were deleted"
            )
        return (yield from identify(question, centroid_a, centroid_b, Anchors(ONE, ONE, 0)))
    for j, (one, other) in enumerate(zip(of_a.moments, of_b.moments, strict=True)):
        if one != ZERO or other != ZERO:
            anchors = Anchors(one, other, 2**j)
            return (yield from identify(question, centroid_a, centroid_b, anchors))
    raise unlucky("every moment vanishes under the sampled prime")


compare = Comparer("complex-moment", _decide, dimension=2, deletes=True)


def _copies(bounds: Bounds) -> int:
    """How many samplers make the chance that all fail less than δ/2.

    A sample on the centroid is a failure too, and at most half of the points are there.
    """
    return math.ceil((bounds.delta_bits + 1) / -math.log2(1 - l0_sampler.SUCCESS / 2))


def _found(finder: L0Samplers | Extremes, name: str) -> list[Vector]:
    if isinstance(finder, Extremes):
        return finder.points
    samples = [sample for sample in finder.samples() if sample]
    if any(sample.weight < 0 for sample in samples):
        raise overdrawn(name)
    return [sample.point for sample in samples]


class _Moments:
    """M₁, M₂, M₄, … of the points on one circle.

    They run to the last power of two within n. The text stops at the one that divides n, but its
    theorem counts the points on the circle, and those may be fewer.
    """

    def __init__(self, centroid: Centroid, radius: mpz, bounds: Bounds) -> None:
        self.prime = centroid.prime
        self.count = 0
        self.moments: list[Gaussian] = [(mpz(0), mpz(0)) for _ in range(bounds.count.bit_length())]
        self._centroid = centroid
        self._radius = radius
        self._bounds = bounds

    def absorb(self, batch: Batch) -> None:
        prime = self.prime
        for point, weight in self._bounds.points(batch):
            if self._centroid.radius(point) == self._radius:
                self.count += weight
                u, v = self._centroid.offset(point)
                z = residue(u, prime), residue(v, prime)
                for j, (x, y) in enumerate(self.moments):
                    self.moments[j] = (x + weight * z[0]) % prime, (y + weight * z[1]) % prime
                    z = times(z, z, prime)
