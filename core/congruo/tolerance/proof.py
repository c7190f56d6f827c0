"""Turns a fit in floats into an exact motion, and checks it. Every "yes" comes from here.

A distance in floats settles a pair only when it clears T by more than the slack. Any closer, the
pair is measured exactly. A small set costs little but NumPy's calls, so fits of one size can be
proved together: an array's first axis runs over them, and `which` picks some by their places.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.algebra.motion import Motion
from congruo.tolerance import rational
from congruo.tolerance.arrays import (
    CHUNK,
    Floats,
    Indexes,
    Rational,
    Rationals,
    as_motion,
    exactly,
    lengths,
    rationals,
    stacked,
)
from congruo.tolerance.budget import Budget
from congruo.tolerance.fit import Fit
from congruo.tolerance.pair import Pair

_MOST_CONTENDERS = 100_000
"""If more pairs than this may be the farthest apart, the residual is given as a close bound."""
_MOST_FLOAT_CONTENDERS = 64
"""The same for an array of floats, whose decimals are slow to work out."""
_CLOSE = 1.001
_EXACT_COST = 8
_PRECISE = gmpy2.context(precision=128)


class Guess(NamedTuple):
    """A matching, and a proper motion in floats. It is yet to be proved."""

    pair: Pair
    matching: Indexes
    fit: Fit


class Match(NamedTuple):
    rotation: Rationals
    translation: Rationals
    matching: Indexes
    squared_residual: Rational

    @property
    def residual(self) -> Any:
        """As a float of 128 bits, whose exponent cannot overflow."""
        return _PRECISE.sqrt(self.squared_residual)

    def motion(self, reflected: bool) -> Motion:
        """`reflected` says that the match is one of A's mirror image."""
        return as_motion(signed(self.rotation, reflected), self.translation, reflected)

    def inverse(self) -> "Match":
        backwards = self.rotation.T
        translation, matching = -(backwards @ self.translation), np.argsort(self.matching)
        return Match(backwards, translation, matching, self.squared_residual)


