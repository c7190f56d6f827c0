"""The product-anchor algorithm: three passes, with deletes.

A rotation ρ multiplies Π (z − c) by ρᵏ, where k counts the points off the centroid. The k-th root
is easy to take if gcd(k, p + 1) divides 4, but k is known only after the second pass. So the first
two passes run under several sampled primes, and the first prime that suits k is used.
"""

import math

from gmpy2 import gcd, mpz, next_prime, primorial

from congruo.errors import overdrawn
from congruo.paper.centroid import CoordinateSums
from congruo.paper.identify import Anchors, identify
from congruo.paper.primes import sample_prime
from congruo.paper.product import OffsetProduct
from congruo.paper.scope import Bounds, unlucky
from congruo.paper.together import Together
from congruo.paper.verdicts import Comparer, Question, no
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading

_FACTORED_UP_TO = 2**20


def _decide(question: Question) -> Algorithm[Verdict]:
    a, b, bounds, meter = question.a, question.b, question.bounds, question.meter
    primes = sample_primes(question.key, bounds)

    sums_a, sums_b = ([CoordinateSums(p, bounds, 2) for p in primes] for _ in "ab")
    yield from meter.read([Reading(a, Together(*sums_a)), Reading(b, Together(*sums_b))])

    of_a = [OffsetProduct(sums.centroid(), bounds) for sums in sums_a]
    of_b = [OffsetProduct(sums.centroid(), bounds) for sums in sums_b]
    del sums_a, sums_b
    yield from meter.read([Reading(a, Together(*of_a)), Reading(b, Together(*of_b))])

    for one, other in zip(of_a, of_b, strict=True):
        if one.factors != other.factors or not one.factors or _suits(one.prime, one.factors):
            return (yield from compare_products(question, one, other))
    raise unlucky(f"none of the {len(primes)} sampled primes suits the number of points")


compare = Comparer("product-anchor", _decide, dimension=2, deletes=True)


def compare_products(question: Question, a: OffsetProduct, b: OffsetProduct) -> Algorithm[Verdict]:
    """All that follows the second pass, under a prime that suits k."""
    for point_set, product in ((question.a, a), (question.b, b)):
        if not 0 <= product.factors <= point_set.count:
            raise overdrawn(point_set.name)
    if a.factors != b.factors:
        return no("they have different numbers of points on their centroids")
    anchors = Anchors(a.value(), b.value(), a.factors)
    return (yield from identify(question, a.centroid, b.centroid, anchors))


def sample_primes(key: bytes, bounds: Bounds) -> list[mpz]:
    """The paper's T primes, with Δ = 2⁴⁶n³U⁷⁰/δ, without those that could never be chosen.

    Finding a prime is the slowest step, so the draws stop once every k ≤ n is suited.
    """
    n = bounds.count
    bits = 46 + 3 * bounds.count_bits + 70 * bounds.precision_bits + bounds.delta_bits
    primes: list[mpz] = []
    # Each k that no prime suits so far is a multiple of one of these.
    unsuited = {1}
    while unsuited and len(primes) < most_primes(bounds):
        prime = sample_prime(key, bits, spread=16, modulus=8, index=len(primes))
        primes.append(prime)
        if n <= _FACTORED_UP_TO:
            spoilers = _prime_factors((prime + 1) // 4, n)
            multiples = {math.lcm(k, factor) for k in unsuited for factor in spoilers}
            unsuited = {k for k in multiples if k <= n}
    return primes


def most_primes(bounds: Bounds) -> int:
    """How many primes (T) make the chance that none suits k at most δ/2.

    An odd prime f divides p + 1 with chance 1/(f − 1), so the worst k is 3·5·7·….
    """
    suits, worst, factor = 1.0, 1, 3
    while (worst := worst * factor) <= bounds.count:
        suits *= 1 - 1 / (factor - 1)
        factor = int(next_prime(factor))
    return 1 if suits == 1 else math.ceil((bounds.delta_bits + 1) / -math.log2(1 - suits))


def _suits(prime: mpz, exponent: int) -> bool:
    return bool(gcd(exponent, (prime + 1) // 4) == 1)


def _prime_factors(number: mpz, most: int) -> list[int]:
    rest, factor, found = gcd(number, primorial(most)), mpz(1), []
    while rest > 1:
        factor = next_prime(factor)
        if rest % factor == 0:
            rest //= factor
            found.append(int(factor))
    return found
