"""The answers of the paper's comparisons."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from congruo.algebra.motion import Motion
from congruo.auto.compare import error_bound
from congruo.paper.meter import Meter
from congruo.paper.scope import Bounds, check_covered
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet


@dataclass(frozen=True, slots=True)
class Question:
    """Two sets with the same number of points, which is not 0."""

    a: SketchedSet
    b: SketchedSet
    reflect: bool
    bounds: Bounds
    meter: Meter
    key: bytes
    """The seed's. Anyone may know it, so no chance of a wrong verdict may rest on it."""


@dataclass(frozen=True, slots=True)
class Comparer:
    """An algorithm, with the checks and the reporting that all of them share."""

    name: str
    decide: Callable[[Question], Algorithm[Verdict]]
    dimension: int
    deletes: bool

    def __call__(self, a: SketchedSet, b: SketchedSet, options: Options) -> Algorithm[Verdict]:
        check_covered(self.name, a, b, dimension=self.dimension, deletes=self.deletes)
        bits = a.count.bit_length() + b.count.bit_length()
        if a.count != b.count:
            verdict = no(f"they have {a.count:,} and {b.count:,} points")
        elif a.count == 0:
            chance = error_bound(Fraction(1, a.field.prime))
            motion = Motion.identity(self.dimension)
            verdict = Verdict(
                congruent=True, reason="both are empty", motion=motion, error_bound=chance
            )
        else:
            bounds = Bounds.of(a, b, options.delta)
            meter = Meter(bounds.precision_bits)
            question = Question(a, b, options.reflect, bounds, meter, a.field.key)
            verdict = yield from self.decide(question)
            bits = meter.peak_bits
        return replace(verdict, algorithm=self.name, peak_state_bits=bits)


def no(reason: str, chance: float = 0.0) -> Verdict:
    return Verdict(congruent=False, reason=reason, error_bound=chance)


def yes(motions: Iterable[Motion], chance: Fraction) -> Verdict:
    """A "yes" with one of these motions: a rotation if there is any, then the smallest turn."""
    motion = max(motions, key=_preference)
    kind = "a reflection" if motion.reflected else "a rotation"
    reason = f"{kind} and a shift take every point onto its partner"
    return Verdict(congruent=True, reason=reason, motion=motion, error_bound=error_bound(chance))


def _preference(motion: Motion) -> tuple[object, ...]:
    matrix = motion.matrix
    return not motion.reflected, sum(row[i] for i, row in enumerate(matrix)), matrix[1][0], matrix
