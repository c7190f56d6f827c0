"""Every motion that takes a set to within T of itself, where its points lie more than 2T apart.

The frames propose a rotation for each place that the anchors may go to, and the search proves it
or rules it out. That is slow, so the products of the permutations found so far are fitted and
proved together, and the search passes over those. It then has only a few generators to find.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from gmpy2 import mpq

from congruo.errors import Code, Error
from congruo.protocol import interrupt
from congruo.tolerance import rational
from congruo.tolerance.arrays import Indexes, Rational
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.decide import RESERVE
from congruo.tolerance.fit import least_squares_of_each
from congruo.tolerance.frames import Candidates
from congruo.tolerance.neighbourhoods import Neighbourhoods
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover, signed
from congruo.tolerance.search import Search
from congruo.tolerance.symmetry.groups import Element, is_maximal

MOST_IMAGES = 64_000_000
"""A limit on the number of motions times the number of points."""

_NARROW = mpq(1, 4)
_MOST_TOGETHER = 256
_POINTS_TOGETHER = 1 << 18


class Motions:
    def __init__(self, pair: Pair) -> None:
        """The pair holds one set twice."""
        self._pairs = pair, pair.in_hand(reflected=True)
        self._budget = Budget(RESERVE)
        identity = Element.of(False, np.arange(len(pair.a)))
        self.proved = {identity: unmoved(pair.a.dimension, identity.images)}
        """The match of an element that reflects starts from the set's mirror image."""
        self.is_closed = True
        """Whether they form a group."""
        self.is_open = False
        """Whether some rotation was neither proved nor ruled out."""
        self.is_ambiguous = False
        """Whether points lie so close that one rotation may stand for two permutations."""
        self._generators: list[Element] = []
        self._unproved: set[Element] = set()
        try:
            self._search_all()
        except Exhausted:
            self.is_open, self.is_closed = True, False

    def _search_all(self) -> None:
        widest = [_EverySearch(pair, mpq(1), self._budget) for pair in self._pairs]
        self.is_ambiguous = any(search.is_ambiguous for search in widest)
        if self.is_ambiguous:
            # A narrow search has far fewer rotations to try, and finds most generators.
            for reflected in (False, True):
                self._search(_EverySearch(self._pairs[reflected], _NARROW, self._budget), reflected)
            self.is_open = False
        for reflected in (False, True):
            self._search(widest[reflected], reflected)

    def _search(self, search: "_EverySearch", reflected: bool) -> None:
        if self._has_all(reflected):
            return
        search.pass_over(search.anchors, self.proved, reflected)
        for partners, match in search.attempts():
            element = match and Element.of(reflected, match.matching)
            if match and element and element not in self.proved:
                search.pass_over(search.anchors, self._with_products(element, match), reflected)
                self.is_closed = self._unproved <= self.proved.keys()
                if self._has_all(reflected):
                    return
            elif match or search.is_open:
                self.is_open = True
                if match or not search.came_close:
                    # These partners, under any rotation of the set, would be as slow and as
                    # fruitless.
                    search.pass_over(partners, self.proved, reflected=False)

    def _has_all(self, reflected: bool) -> bool:
        """Whether a point group has room for no more motions of this hand."""
        rotations = [each for each in self.proved if not each.reflected]
        has_both = len(rotations) < len(self.proved)
        return self.is_closed and (has_both or not reflected) and is_maximal(rotations)

    def _with_products(self, generator: Element, match: Match) -> list[Element]:
        """Adds the element and those of its products that fit, and returns what was added."""
        known, size = len(self.proved), len(generator.images)
        self.proved[generator] = match._replace(matching=generator.images)
        self._generators.append(generator)
        together = max(1, min(_MOST_TOGETHER, _POINTS_TOGETHER // size))
        waiting = list(self.proved)
        while waiting:
            fresh: set[Element] = set()
            while waiting and len(fresh) < together:
                waiting += self._products(waiting.pop(), fresh)
            if (len(self.proved) + len(fresh)) * size > MOST_IMAGES:
                raise Error(
                    Code.LIMIT_EXCEEDED,
                    f"the set has over {len(self.proved):,} symmetries of {size:,} points each, "
                    f"and their product may be at most {MOST_IMAGES:,}; use fewer points",
                )
            for reflected in (False, True):
                self._prove(sorted(each for each in fresh if each.reflected == reflected))
            waiting = [each for each in waiting if each in self.proved]
        return list(self.proved)[known:]

    def _products(self, element: Element, fresh: set[Element]) -> Iterator[Element]:
        """Yields the element's new products with the generators.

        A product of two exact motions is exact, and so proved. Any other is added to `fresh`.
        """
        interrupt.check()
        own = self.proved.get(element)
        for generator in self._generators:
            product = generator.after(element)
            if product in self.proved or product in fresh or product in self._unproved:
                continue
            then = self.proved[generator]
            if own and not own.squared_residual and not then.squared_residual:
                outer = signed(then.rotation, generator.reflected)
                rotation = signed(
                    outer @ signed(own.rotation, element.reflected), product.reflected
                )
                translation = outer @ own.translation + then.translation
                self.proved[product] = Match(rotation, translation, product.images, mpq(0))
            else:
                fresh.add(product)
            yield product

    def _prove(self, elements: list[Element]) -> None:
        """Fits and proves these elements, which must all have one hand."""
        if not elements:
            return
        pair = self._pairs[elements[0].reflected]
        partners = pair.b.points[np.array([each.images for each in elements])]
        fits = least_squares_of_each(np.broadcast_to(pair.a.points, partners.shape), partners)
        guesses = [Guess(pair, each.images, fit) for each, fit in zip(elements, fits, strict=True)]
        # Some generator is not exact, so an exact motion here would not lower the group's residual.
        matches = Prover(guesses, self._budget, closely=True, seeks_exact=False).matches()
        for each, match in zip(elements, matches, strict=True):
            if match:
                self.proved[each] = match
            else:
                self._unproved.add(each)


class _EverySearch(Search):
    """Goes on after a match."""

    _proves_closely = True

    def __init__(self, pair: Pair, share: Rational, budget: Budget) -> None:
        super().__init__(pair, share, budget, False, Neighbourhoods(pair))
        self.anchors = self._a.rows[self._frames.anchors]
        self.is_ambiguous = self._b.separation <= 2 * self._widest
        self._known: set[tuple[int, ...]] = set()

    @property
    def came_close(self) -> bool:
        return self.closest <= 2 * self._pair.limit

    def pass_over(self, rows: Indexes, elements: Iterable[Element], reflected: bool) -> None:
        """The images of these rows, under the elements of one hand, are no partners to try."""
        images = (each.images[rows] for each in elements if each.reflected == reflected)
        self._known.update(tuple(each.tolist()) for each in images)

    def attempts(self) -> Iterator[tuple[Indexes, Match | None]]:
        """The anchors' partners, and what came of them. `is_open` tells of the last alone."""
        for rotations, partners in self._frames.candidates():
            is_new = self._are_new(partners)
            left = Candidates(rotations[is_new], partners[is_new])
            for rotation, own in self._probes.survivors(left):
                if self._are_new(own[None])[0]:
                    self.is_open, self.closest = False, math.inf
                    yield self._b.rows[own], self._try(rotation, own)

    def _are_new(self, partners: Indexes) -> list[bool]:
        return [tuple(rows) not in self._known for rows in self._b.rows[partners].tolist()]


def unmoved(dimension: int, rows: Indexes) -> Match:
    identity = rational.identity(dimension)
    return Match(identity, identity[0] * 0, rows, mpq(0))
