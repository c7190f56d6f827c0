"""Groups figures around representatives, each member within T of its own.

Being within T is not transitive, so the groups depend on the order in which sets are taken. That
order is drawn from the points alone: by spread, the root mean square of the radii. Each set meets
only the representatives that an index finds for it, at the largest T of any set (`sizes.py`).

Small pairs are far quicker to fit together than one by one. So the sets are first gone through
with a guess at which will join, the pairs that this gives are fitted, and then groups are formed.
"""

from base64 import b32encode
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

from congruo.algebra.motion import Motion
from congruo.figures.decide import have_faces, tolerance_between
from congruo.figures.figure import Figure
from congruo.figures.sizes import AnySize, SameSize, Trial
from congruo.protocol.outcomes import ShapeClass, Verdict
from congruo.tolerance import decide
from congruo.tolerance.arrays import Rational, as_float
from congruo.tolerance.invariants import least_residual
from congruo.tolerance.many import decide_many
from congruo.tolerance.proof import Match
from congruo.tolerance.scaled.decide import scaled_by

_MOST_EXPECTED = 3
"""How many representatives a set is fitted to beforehand, if it is a plain copy of none."""
_MOST_AHEAD = 8


@dataclass(eq=False, slots=True)
class _Set:
    index: int
    """Its place in the input."""
    figure: Figure
    digest: bytes
    forms: list[tuple[Figure, Any]]
    """Each of the figure's forms, with what the index knows it by."""


class _Fit(NamedTuple):
    motion: Motion
    residual: float = 0.0


@dataclass(eq=False, slots=True)
class _Option:
    """A form of a set and a form of a representative, with no plain obstacle between them."""

    first: _Set
    """The representative."""
    trial: Trial
    floor: Rational
    """No motion leaves a smaller residual than this."""
    was_fitted: bool = False
    verdict: Verdict | None = None
    """A "yes", if fitting it with other pairs gave one."""
    is_ruled_out: bool = False

    def accept(self, match: Match, reflected: bool) -> None:
        answer, factor = (decide.yes(match, reflected), None), self.trial.factor
        self.verdict = (answer if factor is None else scaled_by(factor, answer))[0]


def classes(
    names: Sequence[str], figures: Sequence[Figure | None], reflect: bool, scale: bool = False
) -> list[ShapeClass]:
    """The classes, in the order of their earliest sets. Each lists its representative first."""
    sizes = (AnySize if scale else SameSize)([each for each in figures if each])
    sets = _measured(figures, sizes)
    # Bare points match on their points alone, so they must not stand for sets that have faces.
    sets.sort(
        key=lambda x: (x.figure.faces is None, sizes.rank(x.figure), x.digest, names[x.index])
    )
    found = []
    for first, members in _Grouping(sets, sizes, reflect).groups().items():
        fits = {first.index: _unmoved(first.figure.cloud.dimension)} | dict(sorted(members.items()))
        found.append((first.digest, fits))
    if empty := [index for index, each in enumerate(figures) if each is None]:
        found.append((b"", dict.fromkeys(sorted(empty, key=names.__getitem__), _unmoved(2))))
    found.sort(key=lambda each: min(each[1]))
    return [_shape_class(digest, fits, names, figures, reflect, scale) for digest, fits in found]


def _measured(figures: Sequence[Figure | None], sizes: SameSize) -> list[_Set]:
    sets = [_Set(index, each, each.digest, []) for index, each in enumerate(figures) if each]
    forms = [(each, form) for each in sets for form in each.figure.forms]
    for (each, form), indexed in zip(forms, sizes.indexed([x for _, x in forms]), strict=True):
        each.forms.append((form, indexed))
    return sets


def _unmoved(dimension: int) -> _Fit:
    return _Fit(Motion.identity(dimension))


