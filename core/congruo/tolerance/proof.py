"""Turns a fit in floats into an exact motion, and checks it. Every "yes" comes from here.

A distance in floats settles a pair only when it clears T by more than the slack. Any closer, the
pair is measured exactly.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from gmpy2 import mpq

from congruo.tolerance import rational
from congruo.tolerance.arrays import CHUNK, Floats, Indexes, Rational, Rationals, lengths, rationals
from congruo.tolerance.budget import Budget
from congruo.tolerance.fit import Fit
from congruo.tolerance.pair import Pair

_MOST_CONTENDERS = 100_000
"""If more pairs than this may be the farthest apart, the residual is given as a close bound."""
_MOST_FLOAT_CONTENDERS = 64
"""The same for an array of floats, whose decimals are slow to work out."""
_EXACT_COST = 8
_PRECISE = gmpy2.context(precision=128)


class Match(NamedTuple):
    rotation: Rationals
    translation: Rationals
    matching: Indexes
    squared_residual: Rational

    @property
    def residual(self) -> Any:
        """As a float of 128 bits, whose exponent cannot overflow."""
        return _PRECISE.sqrt(self.squared_residual)

    def inverse(self) -> "Match":
        backwards = self.rotation.T
        translation, matching = -(backwards @ self.translation), np.argsort(self.matching)
        return Match(backwards, translation, matching, self.squared_residual)


class Prover:
    def __init__(self, pair: Pair, matching: Indexes, budget: Budget) -> None:
        self._pair, self._matching, self._budget = pair, matching, budget
        self._partners = pair.b.points[matching]
        self.suspects: list[int] = []
        """Rows that stood in the way, by less than floats can see."""

    def match(self, fit: Fit) -> Match | None:
        """The plainest motion tried that is within T, and at most twice as far off as the fit."""
        if fit.largest > self._pair.limit + self._pair.slack:
            return None
        for rotation, translation in self._motions(fit):
            square = self._squared_residual(rotation, translation)
            if square is not None:
                return Match(rotation, translation, self._matching, square)
        return None

    def _motions(self, fit: Fit) -> Iterator[tuple[Rationals, Rationals]]:
        pair = self._pair
        a, b, slack = pair.a, pair.b, pair.slack
        if fit.largest <= slack:
            yield from self._exact_motion()
        goal = min(pair.limit, 2 * fit.largest + slack)
        for rotation in self._rotations(fit, goal):
            room = goal - self._distances(rotation, fit.shift).max()
            if room >= -slack:
                translation = b.centre + rationals(fit.shift) * a.unit - rotation @ a.centre
                for each in (room / 2,) if room > 4 * slack else (slack, slack / 256):
                    digits = [rational.decimal_near(x, mpq(each) * a.unit) for x in translation]
                    yield rotation, np.array(digits, dtype=object)

    def _rotations(self, fit: Fit, goal: float) -> Iterator[Rationals]:
        a, slack = self._pair.a, self._pair.slack
        # A straight set leaves its fit free to spin, so no turn at all may do as well as any.
        if np.abs(self._partners[:8] - a.points[:8] - fit.shift).max() <= goal + slack:
            yield rational.identity(a.dimension)
        for room in (goal + slack, (goal - fit.largest) / 2, 0.0):
            yield rational.rotation_near(fit.rotation, room / (a.radius + slack))

    def _exact_motion(self) -> Iterator[tuple[Rationals, Rationals]]:
        a, b = self._pair.a, self._pair.b
        corners = [int(a.radii.argmax())]
        offsets = a.points - a.points[corners[0]]
        corners.append(int(lengths(offsets).argmax()))
        if a.dimension == 3:
            corners.append(int(lengths(np.cross(offsets, offsets[corners[1]])).argmax()))
        self.suspects += corners
        ours, theirs = a.exact(np.array(corners)), b.exact(self._matching[corners])
        rotation = rational.rotation_taking(ours[1:] - ours[0], theirs[1:] - theirs[0])
        if rotation is not None:
            yield rotation, theirs[0] - rotation @ ours[0]

    def _distances(self, rotation: Rationals, shift: Floats) -> Floats:
        self._budget.spend(len(self._partners) // 16)
        return lengths(self._pair.a.points @ rotation.astype(np.float64).T + shift - self._partners)

    def _squared_residual(self, rotation: Rationals, translation: Rationals) -> Rational | None:
        """None if it exceeds T²."""
        pair = self._pair
        a, b, slack = pair.a, pair.b, pair.slack
        shift = (rotation @ a.centre + translation - b.centre) / a.unit
        distances = self._distances(rotation, shift.astype(np.float64))
        largest = float(distances.max())
        if largest > pair.limit + slack:
            return None
        contenders = np.flatnonzero(distances >= largest - 2 * slack)
        bound = mpq(largest + slack) * a.unit
        most = _MOST_FLOAT_CONTENDERS if a.reading_error or b.reading_error else _MOST_CONTENDERS
        if len(contenders) > most and bound <= pair.tolerance:
            return bound**2
        worst = mpq(0)
        for start in range(0, len(contenders), CHUNK):
            rows = contenders[start : start + CHUNK]
            self._budget.spend(_EXACT_COST * len(rows))
            gaps = a.exact(rows) @ rotation.T + translation - b.exact(self._matching[rows])
            squares = (gaps * gaps).sum(axis=1)
            if (worst := max(worst, squares.max())) > pair.tolerance**2:
                self.suspects.append(int(rows[squares.argmax()]))
                return None
        return worst
