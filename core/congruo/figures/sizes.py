"""What grouping asks of figures: for copies of the same size, and for copies of any size."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from gmpy2 import mpq

from congruo.figures.decide import face_test, for_size_of, tolerance_between
from congruo.figures.figure import Figure
from congruo.tolerance import decide
from congruo.tolerance.arrays import Rational, Rationals, alike, exactly
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import Answer
from congruo.tolerance.index import lengths_of_each
from congruo.tolerance.invariants import obstacle
from congruo.tolerance.meshes.decide import sharing
from congruo.tolerance.meshes.index import MeshIndex
from congruo.tolerance.pair import Pair, any_matching
from congruo.tolerance.scaled import meshes as scaled_meshes
from congruo.tolerance.scaled.decide import Scales
from congruo.tolerance.scaled.index import Sized, SizedIndex
from congruo.tolerance.variants import Index, Indexed


class Trial(NamedTuple):
    """Two figures with no plain obstacle between them."""

    pair: Pair
    searched: Callable[[bool], Answer]
    """The full search for this pair. Its argument is `reflect`."""
    factor: Rational | Rationals | None = None
    """What cloud A was resized by. Another factor may fit where this one does not."""


class SameSize:
    def __init__(self, figures: Sequence[Figure]) -> None:
        self._tolerance = mpq(max((each.tolerance for each in figures), default=0))

    def rank(self, figure: Figure) -> Rational:
        """Figures are taken by rising rank, so a low one is likely to stand for its class."""
        return _spread(figure.cloud)

    def indexed(self, forms: Sequence[Figure]) -> list[Any]:
        """For each form, what `index` stores it and looks it up by."""
        clouds = [form.cloud for form in forms]
        return list(map(Indexed, clouds, [self._tolerance] * len(clouds), _lengths(clouds)))

    def index(self) -> Index | SizedIndex:
        return Index()

    def seams(self, meshes: Mapping[int, Figure]) -> MeshIndex | scaled_meshes.SeamIndex:
        return MeshIndex({k: each.cloud for k, each in meshes.items()}, self._tolerance)

    def trial(self, a: Figure, b: Figure) -> Trial | None:
        pair = Pair.of(a.cloud, b.cloud, tolerance_between(a, b), face_test(a, b) or any_matching)
        return None if obstacle(pair) else Trial(pair, partial(decide.searched, pair))

    def sharing(self, a: Figure, b: Figure, reflect: bool) -> Answer | None:
        return _sharing(sharing, a, b, reflect)


class AnySize(SameSize):
    def __init__(self, figures: Sequence[Figure]) -> None:
        own = [each for each in figures if each.is_own_precision and each.tolerance]
        self._coarsest = max((each.tolerance / each.cloud.exact_radius for each in own), default=0)
        """The largest own precision, as a share of its figure's radius."""

    def rank(self, figure: Figure) -> Rational:
        """The largest stands for its class, since enlarging a set enlarges its errors."""
        return -_spread(figure.cloud)

    def indexed(self, forms: Sequence[Figure]) -> list[Any]:
        sized = [Sized(form.cloud, self._widest(form)) for form in forms]
        for each, lengths in zip(sized, _lengths([each.cloud for each in sized]), strict=True):
            each.measured = lengths
        return sized

    def index(self) -> Index | SizedIndex:
        return SizedIndex()

    def seams(self, meshes: Mapping[int, Figure]) -> MeshIndex | scaled_meshes.SeamIndex:
        return scaled_meshes.SeamIndex({k: (x.cloud, self._widest(x)) for k, x in meshes.items()})

    def trial(self, a: Figure, b: Figure) -> Trial | None:
        if a.cloud.census != b.cloud.census:
            return None
        a = for_size_of(a, b)
        scales = Scales(a.cloud, b.cloud, tolerance_between(a, b), face_test(a, b) or any_matching)
        return None if scales.obstacle else Trial(scales.pair(), scales.searched, scales.factor)

    def sharing(self, a: Figure, b: Figure, reflect: bool) -> Answer | None:
        return _sharing(scaled_meshes.sharing, for_size_of(a, b), b, reflect)

    def _widest(self, figure: Figure) -> Rational:
        """The largest tolerance that it has beside any figure. Resizing rounds a precision up."""
        return max(mpq(figure.tolerance), self._coarsest * figure.cloud.exact_radius * mpq(11, 10))


def _sharing(
    method: Callable[..., Answer | None], a: Figure, b: Figure, reflect: bool
) -> Answer | None:
    if tolerance := tolerance_between(a, b):
        return method(a.cloud, b.cloud, tolerance, reflect, face_test(a, b) or any_matching)
    return None


def _lengths(clouds: Sequence[Cloud]) -> list[list[float]]:
    found: dict[int, list[float]] = {}
    for places in alike(cloud.points.shape for cloud in clouds):
        found.update(zip(places, lengths_of_each([clouds[k] for k in places]), strict=True))
    return [found[place] for place in range(len(clouds))]


def _spread(cloud: Cloud) -> Rational:
    return exactly(math.sqrt(math.fsum((cloud.radii**2).data) / len(cloud))) * cloud.unit
