"""The pictures that `--plot` writes. They need no display, and users' text stays text."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

from congruo import Motion, Verdict
from congruo.errors import invalid
from congruo.protocol.driver import LocalSet
from congruo_service.cli.plots import panel
from congruo_service.cli.plots.floats import Array, Cloud, clouds
from congruo_service.cli.plots.panel import BLUE, GREY, ORANGE, Layer
from congruo_service.text import counted, printable

_MOST_LABELS = 40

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
    own = [_placed(each, dimension) for each in (first, second)]
    if found.motion is not None and first.count:
        title = "A moved onto B"
        together = [_moved(first, found.motion, second), own[1]]
    else:
        title = "A and B about their centroids"
        together = [
            p - c.centroid if len(p) else p for p, c in zip(own, (first, second), strict=True)
        ]
    panels = [
        [Layer(own[0], BLUE, labels=_labels(first))],
        [Layer(own[1], ORANGE, labels=_labels(second))],
        [Layer(together[1], ORANGE, is_hollow=True), Layer(together[0], BLUE)],
    ]
    titles = [_title("A", first), _title("B", second), f"{title}\n"]
    with saved_figure(path, 10.5, 4.5 if dimension == 2 else 7.8) as figure:
        words = [part for line in lines[1:] for part in textwrap.wrap(printable(line), 140)]
        heights = [0.32 + 0.17 * len(words), 3.9 if dimension == 2 else 7.2]
        parts = figure.add_gridspec(2, 1, height_ratios=heights)
        head, body = figure.add_subfigure(parts[0]), figure.add_subfigure(parts[1])
        head.text(
            0.012,
            0.9,
            lines[0],
            va="top",
            size=12,
            weight="bold",
            color=_INKS[found.congruent],
        )
        head.text(0.012, 0, "\n".join(words), va="bottom", color="#333333")
        grid = body.subplots(dimension - 1, 3, squeeze=False)
        for column, layers in enumerate(panels):
            panel.flat(grid[-1, column], layers, panel.reach_of(panels, is_solid=False))
            if dimension == 3:
                panel.solid(grid[0, column], layers, panel.reach_of(panels, is_solid=True))
                grid[1, column].set_title("from above", size=8, color=GREY)
            grid[0, column].set_title(
                titles[column], size=9, color=(BLUE, "#c46a06", "black")[column]
            )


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


def _placed(cloud: Cloud, dimension: int) -> Array:
    return cloud.points if len(cloud.points) else np.empty((0, dimension))


def _moved(cloud: Cloud, motion: Motion, onto: Cloud) -> Array:
    image = motion.apply(cloud.offsets.origin)
    shift = [float(x - origin) for x, origin in zip(image, onto.offsets.origin, strict=True)]
    return np.asarray(cloud.points @ np.array(motion.matrix, float).T + shift)


def _title(letter: str, cloud: Cloud) -> str:
    place = ", measured from the first" if any(cloud.offsets.origin) else ""
    return f"{letter}: {short(cloud.name, 40)}\n{counted(cloud.count, 'point')}{place}"


def _labels(cloud: Cloud) -> list[str | None]:
    return [label and short(label, 12) for label in cloud.labels] * (cloud.count <= _MOST_LABELS)


def short(text: str, limit: int) -> str:
    """Paths differ at their ends, so it is the start that goes."""
    text = printable(text)
    return text if len(text) <= limit else f"…{text[1 - limit :]}"
