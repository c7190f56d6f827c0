"""Does a motion bring each vertex of either mesh within T of a vertex of the other?

1. The vertices are matched one to one, like any points. Where none are close, that is all.
2. Two tidy meshes are welded, and their clumps matched one to one. A "no" there is a proof.
3. Other meshes are welded more finely, which can only find a motion.
4. What is still open is searched as it is.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.protocol.outcomes import Verdict
from congruo.tolerance import decide as one_to_one
from congruo.tolerance.arrays import Rational, rationals
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import Answer
from congruo.tolerance.fit import Fit
from congruo.tolerance.meshes.partners import proved
from congruo.tolerance.meshes.search import SharedSearch
from congruo.tolerance.meshes.welding import if_tidy, welded
from congruo.tolerance.pair import Pair, Test, any_matching
from congruo.tolerance.proof import Match

_FINE_SHARES = (mpq(1, 2), mpq(1, 32), mpq(1, 1024))
_CLAIM = "every vertex of each mesh to within {} of a vertex of the other, which several may share"


def decide(
    a: Cloud | None,
    b: Cloud | None,
    tolerance: Rational,
    reflect: bool,
    accepts: Test = any_matching,
) -> Answer:
    """The verdict, and after a "yes" a row of b for each row of a."""
    plain = one_to_one.decide(a, b, tolerance, reflect, accepts)
    if plain[0] or a is None or b is None or not tolerance:
        return plain
    return sharing(a, b, tolerance, reflect, accepts) or plain


def sharing(
    a: Cloud, b: Cloud, tolerance: Rational, reflect: bool, accepts: Test = any_matching
) -> Answer | None:
    """None if no vertices are close enough to share a partner."""
    pair = Pair.of(a, b, tolerance, accepts)
    ours, theirs = if_tidy(a, tolerance), if_tidy(b, tolerance)
    if ours and theirs:
        if not ours.width and not theirs.width:
            return None
        wider = tolerance + min(ours.width, theirs.width)
        verdict, _ = one_to_one.decide(ours.cloud, theirs.cloud, wider, reflect)
        if verdict.congruent is False:
            reason = f"with their close vertices welded, {verdict.reason}"
            return replace(verdict, reason=reason), None
        motions = iter([verdict.motion] if verdict.motion else [])
    else:
        motions = _finely_welded(a, b, tolerance, reflect)
    for motion in motions:
        if answer := _from_motion(pair, motion):
            return answer
    return _searched(pair, reflect)


def _finely_welded(a: Cloud, b: Cloud, tolerance: Rational, reflect: bool) -> Iterator[Motion]:
    """Motions between the meshes, welded at each of several steps.

    A single step might join two vertices in one mesh, and just fail to in the other.
    """
    tried = {(len(a), len(b))}
    for share in _FINE_SHARES:
        ours, theirs = welded(a, share * tolerance), welded(b, share * tolerance)
        if ours and theirs and (counts := (len(ours.cloud), len(theirs.cloud))) not in tried:
            tried.add(counts)
            if motion := one_to_one.decide(ours.cloud, theirs.cloud, tolerance, reflect)[0].motion:
                yield motion


def _from_motion(pair: Pair, motion: Motion) -> Answer | None:
    matrix = rationals(np.array(motion.matrix, dtype=object))
    translation = rationals(np.array(motion.translation, dtype=object))
    shift = (matrix @ pair.a.centre + translation - pair.b.centre) / pair.a.unit
    if motion.reflected:
        pair, matrix = replace(pair, a=pair.a.mirrored()), matrix * (1, 1, -1)
    fit = Fit(matrix.astype(np.float64), shift.astype(np.float64), math.inf)
    try:
        match = proved(pair, fit, _budget(pair))
    except Exhausted:
        return None
    return _yes(match, motion.reflected) if match and pair.accepts(match.matching) else None


def _searched(pair: Pair, reflect: bool) -> Answer:
    is_open = False
    for reflected in (False, True) if reflect else (False,):
        facing = replace(pair, a=pair.a.mirrored()) if reflected else pair
        search = SharedSearch(facing, _budget(pair))
        if match := search.run():
            return _yes(match, reflected)
        is_open |= search.is_open
    claim = _CLAIM.format("the tolerance")
    if is_open:
        reason = f"no motion was shown to take {claim}, and not every one could be ruled out"
    else:
        motions = "rotation or reflection" if reflect else "rotation"
        reason = f"an exhaustive search rules out every {motions} that could take {claim}"
    return Verdict(algorithm="tolerance", congruent=None if is_open else False, reason=reason), None


def _budget(pair: Pair) -> Budget:
    work = one_to_one.WORK + one_to_one.WORK_PER_POINT * (len(pair.a) + len(pair.b))
    return Budget(work, pair.b.sites.crowd(pair.limit))


def _yes(match: Match, reflected: bool) -> Answer:
    return one_to_one.yes(match, reflected, _CLAIM), match.matching
