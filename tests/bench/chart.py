"""Draws the latest ratios of speed into docs/speed.svg: `python -m tests.bench.chart`."""

import json
import sys

import matplotlib
from matplotlib.figure import Figure

from tests.bench.report import RESULTS
from tests.support.data import ROOT
from tests.support.released import FORMAT_2


def draw(path):
    every = json.loads(RESULTS.read_text()).items()
    # Ratios to a past release guard against a slowdown, and tell a user nothing.
    rows = {name: row for name, row in every if row["least"] and FORMAT_2 not in name}
    figure = Figure(figsize=(10, 0.8 + 0.36 * len(rows)), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows.values()):
        median, target = row["median"], row["least"]
        axes.barh(place, median, height=0.6, color="#2a7ab0" if median >= target else "#d9822b")
        axes.vlines(target, place - 0.42, place + 0.42, color="black")
        text = f" {median:,.0f}×" if median >= 100 else f" {median:.2g}×"
        axes.text(max(median, target), place, text, va="center")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xscale="log", xlabel="Congruo's speed ÷ the other's. The line is the target.")
    shown = [row[part] for row in rows.values() for part in ("median", "least")]
    axes.set_xlim(min(shown) / 2, 4 * max(shown))
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "congruo"}):
        figure.savefig(path, metadata={"Date": None})


if __name__ == "__main__":
    draw(sys.argv[1] if sys.argv[1:] else ROOT / "docs" / "speed.svg")
