"""Is one figure a copy of another?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.figures import precision
from congruo.figures.faces import FaceTest
from congruo.figures.figure import Figure, simplify
from congruo.protocol.outcomes import Verdict
from congruo.tolerance import decide as one_to_one
from congruo.tolerance.arrays import Indexes, Rational, as_arrays, as_float
from congruo.tolerance.meshes import decide as meshes
from congruo.tolerance.pair import Pair, any_matching
from congruo.tolerance.scaled import decide as scaled
from congruo.tolerance.scaled import meshes as scaled_meshes

_ZERO = mpq(0)
_SKEW = np.array([1, 1 / np.pi, 1 / np.e**2])


def tolerance_between(a: Figure | None, b: Figure | None) -> Rational:
    return max(_ZERO, a.tolerance if a else 0, b.tolerance if b else 0)


def have_faces(a: Figure, b: Figure) -> bool:
    """Whether faces count between the two. Against a bare set of points they do not."""
    if a.faces is None or b.faces is None or a.faces.is_outline != b.faces.is_outline:
        return False
    return bool(a.faces or b.faces)


def face_test(a: Figure, b: Figure) -> FaceTest | None:
    """The test that a matching of their rows must pass. None where only the points count."""
    if not have_faces(a, b):
        return None
    return FaceTest(a, b, tolerance_between(a, b))


def forms(a: Figure, b: Figure) -> Iterator[tuple[Figure, Figure]]:
    """The pairs of which any may match: the figures themselves first, and the simplest last."""
    if not have_faces(a, b):
        return iter([(a, b)])
    return ((ours, theirs) for ours in a.forms for theirs in b.forms)


def for_size_of(a: Figure, b: Figure) -> Figure:
    """Figure a, with its own precision resized as a would be to fit b."""
    if not a.is_own_precision:
        return a
    tolerance = precision.resized(a.tolerance, _rough_scale(a, b))
    simpler = [replace(form, tolerance=tolerance) for form in a.simpler]
    return replace(a, tolerance=tolerance, simpler=simpler)


def decide(a: Figure | None, b: Figure | None, reflect: bool, scale: bool = False) -> Verdict:
    """None is an empty set. A "yes" has a `matching`."""
    if scale and a and b:
        a = _straightened_for(a, b) if a.faces and not a.is_own_precision else for_size_of(a, b)
    tolerance = tolerance_between(a, b)
    return replace(_decide(a, b, tolerance, reflect, scale), tolerance=as_float(tolerance))


def _rough_scale(a: Figure, b: Figure) -> Rational:
    ours, theirs = a.cloud.exact_radius, b.cloud.exact_radius
    return theirs / ours if ours and theirs else mpq(1)


def _straightened_for(a: Figure, b: Figure) -> Figure:
    """Whether a vertex lies on a straight edge is judged at the size of the second."""
    own = replace(a, tolerance=a.tolerance / _rough_scale(a, b), simpler=[])
    simplify([own])
    return replace(a, simpler=[replace(form, tolerance=a.tolerance) for form in own.simpler])


def _decide(
    a: Figure | None, b: Figure | None, tolerance: Rational, reflect: bool, scale: bool
) -> Verdict:
    method = scaled.decide if scale else one_to_one.decide
    if a is None or b is None:
        verdict, _ = method(a.cloud if a else None, b.cloud if b else None, tolerance, reflect)
        return replace(verdict, matching=() if verdict else None)
    sharing = scaled_meshes.sharing if scale else meshes.sharing
    failures: list[tuple[bool, bool, int, Verdict]] = []
    for ours, theirs in forms(a, b):
        test = face_test(ours, theirs)
        question = ours.cloud, theirs.cloud, tolerance, reflect, test or any_matching
        verdict, rows = method(*question)
        if not verdict and tolerance and a.is_mesh and b.is_mesh:
            verdict, rows = sharing(*question) or (verdict, rows)
        if ours is not a or theirs is not b:
            reason = f"without the vertices on straight edges, {verdict.reason}"
            verdict = replace(verdict, reason=reason)
        if rows is not None:
            partners = dict(zip(ours.numbers.tolist(), theirs.numbers[rows].tolist(), strict=True))
            matching = tuple(map(partners.get, range(len(a.cloud))))
            return _with_faces(replace(verdict, matching=matching), a, test)
        points_fit = test is not None and test.was_asked
        verdict = _only_points_fit(verdict, a) if points_fit else _points_differ(verdict, test)
        failures.append((verdict.congruent is None, points_fit, len(failures), verdict))
    # The most telling: an undecided form, or else one whose points fit, or else the simplest.
    return max(failures)[-1]


def from_exact(a: Figure | None, b: Figure | None, exact: Verdict) -> Verdict | None:
    """The figures' verdict, if the exact verdict on their points settles it."""
    if a is None or b is None:
        return exact
    test = face_test(a, b)
    if exact.motion is None:
        is_final = not (tolerance_between(a, b) or (test and (a.simpler or b.simpler)))
        return _points_differ(exact, test) if is_final else None
    fits = test is None or ((rows := _partners(a, b, exact.motion)) is not None and test(rows))
    return _with_faces(exact, a, test) if fits else None


def _partners(a: Figure, b: Figure, motion: Motion) -> Indexes | None:
    """For each row of a, the row of b that an exact motion takes it to.

    Both are sorted along one direction, which needs no tree. None if rounding upsets that order.
    """
    pair = Pair.of(a.cloud, b.cloud, mpq(0))
    moved = pair.in_floats(*as_arrays(motion)).moved(pair.a.points)
    direction = _SKEW[: pair.a.dimension]
    ours = np.lexsort((moved @ direction, pair.a.kinds))
    rows = np.empty_like(ours)
    rows[ours] = np.lexsort((pair.b.points @ direction, pair.b.kinds))
    return rows if np.abs(pair.b.points[rows] - moved).max() <= pair.slack else None


def _with_faces(verdict: Verdict, a: Figure, test: FaceTest | None) -> Verdict:
    if test is None:
        return verdict
    if not a.is_mesh:
        return replace(verdict, reason=f"{verdict.reason}, and their edges match")
    which = "surfaces match, though cut into other faces" if test.is_by_surface else "faces match"
    return replace(verdict, reason=f"{verdict.reason}, and their {which}")


def _only_points_fit(verdict: Verdict, a: Figure) -> Verdict:
    faces = "faces" if a.is_mesh else "edges"
    if verdict.congruent is None:
        reason = f"their points match, but no motion was shown to fit their {faces}, or ruled out"
    else:
        reason = (
            f"only their {faces} differ: their points match, but no such motion fits the {faces}"
        )
    return replace(verdict, reason=reason, try_diff=False)


def _points_differ(verdict: Verdict, test: FaceTest | None) -> Verdict:
    if test is None or verdict.congruent is None:
        return verdict
    return replace(verdict, reason=f"their points differ: {verdict.reason}")
