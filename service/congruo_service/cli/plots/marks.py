"""The pictures of `diff` and `find`: one set in grey, with marks on the points that matter."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import SubFigure
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

from congruo import Change, Difference, Occurrences
from congruo.errors import Code, Error
from congruo.partial.direct import Loaded
from congruo.tolerance.arrays import Floats
from congruo.tolerance.cloud import Cloud
from congruo_service import in_words
from congruo_service.cli import show_partial
from congruo_service.cli.plots import panel, pictures
from congruo_service.cli.plots.panel import BLUE, GREY, Layer
from congruo_service.cli.plots.pictures import short
from congruo_service.text import counted

_MOST_CAPTIONS = 40
_MOST_JOINED = 200
"""The points of a pattern up to this size are joined by lines, so that its shape shows."""
_LOOKS = {
    "moved": (BLUE, "o"),
    "changed": ("#c46a06", "s"),
    "removed": ("#c62828", "x"),
    "added": ("#1a7f37", "+"),
}
_COLOURS = [each for at, each in enumerate(colormaps["tab10"](range(10)).tolist()) if at != 7]
"""Matplotlib's ten colours, less the grey that the set itself is drawn in."""


class _Marks(NamedTuple):
    points: Floats
    colour: str | list[float]
    marker: str
    lines: Floats
    captions: Sequence[str] = ()
    legend: str | None = None


def difference(path: str, names: Sequence[str], sets: Loaded, found: Difference) -> None:
    """A is moved onto B, and drawn along B's axes."""
    a, b, _ = sets
    _check_size(a, b)
    none = np.empty((0, len(found.motion.matrix)))
    new = b.points + pictures.place(b) if b else none
    old = a.moved(found.motion, b or a) + pictures.place(b or a) if a else none
    marks, count = [], sum(found.counts.values())
    for kind, (colour, marker) in _LOOKS.items():
        changes: Sequence[Change] = getattr(found, kind)
        before = old[[each.a for each in changes if each.a is not None]]
        points = before if kind == "removed" else new[[each.b or 0 for each in changes]]
        lines = np.stack([before, points] if kind == "moved" else [none, none], axis=1)
        captions = [short(x.name or x.label or "", 16) for x in changes if count <= _MOST_CAPTIONS]
        if changes:
            legend = f"{found.counts[kind]:,} {kind}"
            marks.append(_Marks(points, colour, marker, lines, captions, legend))
    word, words = show_partial.diff_headline("A", "B", found)
    caption = [f"{word}: {words}", f"A: {short(names[0], 60)}; B: {short(names[1], 60)}"]
    caption += [in_words.steps(found.motion), *[found.reason] * (not found.best)]
    everything = np.concatenate([new, old[[x.a or 0 for x in (*found.moved, *found.removed)]]])
    with _sheet(path, caption, not found, everything) as body:
        views = body.subplots(1, none.shape[1] - 1, squeeze=False)[0]
        _draw(views, everything, marks)
        if marks:
            views[-1].legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def occurrences(path: str, names: Sequence[str], sets: Loaded, found: Occurrences) -> None:
    """The pattern, and beside it the whole, with each occurrence in a colour."""
    pattern, whole, _ = sets
    _check_size(pattern, whole)
    if pattern is None:
        return
    own = pattern.points + pictures.place(pattern)
    points = whole.points + pictures.place(whole) if whole else own[:0]
    joined = own[: _MOST_JOINED * (len(own) <= _MOST_JOINED)]
    tree = minimum_spanning_tree(distance_matrix(joined, joined) if len(joined) else [[0]])
    edges, marks = np.column_stack(tree.nonzero()), []
    for at, colour in enumerate(_COLOURS):
        if some := found.occurrences[at :: len(_COLOURS)]:
            places = points[[each.matching for each in some]].swapaxes(0, 1)
            numbers = range(at + 1, len(found) + 1, len(_COLOURS))
            captions = [*map(str, numbers)] * (len(found) <= _MOST_CAPTIONS)
            lines = places[edges].swapaxes(1, 2).reshape(-1, 2, own.shape[1])
            # A number stands beside the first of its points, so that is the one farthest out.
            outermost = np.argsort(-places[..., :2].sum(axis=2), axis=0)
            places = np.take_along_axis(places, outermost[..., None], axis=0)
            marks.append(_Marks(places.reshape(-1, own.shape[1]), colour, ".", lines, captions))
    word, words = show_partial.find_headline("the pattern", "the whole", found)
    with _sheet(path, [f"{word}: {words}", found.reason], found.is_yes, points) as body:
        widths = [1] + [5 - own.shape[1]] * (own.shape[1] - 1)
        first, *views = body.subplots(1, own.shape[1], width_ratios=widths, squeeze=False)[0]
        _draw([first], own, [_Marks(own, BLUE, ".", own[edges])])
        _draw(views, points, marks)
        for axes, name, size in zip((first, views[0]), names, (own, points), strict=True):
            axes.set_title(f"{short(name, 20)}\n{counted(len(size), 'point')}", size=9)


def _check_size(*clouds: Cloud | None) -> None:
    if any(each and each.exponent and each.radius for each in clouds):
        raise Error(Code.LIMIT_EXCEEDED, "the coordinates are too large or too small to draw")


@contextmanager
def _sheet(
    path: str, caption: Sequence[str], is_yes: bool | None, points: Floats
) -> Iterator[SubFigure]:
    height = 5.2 if points.shape[1] == 3 else 4 + 4 * _aspect(points)
    with pictures.saved_figure(path, 10.5, height + 0.6) as figure:
        yield pictures.under_caption(figure, caption, is_yes, height)


def _aspect(points: Floats) -> float:
    """Height over width, for a panel that is not square."""
    width, height = np.ptp(points[:, :2], axis=0) if len(points) else (0, 0)
    return float(np.clip(1.15 * height / width, 0.3, 1)) if width else 1.0


def _draw(views: Sequence[Axes], points: Floats, marks: Sequence[_Marks]) -> None:
    """3D points are drawn from a corner, and in a second view from above."""
    layers, count = [Layer(points, GREY)], sum(len(each.points) for each in marks)
    area = float(np.clip(1500 / np.sqrt(count + 1), 4, 70))
    for at, axes in enumerate(views):
        is_solid = points.shape[1] == 3 and at == 0
        reach = panel.reach_of([layers], is_solid)
        (panel.solid if is_solid else panel.flat)(axes, layers, reach)
        if not is_solid:
            middle, half = np.mean(axes.get_ylim()), reach * _aspect(points)
            axes.set_ylim(middle - half, middle + half)
        if at:
            axes.set_title("from above", size=8, color=GREY)
        view = panel.VIEW if is_solid else np.eye(points.shape[1], 2)
        for each in marks:
            seen, width = each.points @ view, min(1.6, np.sqrt(area) / 5)
            axes.add_collection(LineCollection([*each.lines @ view], colors=each.colour, lw=width))
            looks: dict[str, Any] = {"color": each.colour, "marker": each.marker, "zorder": 3}
            looks |= {"facecolors": "none"} if each.marker in "os" else {}
            axes.scatter(seen[:, 0], seen[:, 1], area, linewidths=width, label=each.legend, **looks)
            for text, place in zip(each.captions, seen.tolist(), strict=False):
                axes.annotate(text, place, (6, 6), textcoords="offset points", color=each.colour)
