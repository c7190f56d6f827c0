"""One panel of a picture. Few points are dots; many are a density, in which each still shows."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from congruo.tolerance.arrays import Floats
from congruo_service.web.page.camera import View, box

BLUE, ORANGE, GREY = "#1f6fc5", "#f08a1c", "#8a8f98"

_MOST_DOTS = 6000
_PIXELS = 420
_ONE_SPOT = 0.02
_CAMERA = View(turn=32, tilt=24).matrix()
VIEW, _TOWARDS = _CAMERA[:, :2], _CAMERA[:, 2]


class Layer(NamedTuple):
    points: Floats
    colour: str
    is_hollow: bool = False
    """Rings, so that another layer's dots show inside them."""
    labels: Sequence[str | None] = ()
    edges: Floats = np.empty((0, 2, 3))
    """Lines between pairs of points. In 3D they are drawn in place of the box."""


def flat(axes: Axes, layers: Sequence[Layer], reach: float, scale: float = 1) -> None:
    """Draws x and y, in a square that extends `reach` to each side of the points' middle."""
    for layer in layers:
        _lines(axes, layer, layer.edges[..., :2])
    _draw(
        axes, layers, [layer.points[:, :2] for layer in layers], _middle(layers)[:2], reach, scale
    )
    axes.tick_params(labelsize=7, colors=GREY, labelcolor="#444444", length=2)
    axes.locator_params(nbins=5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(7)
    axes.spines[:].set_color("#d0d3d8")


def solid(axes: Axes, layers: Sequence[Layer], reach: float, scale: float = 1) -> None:
    """Draws 3D points from above one corner of their box. Nearer dots are stronger."""
    corners, edges = box(*bounds([layer.points for layer in layers]))
    for layer in layers:
        _lines(axes, layer, layer.edges @ VIEW)
    if not any(len(layer.edges) for layer in layers):
        for edge in edges @ VIEW:
            axes.plot(*edge.T, color="#d0d3d8", linewidth=0.6, zorder=0)
    if scale == 1:
        for axis, ends, shift in zip(
            "xyz", ([0, 4], [4, 6], [0, 1]), ((-8, -9), (9, -8), (-9, 0)), strict=True
        ):
            place = tuple(corners[ends].mean(axis=0) @ VIEW)
            axes.annotate(axis, place, shift, textcoords="offset points", color=GREY, fontsize=8)
    seen = [layer.points @ VIEW for layer in layers]
    _draw(axes, layers, seen, _middle(layers) @ VIEW, reach, scale, depth=True)
    axes.set_axis_off()


def bounds(clouds: Sequence[Floats]) -> tuple[Floats, Floats]:
    filled = [each for each in clouds if len(each)] or [np.zeros((1, clouds[0].shape[1]))]
    return (
        np.min([each.min(axis=0) for each in filled], axis=0),
        np.max([each.max(axis=0) for each in filled], axis=0),
    )


def reach_of(panels: Sequence[Sequence[Layer]], is_solid: bool) -> float:
    """One reach for several panels, so that equal lengths look equal."""
    sides = [high - low for low, high in (bounds([e.points for e in each]) for each in panels)]
    seen = [side @ np.abs(VIEW) if is_solid else side[:2] for side in sides]
    return 0.55 * float(np.max(seen)) or 1.0


def _lines(axes: Axes, layer: Layer, seen: Floats) -> None:
    if len(seen):
        lines = LineCollection(list(seen), colors=layer.colour, linewidths=0.7, zorder=1)
        axes.add_collection(lines)


def _middle(layers: Sequence[Layer]) -> Floats:
    low, high = bounds([layer.points for layer in layers])
    return (low + high) / 2


def _draw(
    axes: Axes,
    layers: Sequence[Layer],
    seen: list[Floats],
    middle: Floats,
    reach: float,
    scale: float,
    depth: bool = False,
) -> None:
    most = max(map(len, seen))
    left, right, bottom, top = (float(m + side * reach) for m in middle for side in (-1, 1))
    if most > _MOST_DOTS * scale:
        pixels = round(min(_PIXELS * scale, max(120, 1.5 * math.sqrt(most))))
        image = _density(layers, [(each - middle) / (2 * reach) + 0.5 for each in seen], pixels)
        axes.imshow(
            image, extent=(left, right, bottom, top), origin="lower", interpolation="nearest"
        )
    else:
        area = min(40.0, max(1.2, 170 / math.sqrt(most + 1) - 1)) * scale
        if any(len(layer.edges) for layer in layers):
            area = min(area, 5.0)
        for layer, points in zip(layers, seen, strict=True):
            colours = np.tile([*to_rgb(layer.colour), 1.0], (len(points), 1))
            if depth and len(points) and np.ptp(nearness := layer.points @ _TOWARDS):
                colours[:, 3] = 0.35 + 0.65 * (nearness - nearness.min()) / np.ptp(nearness)
            x, y = points.T
            for place, text in _captions(layer.labels, points, reach):
                axes.annotate(text, place, (4, 4), textcoords="offset points", fontsize=7)
            if layer.is_hollow:
                width, edges = min(1.3, 0.25 * math.sqrt(area)), colours.tolist()
                axes.scatter(x, y, 2.4 * area, "none", edgecolors=edges, linewidths=width)
            else:
                axes.scatter(x, y, area * (0.6 if len(layers) > 1 else 1), colours, linewidths=0)
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def _captions(
    labels: Sequence[str | None], points: Floats, reach: float
) -> list[tuple[tuple[float, float], str]]:
    """Points that are drawn on one spot share a caption, or theirs would overprint."""
    spots: dict[tuple[float, float], list[str]] = {}
    for label, (x, y) in zip(labels, points.tolist(), strict=False):
        if label:
            near = (spot for spot in spots if math.dist(spot, (x, y)) < _ONE_SPOT * reach)
            spots.setdefault(next(near, (x, y)), []).append(label)
    return [(spot, ", ".join(sorted(set(texts)))) for spot, texts in spots.items()]


def _density(layers: Sequence[Layer], within_unit_square: list[Floats], pixels: int) -> Floats:
    """Each layer is an ink, stronger where its points crowd. Where both lie, the inks mix."""
    image = np.ones((pixels, pixels, 4))
    for layer, points in zip(layers, within_unit_square, strict=True):
        if not len(points):
            continue
        column, row = (points * pixels).astype(int).clip(0, pixels - 1).T
        counts = np.bincount(row * pixels + column, minlength=pixels**2).reshape(pixels, pixels)
        crowded = np.log1p(np.percentile(counts[counts > 0], 99))
        ink = np.where(counts > 0, 0.15 + 0.85 * (np.log1p(counts) / crowded).clip(0, 1), 0)
        image[..., :3] *= 1 - ink[..., None] * (1 - np.array(to_rgb(layer.colour)))
    image[..., 3] = image[..., :3].min(axis=2) < 1
    return image
