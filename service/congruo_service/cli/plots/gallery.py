"""The picture of classes: one set from each, and for the parts of one file, where they stand."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from congruo.protocol.driver import LocalSet
from congruo_service.cli.plots import panel
from congruo_service.cli.plots.clouds import clouds
from congruo_service.cli.plots.outline import edges
from congruo_service.cli.plots.panel import BLUE, Layer
from congruo_service.cli.plots.pictures import saved_figure, short
from congruo_service.text import counted

MOST_CLASSES = 24
_MOST_IN_PLACE = 2000
_MOST_POINTS_IN_PLACE = 1_000_000
_OTHERS = "#b9bdc5"
_COLOURS = [to_hex(colormaps["tab10"](index)) for index in (0, 1, 2, 3, 4, 5, 6, 8, 9)]
_COLOURS += ["#1b2a63", "#005f56", "#7d0c4e"]


def draw(path: str, classes: Sequence[tuple[Sequence[LocalSet], int]], in_place: bool) -> None:
    """Each class is some of its sets, and how many it has. `in_place` if they share a space."""
    ranked = sorted(classes, key=lambda each: (-each[1], -each[0][0].count))
    sets = [each for members, _ in ranked for each in members]
    in_place = in_place and _can_stand_together(sets)
    shown = ranked[: len(_COLOURS) if in_place else MOST_CLASSES]
    columns = max(2, min(6, math.ceil(math.sqrt((1.3 if in_place else 1.5) * len(shown)))))
    rows = max(1, math.ceil(len(shown) / columns))
    total = sum(size for _, size in classes)
    heading = f"{counted(total, 'set')} in {counted(len(classes), 'class', 'classes')}"
    if len(shown) < len(classes):
        heading += f": the {len(shown)} largest"
    side = 1.6 if in_place else 2.1
    height = max(rows, 2 * in_place) * (side + 0.3)
    whole = 1.4 * height * in_place
    with saved_figure(path, whole + side * columns, height + 0.4) as figure:
        figure.suptitle(heading, size=12, weight="bold")
        grid = figure.add_gridspec(
            rows, in_place + columns, width_ratios=[whole] * in_place + [side] * columns
        )
        firsts = [members[0] for members, _ in shown]
        drawn = zip(shown, clouds(firsts), edges(firsts), strict=True)
        for index, ((members, size), cloud, lines) in enumerate(drawn):
            axes = figure.add_subplot(grid[index // columns, in_place + index % columns])
            colour = _COLOURS[index] if in_place else BLUE
            first, points = members[0], cloud.points if cloud else np.empty((0, 2))
            _panel(axes, [Layer(points, colour, edges=lines)], 0.5)
            name = first.name.removeprefix(first.source.name) if in_place else first.name
            about = f"{counted(size, 'set')} of {counted(first.count, 'point')}"
            axes.set_title(f"{about}\n{short(name, 24 if in_place else 30)}", size=7.5)
        if in_place:
            colours = [
                _COLOURS[index] if index < len(shown) else _OTHERS
                for index, (members, _) in enumerate(ranked)
                for _ in members
            ]
            _together(figure.add_subplot(grid[:, 0]), sets, colours)


def _can_stand_together(sets: Sequence[LocalSet]) -> bool:
    is_few = len(sets) <= _MOST_IN_PLACE and sum(s.count for s in sets) <= _MOST_POINTS_IN_PLACE
    return is_few and len(sets) > 1 and {each.dimension for each in sets} in ({2}, {3})


def _together(axes: Axes, sets: Sequence[LocalSet], colours: Sequence[str]) -> None:
    found = [cloud for cloud in clouds(sets) if cloud]
    by_colour: dict[str, list[Layer]] = {}
    for lines, cloud, colour in zip(edges(sets), found, colours, strict=True):
        place = (cloud.centre - found[0].centre).astype(float)
        layer = Layer(cloud.points + place, colour, edges=lines + place)
        by_colour.setdefault(colour, []).append(layer)
    layers = [
        Layer(
            np.concatenate([each.points for each in same]),
            colour,
            edges=np.concatenate([each.edges for each in same]),
        )
        # The largest classes are drawn last, on top.
        for colour, same in reversed(by_colour.items())
    ]
    _panel(axes, layers, 0.6)
    axes.margins(0.02)
    axes.autoscale()
    axes.set_title(short(sets[0].source.name, 60), size=9)


def _panel(axes: Axes, layers: Sequence[Layer], scale: float) -> None:
    is_solid = layers[0].points.shape[1] == 3
    reach = 1.1 * panel.reach_of([layers], is_solid)
    (panel.solid if is_solid else panel.flat)(axes, layers, reach, scale)
    axes.set(xticks=[], yticks=[])