class _Grouping:
    def __init__(self, sets: list[_Set], sizes: SameSize, reflect: bool) -> None:
        self._sets, self._sizes, self._reflect = sets, sizes, reflect
        self._known: dict[tuple[Figure, Figure], _Option | None] = {}

    def groups(self) -> dict[_Set, dict[int, _Fit]]:
        """For each representative, its other members by their places in the input."""
        expected: list[_Option] = []

        def is_likely_to_join(each: _Set, options: list[_Option]) -> bool:
            is_plain = bool(options) and options[0].floor <= options[0].trial.pair.tolerance / 16
            tried = options[: 1 if is_plain else _MOST_EXPECTED]
            expected.extend(x for x in tried if x.first.digest != each.digest)
            return is_plain or len(options) >= _MOST_EXPECTED

        self._go_through(is_likely_to_join)
        self._fit_together(expected)

        groups: dict[_Set, dict[int, _Fit]] = {}
        meshes = {each.index: each for each in self._sets if each.figure.is_mesh}
        seams = self._sizes.seams({k: each.figure for k, each in meshes.items()})

        def joins(each: _Set, options: list[_Option]) -> bool:
            with_seams = (meshes[index] for index in seams.candidates(each.index))
            for first, fit in self._fits(each, options, with_seams):
                groups[first][each.index] = fit
                return True
            seams.store(each.index)
            groups[each] = {}
            return False

        self._go_through(joins)
        return groups

    def _go_through(self, joins: Callable[[_Set, list[_Option]], bool]) -> None:
        """Shows `joins` each set with its options, the likeliest first.

        A set for which it returns false becomes a representative.
        """
        stored: list[tuple[_Set, Figure]] = []
        index = self._sizes.index()
        for each in self._sets:
            options = [
                option
                for form, indexed in each.forms
                for number in index.candidates(indexed)
                if (option := self._option(*stored[number], each, form))
            ]
            if not joins(each, sorted(options, key=lambda option: option.floor)):
                for form, indexed in each.forms:
                    index.add(indexed)
                    stored.append((each, form))

    def _option(self, first: _Set, a: Figure, each: _Set, b: Figure) -> _Option | None:
        if (a, b) not in self._known:
            counts = have_faces(a, b) or (a is first.figure and b is each.figure)
            trial = self._sizes.trial(a, b) if counts else None
            self._known[a, b] = trial and _Option(
                first, trial, least_residual(trial.pair) * trial.pair.a.unit
            )
        return self._known[a, b]

    def _fit_together(self, options: Sequence[_Option]) -> None:
        for each in options:
            each.was_fitted = True
        pairs = [each.trial.pair for each in options]
        for place, (match, reflected) in decide_many(pairs, self._reflect):
            if match:
                options[place].accept(match, reflected)
            options[place].is_ruled_out = match is None

    def _fits(
        self, each: _Set, options: list[_Option], with_seams: Iterator[_Set]
    ) -> Iterator[tuple[_Set, _Fit]]:
        for option in options:
            if option.first.digest == each.digest:
                yield option.first, _unmoved(each.figure.cloud.dimension)
        for place, option in enumerate(options):
            if not option.was_fitted:
                self._fit_together([x for x in options[place:][:_MOST_AHEAD] if not x.was_fitted])
            if option.is_ruled_out and option.trial.factor is None:
                continue
            verdict = option.verdict or option.trial.searched(self._reflect)[0]
            if verdict.motion:
                yield option.first, _Fit(verdict.motion, verdict.residual or 0.0)
        for first in with_seams:
            answer = self._sizes.sharing(first.figure, each.figure, self._reflect)
            if answer and answer[0].motion:
                yield first, _Fit(answer[0].motion, answer[0].residual or 0.0)


def _shape_class(
    digest: bytes,
    fits: dict[int, _Fit],
    names: Sequence[str],
    figures: Sequence[Figure | None],
    reflect: bool,
    scale: bool,
) -> ShapeClass:
    tolerance = max(tolerance_between(figures[index], None) for index in fits)
    asked = f"{tolerance},{reflect},scale" if scale else f"{tolerance},{reflect}"
    short = blake2b(digest + asked.encode(), digest_size=10).digest()
    # It has no method, seed or hand, so it can neither equal an exact signature nor pass for one.
    name = f"near-{b32encode(short).decode().lower()}"
    motions = [each.motion.with_scale() if scale else each.motion for each in fits.values()]
    residuals = [each.residual for each in fits.values()]
    return ShapeClass(
        name, [names[index] for index in fits], motions, residuals, as_float(tolerance)
    )
