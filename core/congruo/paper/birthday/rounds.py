"""The birthday algorithm: six passes, inserts only, in 3D.

Three matched points fix a motion. Each set samples triples of reference points, so few that they
fit in about n^(5/6) words, and so many that two of them are likely to match.

1. The centroid mod p, and a point of A to give a radius.
2. The first reference point, from the sphere of that radius (`centre.py`).
3. A sample of second points (`slices.py`).
4. For each, a sparse slice.
5. A sample of third points from it.
6. A fingerprint of the set as seen from each triple (`triples.py`).

A "yes" is checked by the fingerprint. A "no" may be bad luck, so passes 3 to 6 are repeated until
its chance is below δ. Where no sample dropped a point, one triple of A and one round are enough.
Both answers rest on the primes, the samples and the probe, so all of those are drawn afresh.
"""

import math
from dataclasses import replace
from fractions import Fraction

from gmpy2 import mpq

from congruo.algebra.field import fresh_key
from congruo.algebra.motion import Motion
from congruo.paper.birthday.centre import ShellCentre
from congruo.paper.birthday.oracle import MISS, Oracle
from congruo.paper.birthday.slices import SliceCounts, SliceSamples, SphereSample
from congruo.paper.birthday.triples import Triple
from congruo.paper.birthday.vectors import ORIGIN, dot, minus
from congruo.paper.centroid import CoordinateSums, Extremes
from congruo.paper.fingerprints import Fingerprints, random_residues
from congruo.paper.primes import sample_prime
from congruo.paper.scope import Vector, unlucky
from congruo.paper.together import Together
from congruo.paper.verdicts import Comparer, Question, no, yes
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading


def _decide(question: Question) -> Algorithm[Verdict]:
    question = replace(question, key=fresh_key())
    a, b, bounds, meter = question.a, question.b, question.bounds, question.meter
    # Under 48n²·log U / log Δ primes confuse two radii, so one is drawn with a chance below δ/4.
    # The factor U² keeps any two points apart.
    precision = bounds.precision_bits
    bits = 10 + 2 * bounds.count_bits + 2 * precision + precision.bit_length() + bounds.delta_bits
    prime = sample_prime(question.key, bits, spread=2, modulus=4, remember=False)

    sums_a, sums_b = CoordinateSums(prime, bounds, 3), CoordinateSums(prime, bounds, 3)
    ends_a, ends_b = Extremes(bounds), Extremes(bounds)
    yield from meter.read(
        [Reading(a, Together(sums_a, ends_a)), Reading(b, Together(sums_b, ends_b))]
    )
    spots = [
        Triple(low, ORIGIN, ORIGIN) for low, high in (ends_a.points, ends_b.points) if low == high
    ]
    if len(spots) == 2:
        return yes([spots[0].onto(spots[1], False)], Fraction(0))
    if spots:
        return no("only one of them has all its points on one spot")

    centroid_a, centroid_b = sums_a.centroid(), sums_b.centroid()
    radius = centroid_a.radius(ends_a.points[0])
    shell_a = ShellCentre(centroid_a, radius, bounds)
    shell_b = ShellCentre(centroid_b, radius, bounds)
    yield from meter.read([Reading(a, shell_a), Reading(b, shell_b)], ends_a)
    centre_a, centre_b = shell_a.centre(), shell_b.centre()
    if centre_a is None or centre_b is None:
        return no("a sphere about the centroid holds points of only one of them")
    reach = next(minus(end, centre_a) for end in ends_a.points if end != centre_a)
    return (yield from _repeat(question, centre_a, centre_b, dot(reach, reach)))


compare = Comparer("birthday", _decide, dimension=3, deletes=False)


def _repeat(
    question: Question, centre_a: Vector, centre_b: Vector, radius: mpq
) -> Algorithm[Verdict]:
    bounds = question.bounds
    found: list[Motion] = []
    doubt = Fraction(0)
    # A round misses if either of its two samples does. All miss with a chance below δ/2.
    for number in range(math.ceil((bounds.delta_bits + 1) / -math.log2(2 * MISS))):
        of_a, of_b, is_whole = yield from _triples(question, number, centre_a, centre_b, radius)
        motions, chance = yield from _matches(question, of_a, of_b, found)
        found += motions
        doubt += chance
        # After a reflection the search goes on, since a proper motion is preferred.
        if is_whole or any(not motion.reflected for motion in found):
            break
    if found:
        return yes(found, doubt)
    return no("no two triples of reference points match their points one to one", bounds.delta)


