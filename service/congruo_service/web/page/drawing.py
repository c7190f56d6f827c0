"""Lays out a picture of a cloud: paths of dots, on a grid of integers. A template makes the SVG."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from congruo.tolerance.arrays import Floats
from congruo.tolerance.cloud import Cloud
from congruo_service.web.page.camera import View, box, resting
from congruo_service.web.page.cloud import COLOURS, OTHER_LABELS, commonest

WIDTH, HEIGHT = 1000, 750
SMALL_POINTS = 1200

_FILLED = 0.84
_DEPTHS = 6
_MOST_STEMS = 48
_SIGNS = {
    "added": "m-{r} 0h{d}m-{r} -{r}v{d}",
    "removed": "m-{r} -{r}l{d} {d}m0 -{d}l-{d} {d}",
    "changed": "m-{r} -{r}h{d}v{d}h-{d}z",
}


class Dots(NamedTuple):
    path: str
    ink: str
    """A class of the style sheet."""
    width: float
    opacity: float


@dataclass(frozen=True)
class Picture:
    dots: list[Dots]
    """The farthest first."""
    lines: str
    """In 3D: the shape's box, and for a few points a line from each to the floor."""
    ruler: tuple[int, str] | None
    """Its length in the picture, and in the set's units."""
    legend: list[tuple[str, str | None]]
    """The ink of each label."""
    has_other_labels: bool


def draw(
    cloud: Cloud,
    view: View,
    over: Floats | None = None,
    marks: Mapping[str, Floats] = {},
    is_small: bool = False,
) -> Picture:
    """`over` is drawn inside the cloud's dots, and each mark with the sign that it is named for.

    They have the cloud's centre and unit. The first few points of each set must be a fair sample.
    """
    most = SMALL_POINTS if is_small else None
    layers = [each[:most] for each in (cloud.points, over) if each is not None]
    layers += marks.values()
    labels = commonest(cloud.census)
    if cloud.dimension == 2:
        seen, lines = [np.pad(each, ((0, 0), (0, 1))) for each in layers], np.empty((0, 3))
    else:
        rotation, camera = resting(cloud.points), view.matrix()
        rested = [each @ rotation for each in layers]
        seen, lines = [each @ camera for each in rested], _guides(rested[0]) @ camera
    everything = np.concatenate([*seen, lines])
    low, high = everything.min(axis=0), everything.max(axis=0)
    extent = max((high - low)[:2] / (WIDTH, HEIGHT))
    # Seen end on, a line's width is rounding error, which must not fill the picture.
    is_one_spot = extent * WIDTH <= 1e-9 * (high - low).max()
    scale = 0.0 if is_one_spot else _FILLED / extent

    def placed(points: Floats) -> list[list[int]]:
        places = (points - (low + high) / 2)[:, :2] * (scale, -scale) + (WIDTH / 2, HEIGHT / 2)
        rounded: list[list[int]] = places.round().astype(int).tolist()
        return rounded

    width = _dot_width(len(seen[0]), is_small)
    if over is None:
        of_kinds = [labels.index(it) if it in labels else COLOURS - 1 for it in cloud.labels]
        colours = np.array(of_kinds)[cloud.kinds[:most]]
        inks = [(f"ink{each}", seen[0][colours == each], 1.0) for each in range(COLOURS)]
    else:
        inks = [("under", seen[0], 1.7), ("over", seen[1], 0.85)]
    # Where colours must be told apart, only a dot's size shows how near it is.
    dots, faintest = [], 0.65 if over is None and len(cloud.labels) == 1 else 1
    edges = np.linspace(seen[0][:, 2].min(), seen[0][:, 2].max(), _DEPTHS + 1)[1:-1]
    is_flat = np.ptp(seen[0][:, 2]) <= 1e-9 * (high - low).max()
    for depth, (ink, points, size) in itertools.product(range(1 if is_flat else _DEPTHS), inks):
        chosen = points if is_flat else points[np.digitize(points[:, 2], edges) == depth]
        if len(chosen):
            near = 1 if is_flat else depth / (_DEPTHS - 1)
            path = "".join(f"M{x} {y}h0" for x, y in sorted(set(map(tuple, placed(chosen)))))
            shade = round(faintest + (1 - faintest) * near, 2)
            dots.append(Dots(path, ink, round(width * size * (0.65 + 0.35 * near), 1), shade))
    for kind, points in zip(marks, seen[len(seen) - len(marks) :], strict=True):
        reach = round(1.3 * width) + 2
        sign = _SIGNS[kind].format(r=reach, d=2 * reach)
        dots.append(
            Dots("".join(f"M{x} {y}{sign}" for x, y in placed(points)), kind, reach // 3, 1)
        )

    ends = placed(lines)
    pairs = zip(ends[::2], ends[1::2], strict=True)
    shows_labels = over is None and cloud.labels != (None,)
    return Picture(
        dots,
        "".join(f"M{a[0]} {a[1]}L{b[0]} {b[1]}" for a, b in pairs),
        None
        if is_small or is_one_spot
        else _ruler(Fraction(2) ** cloud.exponent / Fraction(scale)),
        [(f"ink{each}", label) for each, label in enumerate(labels) if shows_labels],
        shows_labels and OTHER_LABELS in cloud.labels,
    )


def _guides(points: Floats) -> Floats:
    """The two ends of each line, one after the other."""
    low, high = points.min(axis=0), points.max(axis=0)
    ends = list(box(low, high)[1])
    if len(points) <= _MOST_STEMS:
        ends += [np.array([point, [*point[:2], low[2]]]) for point in points]
    return np.concatenate(ends)


def _dot_width(points: int, is_small: bool) -> float:
    width = min(20, max(4, 220 / math.sqrt(points)))
    return 1.9 * width if is_small else width


def _ruler(step: Fraction) -> tuple[int, str]:
    """The longest round length within a fifth of the width. `step` is one unit of the grid."""
    longest = step * WIDTH / 5
    exponent = math.floor(math.log10(longest.numerator) - math.log10(longest.denominator))
    lengths = (Decimal(f"{digit}e{exponent - less}") for less in (0, 1) for digit in (5, 2, 1))
    length = next(each for each in lengths if Fraction(each) <= longest)
    return round(Fraction(length) / step), f"{length:f}" if abs(exponent) < 7 else f"{length:e}"
