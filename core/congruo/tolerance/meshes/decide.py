"""Does a motion bring each vertex of either mesh within T of a vertex of the other?

The caller first matches the vertices one to one, like any points. Where none are close, that is
all. Otherwise:

1. Two tidy meshes are welded, and their clumps matched one to one. A "no" there is a proof.
2. Other meshes are welded more finely, which can only find a motion.
3. What is still open is searched as it is.
"""

from collections.abc import Iterator
from dataclasses import replace

from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.protocol.outcomes import Verdict
from congruo.tolerance import decide as one_to_one
from congruo.tolerance.arrays import Rational, as_arrays
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import Answer
from congruo.tolerance.meshes.partners import proved
from congruo.tolerance.meshes.search import SharedSearch
from congruo.tolerance.meshes.welding import if_tidy, welded
from congruo.tolerance.pair import Pair, Test, any_matching
from congruo.tolerance.proof import Match, signed

_FINE_SHARES = (mpq(1, 2), mpq(1, 32), mpq(1, 1024))
_CLAIM = "every vertex of each mesh to within {} of a vertex of the other, which several may share"


def sharing(
    a: Cloud, b: Cloud, tolerance: Rational, reflect: bool, accepts: Test = any_matching
) -> Answer | None:
    """For a tolerance above 0. None if no vertices are close enough to share a partner."""
    pair = Pair.of(a, b, tolerance, accepts)
    ours, theirs = if_tidy(a, tolerance), if_tidy(b, tolerance)
    if ours and theirs:
        if not ours.width and not theirs.width:
            return None
        wider = tolerance + min(ours.width, theirs.width)
        verdict, _ = one_to_one.decide(ours.cloud, theirs.cloud, wider, reflect)
        if verdict.congruent is False:
            return unlike_when_welded(verdict)
        motions = iter([verdict.motion] if verdict.motion else [])
    else:
        motions = _finely_welded(a, b, tolerance, reflect)
    for motion in motions:
        if answer := _from_motion(pair, motion):
            return answer
    return _searched(pair, reflect)


def unlike_when_welded(verdict: Verdict) -> Answer:
    return replace(verdict, reason=f"with their close vertices welded, {verdict.reason}"), None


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
    pair, (matrix, translation) = pair.in_hand(motion.reflected), as_arrays(motion)
    fit = pair.in_floats(signed(matrix, motion.reflected), translation)
    try:
        match = proved(pair, fit, _budget(pair))
    except Exhausted:
        return None
    return _yes(match, motion.reflected) if match and pair.accepts(match.matching) else None


def _searched(pair: Pair, reflect: bool) -> Answer:
    is_open = False
    for reflected in (False, True) if reflect else (False,):
        facing = pair.in_hand(reflected)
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
    work = one_to_one.work_for(len(pair.a) + len(pair.b))
    return Budget(work, pair.b.sites.crowd(pair.limit))


def _yes(match: Match, reflected: bool) -> Answer:
    return one_to_one.yes(match, reflected, _CLAIM), match.matching
