"""The last steps of all three 2D comparisons, which turn two anchors into a tested motion.

An anchor is a λ ≠ 0 that a rotation ρ multiplies by ρᵏ, so ρ solves xᵏ = λ_B/λ_A.

1. Root recovery. The rotations of F_p[i] are the four quarter turns times a group of odd order
   q = (p + 1)/4. If gcd(k, q) = 1, the root in that group is unique.
2. Rational reconstruction. A true ρ is 2¹⁰U¹⁶-rational, and its shift t is 2²²U³⁵-rational.
3. The third pass tests each candidate by fingerprint. Within those bounds a coordinate of
   ρa + t − b has a numerator below 2³⁴U⁵⁵ < p, so equality mod p is equality.

Every step commutes with a true motion under any such prime, so a "no" is certain. A "yes" rests
on the probe alone, so the probe is fresh, and the prime may come from the seed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from gmpy2 import mpz

from congruo.algebra.field import fresh_key
from congruo.algebra.motion import ModularMotion, Motion
from congruo.auto.plane.gaussian import Gaussian, conjugate, divided, norm, power, quarter_turns
from congruo.auto.reconstruct import rational
from congruo.paper.centroid import Centroid
from congruo.paper.fingerprints import Fingerprints, random_residues
from congruo.paper.verdicts import Question, no, yes
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading


@dataclass(frozen=True, slots=True)
class Anchors:
    a: Gaussian
    b: Gaussian
    exponent: int
    """k, which is coprime to q; or 0 where all of A is on one spot, so that any rotation does."""


def identify(
    question: Question, centroid_a: Centroid, centroid_b: Centroid, anchors: Anchors
) -> Algorithm[Verdict]:
    prime, bounds = centroid_a.prime, question.bounds
    if norm(anchors.a, prime) != norm(anchors.b, prime):
        return no("their anchors differ in length")
    scalar, *probe = random_residues(fresh_key(), prime)[:3]
    motions, probes = [], []
    for modular in _candidates(centroid_a, centroid_b, anchors, question.reflect):
        if motion := _reconstructed(modular, bounds.precision_bits):
            motions.append(motion)
            probes.append(modular.apply(probe))
    if not motions:
        return no("no rational motion takes one anchor onto the other")

    of_a = Fingerprints(prime, bounds, scalar, [probe])
    of_b = Fingerprints(prime, bounds, scalar, probes)
    yield from question.meter.read([Reading(question.a, of_a), Reading(question.b, of_b)], motions)
    (wanted,) = of_a.values()
    fitting = [g for g, value in zip(motions, of_b.values(), strict=True) if value == wanted]
    if not fitting:
        return no("their anchors agree, but no motion matches their points one to one")
    return yes(fitting, Fraction(len(motions) * bounds.count, int(prime)))


def roots(value: Gaussian, exponent: int, prime: mpz) -> list[Gaussian]:
    """Four rotations, among which is every rotation x with x^exponent = value."""
    order = (prime + 1) // 4
    return quarter_turns(power(value, 4 * pow(4 * exponent, -1, order), prime), prime)


def _candidates(
    centroid_a: Centroid, centroid_b: Centroid, anchors: Anchors, reflect: bool
) -> Iterator[ModularMotion]:
    prime = centroid_a.prime
    for reflected in (False, True) if reflect and anchors.exponent else (False,):
        rotations = [(1, 0)]
        if anchors.exponent:
            # The mirror image's passes would give the conjugate of each of A's sums and products.
            source = conjugate(anchors.a, prime) if reflected else anchors.a
            rotations = roots(divided(anchors.b, source, prime), anchors.exponent, prime)
        for cos, sin in rotations:
            matrix = ((cos, sin), (sin, -cos)) if reflected else ((cos, -sin), (sin, cos))
            yield ModularMotion.taking(
                centroid_a.residues, centroid_b.residues, matrix, reflected, prime
            )


def _reconstructed(modular: ModularMotion, precision_bits: int) -> Motion | None:
    turn_bits, shift_bits = 10 + 16 * precision_bits, 22 + 35 * precision_bits
    (cos, _), (sin, _) = modular.matrix
    turn = _bounded((cos, sin), modular.prime, turn_bits)
    if turn is None or turn[0] ** 2 + turn[1] ** 2 != 1:
        return None
    shift = _bounded(modular.translation, modular.prime, shift_bits)
    if shift is None:
        return None
    c, s = turn
    matrix = ((c, s), (s, -c)) if modular.reflected else ((c, -s), (s, c))
    return Motion(matrix, shift, modular.reflected)


def _bounded(residues: tuple[int, ...], prime: int, bits: int) -> tuple[Fraction, ...] | None:
    numbers = []
    for each in residues:
        number = rational(int(each), int(prime))
        if number is None or max(abs(number.numerator), number.denominator) > 1 << bits:
            return None
        numbers.append(number)
    return tuple(numbers)
