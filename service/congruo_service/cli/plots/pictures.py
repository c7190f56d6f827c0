"""The pictures that `--plot` writes. They need no display, and users' text stays text."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure, SubFigure

from congruo import Verdict
from congruo.errors import invalid
from congruo.protocol.driver import LocalSet
from congruo.tolerance.arrays import Floats
from congruo.tolerance.cloud import Cloud
from congruo_service.cli.plots import panel
from congruo_service.cli.plots.clouds import clouds
from congruo_service.cli.plots.panel import BLUE, GREY, ORANGE, Layer
from congruo_service.text import counted, printable

_MOST_LABELS = 40
_FAR = 2**32
"""Up to here, a float keeps a coordinate to within a millionth."""

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "svg.hashsalt": "congruo",
}
_INKS = {True: "#1a7f37", False: "#c62828", None: "#9a6700"}


def verdict(path: str, a: LocalSet, b: LocalSet, found: Verdict, lines: Sequence[str]) -> None:
    """A, B, and both together: A moved onto B, or without a motion, each about its centroid.

    `lines` are the headline and the words under it.
    """
    first, second = clouds([a, b])
    dimension = max(a.dimension, b.dimension, 2)
    centred = [each.points if each else np.empty((0, dimension)) for each in (first, second)]
    own = [centred[0] + place(first), centred[1] + place(second)]
    if found.motion and first and second:
        title = "A moved onto B"
        together = [first.moved(found.motion, second) + place(second), own[1]]
    else:
        title, together = "A and B about their centroids", centred
    panels = [
        [Layer(own[0], BLUE, labels=_labels(a))],
        [Layer(own[1], ORANGE, labels=_labels(b))],
        [Layer(together[1], ORANGE, is_hollow=True), Layer(together[0], BLUE)],
    ]
    titles = [_title("A", a, first), _title("B", b, second), f"{title}\n"]
    with saved_figure(path, 10.5, 4.5 if dimension == 2 else 7.8) as figure:
        body = under_caption(figure, lines, found.congruent, 3.9 if dimension == 2 else 7.2)
        grid = body.subplots(dimension - 1, 3, squeeze=False)
        for column, layers in enumerate(panels):
            panel.flat(grid[-1, column], layers, panel.reach_of(panels, is_solid=False))
            if dimension == 3:
                panel.solid(grid[0, column], layers, panel.reach_of(panels, is_solid=True))
                grid[1, column].set_title("from above", size=8, color=GREY)
            grid[0, column].set_title(
                titles[column], size=9, color=(BLUE, "#c46a06", "black")[column]
            )


def under_caption(
    figure: Figure, lines: Sequence[str], is_yes: bool | None, height: float
) -> SubFigure:
    """Writes a headline and the words under it, and returns the rest of the figure."""
    words = [part for line in lines[1:] for part in textwrap.wrap(printable(line), 140)]
    parts = figure.add_gridspec(2, 1, height_ratios=[0.32 + 0.17 * len(words), height])
    head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
    head.text(0.012, 0.9, lines[0], va="top", size=12, weight="bold", color=_INKS[is_yes])
    head.text(0.012, 0, "\n".join(words), va="bottom", color="#333333")
    return body


@contextmanager
def saved_figure(path: str, width: float, height: float) -> Iterator[Figure]:
    kind = Path(path).suffix.lower().removeprefix(".")
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
        yield figure
        try:
            figure.savefig(
                path, format=kind, metadata={"Date" if kind == "svg" else "Software": None}
            )
        except OSError as error:
            raise invalid(f"{path}: {error.strerror}") from None


def _is_far(cloud: Cloud) -> bool:
    return bool(np.abs(cloud.centre).max() > _FAR)


def place(cloud: Cloud | None) -> Floats | float:
    """Where the cloud's centre is drawn: in its place, or at 0 if floats would blur it there."""
    return cloud.centre.astype(float) if cloud and not _is_far(cloud) else 0.0


def _title(letter: str, point_set: LocalSet, cloud: Cloud | None) -> str:
    origin = ", measured from their centroid" if cloud and _is_far(cloud) else ""
    return f"{letter}: {short(point_set.name, 40)}\n{counted(point_set.count, 'point')}{origin}"


def _labels(point_set: LocalSet) -> list[str | None]:
    few = point_set.kept if point_set.count <= _MOST_LABELS else None
    return [label and short(label, 12) for _, _, label in few or ()]


def short(text: str, limit: int) -> str:
    """Paths differ at their ends, so it is the start that goes."""
    text = printable(text)
    return text if len(text) <= limit else f"…{text[1 - limit :]}"