class Prover:
    """For guesses of one count and dimension. Each gets what it would get alone."""

    def __init__(
        self,
        guesses: Sequence[Guess],
        budget: Budget,
        closely: bool = False,
        seeks_exact: bool = True,
    ) -> None:
        """`closely` makes each motion as close as its fit, at the price of longer numbers.

        Its residual is then a close upper bound, unless the motion is exact. `seeks_exact` first
        tries for a motion with no residual at all.
        """
        self._seeks_exact = seeks_exact
        self._guesses, self._budget, self._closely = guesses, budget, closely
        self._points = stacked([pair.a.points for pair, _, _ in guesses])
        self._partners = stacked([pair.b.points[matching] for pair, matching, _ in guesses])
        self._shifts = stacked([fit.shift for _, _, fit in guesses])
        self._centres = stacked([pair.a.centre for pair, _, _ in guesses])
        self._their_centres = stacked([pair.b.centre for pair, _, _ in guesses])
        self._units = np.array([[pair.a.unit] for pair, _, _ in guesses], dtype=object)
        sizes = [(pair.limit, pair.slack, pair.a.radius, fit.largest) for pair, _, fit in guesses]
        self._limits, self._slacks, self._radii, self._misses = np.array(sizes).T
        ease = _CLOSE if closely else 2
        self._goals = np.minimum(self._limits, ease * self._misses + self._slacks)
        self._is_open = self._misses <= self._limits + self._slacks
        self._matches: list[Match | None] = [None] * len(guesses)
        self.suspects: list[list[int]] = [[] for _ in guesses]
        """For each guess, the rows that stood in the way by less than floats can see."""

    def matches(self) -> list[Match | None]:
        """The plainest motion tried that is within T, and at most twice as far off as the fit."""
        goals, slacks, misses = self._goals, self._slacks, self._misses
        if self._seeks_exact and len(which := self._open(misses <= slacks)):
            self._try_exact_motions(which)
        # A straight set leaves its fit free to spin, so no turn at all may do as well as any.
        gaps = self._partners[:, :8] - self._points[:, :8] - self._shifts[:, None]
        if len(which := self._open(np.abs(gaps).max(axis=(1, 2)) <= goals + slacks)):
            self._try(which, np.array([rational.identity(gaps.shape[2])] * len(which)))
        for rooms in (goals + slacks, (goals - misses) / 2, 0.0)[self._closely :]:
            if not len(which := self._open()):
                break
            fitted = [self._guesses[place].fit.rotation for place in which]
            angles = rooms / (self._radii + slacks)
            self._try(which, rational.rotations_near(fitted, angles[which]))
        return self._matches

    def _open(self, among: NDArray[np.bool_] | bool = True) -> Indexes:
        which: Indexes = (self._is_open & among).nonzero()[0]
        return which

    def _try_exact_motions(self, which: Indexes) -> None:
        """Tries the motions that take a few far points exactly onto their partners."""
        points, each = _picked(self._points, which), np.arange(len(which))
        corners = [lengths(points).argmax(axis=1)]
        offsets = points - points[each, corners[0], None]
        corners.append(lengths(offsets).argmax(axis=1))
        if points.shape[2] == 3:
            areas = lengths(np.cross(offsets, offsets[each, corners[1], None]))
            corners.append(areas.argmax(axis=1))
        motions = []
        for place, rows in zip(which.tolist(), np.column_stack(corners), strict=True):
            pair, matching, _ = self._guesses[place]
            self.suspects[place] += rows.tolist()
            ours, theirs = pair.a.exact(rows), pair.b.exact(matching[rows])
            rotation = rational.rotation_taking(ours[1:] - ours[0], theirs[1:] - theirs[0])
            if rotation is not None:
                motions.append((place, rotation, theirs[0] - rotation @ ours[0]))
        if motions:
            which, rotations, translations = map(np.array, zip(*motions, strict=True))
            self._check(which, rotations, translations, self._drifts(which, rotations))

    def _try(self, which: Indexes, rotations: Rationals) -> None:
        """Gives each rotation the shortest decimals for a translation that it has room for."""
        misses = self._distances(which, rotations, self._shifts[which]).max(axis=1)
        rooms = self._goals[which] - misses
        if not (has_room := rooms >= -self._slacks[which]).any():
            return
        which, rotations, rooms = which[has_room], rotations[has_room], rooms[has_room]
        slacks, units = self._slacks[which], self._units[which]
        drifts = self._drifts(which, rotations)
        translations = rationals(self._shifts[which]) * units - drifts
        is_roomy, is_tight = rooms > 4 * slacks, rooms <= 4 * slacks
        for fits, errors in ((is_roomy, rooms / 2), (is_tight, slacks), (is_tight, slacks / 256)):
            if (kept := fits & self._is_open[which]).any():
                allowed = rationals(errors[kept, None]) * units[kept]
                digits = rational.decimals_near(translations[kept], allowed)
                self._check(which[kept], rotations[kept], digits, drifts[kept])

    def _check(
        self, which: Indexes, rotations: Rationals, translations: Rationals, drifts: Rationals
    ) -> None:
        """Notes the motions that are within T. No other method notes a match."""
        shifts = (drifts + translations) / self._units[which]
        distances = self._distances(which, rotations, shifts.astype(np.float64))
        largest, slacks = distances.max(axis=1), self._slacks[which]
        contends = distances >= (largest - 2 * slacks)[:, None]
        for at in (largest <= self._limits[which] + slacks).nonzero()[0].tolist():
            place, motion = which[at], (rotations[at], translations[at])
            square = self._squared_residual(place, motion, contends[at].nonzero()[0], largest[at])
            if square is not None:
                self._matches[place] = Match(*motion, self._guesses[place].matching, square)
                self._is_open[place] = False

    def _drifts(self, which: Indexes, rotations: Rationals) -> Rationals:
        """From B's centre to A's, once that is turned."""
        turned = (rotations @ self._centres[which, :, None])[..., 0]
        drifts: Rationals = turned - self._their_centres[which]
        return drifts

    def _distances(self, which: Indexes, rotations: Rationals, shifts: Floats) -> Floats:
        self._budget.spend(len(which) * (self._points.shape[1] // 16))
        turned = _picked(self._points, which) @ rotations.astype(np.float64).swapaxes(1, 2)
        return lengths(turned + shifts[:, None] - _picked(self._partners, which))

    def _squared_residual(
        self, place: int, motion: tuple[Rationals, Rationals], contenders: Indexes, largest: float
    ) -> Rational | None:
        """None if it exceeds T². Floats gave `largest`, and left no other row in doubt."""
        (pair, matching, _), (rotation, translation) = self._guesses[place], motion
        a, b = pair.a, pair.b
        most = _MOST_FLOAT_CONTENDERS if a.reading_error or b.reading_error else _MOST_CONTENDERS
        bound = exactly(largest + pair.slack) * a.unit
        is_inexact = largest > pair.slack or not self._seeks_exact
        if (len(contenders) > most or (self._closely and is_inexact)) and bound <= pair.tolerance:
            return bound**2
        worst = mpq(0)
        for start in range(0, len(contenders), CHUNK):
            rows = contenders[start : start + CHUNK]
            self._budget.spend(_EXACT_COST * len(rows))
            gaps = a.exact(rows) @ rotation.T + translation - b.exact(matching[rows])
            squares = (gaps * gaps).sum(axis=1)
            if (worst := max(worst, squares.max())) > pair.tolerance**2:
                self.suspects[place].append(int(rows[squares.argmax()]))
                return None
        return worst


def prove(guess: Guess, budget: Budget) -> Match | None:
    """The guess as an exact motion within T. None does not prove that there is none."""
    return Prover([guess], budget).matches()[0]


def signed(matrix: Rationals, reflected: bool) -> Rationals:
    """Turns a motion's matrix into the rotation that follows the mirroring, or back."""
    return matrix * ([1] * (len(matrix) - 1) + [-1]) if reflected else matrix


def _picked(points: Floats, which: Indexes) -> Floats:
    """One set alone may be large, so it is not copied."""
    return points if len(which) == len(points) else points[which]
