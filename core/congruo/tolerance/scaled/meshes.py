"""Meshes of two sizes, where vertices may share a partner.

Sharing moves the centroid, and with it every radius. So the scale comes from the welded vertices,
which pair off one to one if both meshes are tidy. Without that, a "no" is not proved.
"""

from collections.abc import Mapping

from gmpy2 import mpq

from congruo.protocol.outcomes import Verdict
from congruo.tolerance.arrays import Rational, exactly
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import Answer
from congruo.tolerance.meshes import decide as rigid
from congruo.tolerance.meshes.index import diameter
from congruo.tolerance.meshes.welding import if_tidy
from congruo.tolerance.pair import Test, any_matching
from congruo.tolerance.rational import number_near
from congruo.tolerance.scaled import decide as one_to_one
from congruo.tolerance.scaled.decide import scaled_by

_OPEN = (
    "some vertices lie within a few tolerances of each other, and no scale was shown to fit or "
    "ruled out; a smaller tolerance helps"
)


def sharing(
    a: Cloud, b: Cloud, tolerance: Rational, reflect: bool, accepts: Test = any_matching
) -> Answer | None:
    """For a tolerance above 0. None if no vertices are close enough to share a partner."""
    if not a.radius or not b.radius:
        return None
    # A radius lies between half the diameter and the whole, so this is off by at most twice.
    rough = b.exact_radius / a.exact_radius
    ours, theirs = if_tidy(a, 2 * tolerance / rough), if_tidy(b, tolerance)
    if ours and theirs and 4 * ours.width * rough <= tolerance:
        if not ours.width and not theirs.width:
            return None
        verdict, _ = one_to_one.decide(ours.cloud, theirs.cloud, tolerance + theirs.width, reflect)
        if verdict.congruent is False:
            return rigid.unlike_when_welded(verdict)
        scale = verdict.motion and verdict.motion.scale
    else:
        scale = sum(diameter(b, mpq(0))) / (sum(diameter(a, mpq(0))) or 1)
    if scale and scale < 1e300:
        share = float(min(tolerance / (64 * b.exact_radius), 0.01))
        factor = number_near(exactly(scale), share)
        answer = rigid.sharing(a.resized(factor), b, tolerance, reflect, accepts)
        if answer and answer[0]:
            return scaled_by(factor, answer)
    return Verdict(algorithm="tolerance", congruent=None, reason=_OPEN), None


class SeamIndex:
    """As `MeshIndex`, at any scale. Tidy meshes go by their counts of welded vertices."""

    def __init__(self, meshes: Mapping[int, tuple[Cloud, Rational]]) -> None:
        """Each mesh goes by a number, and comes with its tolerance. None is stored yet."""
        tidy = {n: if_tidy(mesh, within) for n, (mesh, within) in meshes.items() if within}
        self._counts = {n: len(found.cloud) if found else None for n, found in tidy.items()}
        self._seamless = {n for n, found in tidy.items() if found and not found.width}
        self._stored: list[int] = []
        self._stored_with_seams: list[int] = []

    def store(self, number: int) -> None:
        if number in self._counts:
            self._stored.append(number)
            if number not in self._seamless:
                self._stored_with_seams.append(number)

    def candidates(self, number: int) -> list[int]:
        if number not in self._counts:
            return []
        own = self._counts[number]
        stored = self._stored_with_seams if number in self._seamless else self._stored
        return [each for each in stored if own is None or self._counts[each] in (own, None)]