def _triples(
    question: Question, number: int, centre_a: Vector, centre_b: Vector, radius: mpq
) -> Algorithm[tuple[list[Triple], list[Triple], bool]]:
    """Each set's triples, and whether they are sure to hold a match if the sets are congruent."""
    a, b, bounds, meter, key = question.a, question.b, question.bounds, question.meter, question.key

    sphere_a = SphereSample(centre_a, radius, Oracle(key, f"a2.{number}", bounds.count), bounds)
    sphere_b = SphereSample(centre_b, radius, Oracle(key, f"b2.{number}", bounds.count), bounds)
    yield from meter.read([Reading(a, sphere_a), Reading(b, sphere_b)])
    seconds_a, seconds_b = sphere_a.oracle.points, sphere_b.oracle.points
    is_whole = sphere_a.oracle.is_whole
    if (len(seconds_a), is_whole) != (len(seconds_b), sphere_b.oracle.is_whole):
        return [], [], True

    counts_a = SliceCounts(centre_a, seconds_a[:1] if is_whole else seconds_a, bounds)
    counts_b = SliceCounts(centre_b, seconds_b, bounds)
    del sphere_a, sphere_b, seconds_a, seconds_b
    yield from meter.read([Reading(a, counts_a), Reading(b, counts_b)], radius)

    thirds_a = SliceSamples(counts_a, key, f"a3.{number}", bounds)
    thirds_b = SliceSamples(counts_b, key, f"b3.{number}", bounds)
    del counts_a, counts_b
    yield from meter.read([Reading(a, thirds_a), Reading(b, thirds_b)], radius)
    is_whole &= all(oracle.is_whole for *_, oracle in thirds_a.samples)
    return _listed(thirds_a, one_if_whole=True), _listed(thirds_b, one_if_whole=False), is_whole


def _listed(thirds: SliceSamples, one_if_whole: bool) -> list[Triple]:
    centre = thirds.centre
    return [Triple(centre, axis, ORIGIN) for axis in thirds.lines] + [
        Triple(centre, axis, minus(point, centre))
        for axis, *_, oracle in thirds.samples
        for point in oracle.points[: 1 if one_if_whole and oracle.is_whole else None]
    ]


def _matches(
    question: Question, of_a: list[Triple], of_b: list[Triple], *carried: object
) -> Algorithm[tuple[list[Motion], Fraction]]:
    """The motions that pass the sixth pass, and the chance that a wrong one does."""
    bounds = question.bounds
    shared = {triple.shape for triple in of_a} & {triple.shape for triple in of_b}
    if not shared:
        return [], Fraction(0)
    hands = (False, True) if question.reflect else (False,)
    sources = [triple for triple in of_a if triple.shape in shared]
    targets = [(triple, hand) for triple in of_b if triple.shape in shared for hand in hands]

    # A pair fails by its probe, or because the prime divides a difference between two points.
    # Those are U^O(1)-rational, which leaves a chance below 2¹⁸n·log U / Δ.
    risk = len(sources) * len(targets) * bounds.count * bounds.precision_bits << 18
    bits = risk.bit_length() + 2 * bounds.precision_bits + bounds.delta_bits + 32
    prime = sample_prime(question.key, bits, spread=2, modulus=4, index=1, remember=False)
    scalar, *weights = random_residues(question.key, prime)
    try:
        probes_a = [triple.probe(weights, False, prime) for triple in sources]
        probes_b = [triple.probe(weights, hand, prime) for triple, hand in targets]
    except ZeroDivisionError:
        raise unlucky("the sampled prime divides a denominator of a reference point") from None
    prints_a = Fingerprints(prime, bounds, scalar, probes_a)
    prints_b = Fingerprints(prime, bounds, scalar, probes_b)
    readings = [Reading(question.a, prints_a), Reading(question.b, prints_b)]
    yield from question.meter.read(readings, sources, targets, carried)

    seen = {(t.shape, value): t for t, value in zip(sources, prints_a.values(), strict=True)}
    motions = [
        source.onto(target, hand)
        for (target, hand), value in zip(targets, prints_b.values(), strict=True)
        if (source := seen.get((target.shape, value)))
    ]
    return motions, Fraction(risk, 1 << bits)
