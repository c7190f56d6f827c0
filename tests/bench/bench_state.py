"""Peak bits of state against n and U, for the paper's algorithms and `auto`.

Each compares a set with a copy turned by a right angle, which keeps U; `reference-points` signs it.
The figures do not depend on the machine. They are drawn in docs/state.svg, beside each theorem's
bound and the paper's lower bound. Those are O(·) and Ω(·), so they are drawn with the constant 1.
"""

import random
from math import log2
from unittest.mock import patch

import congruo
from congruo import native
from congruo.algebra.field import Field, base_field
from congruo.algorithms import comparison
from congruo.paper.meter import Meter
from congruo.paper.product_anchor import most_primes, sample_primes
from congruo.paper.scope import Bounds
from congruo.protocol import driver
from congruo.protocol.options import DEFAULT_DELTA, Options
from congruo.sketch import row
from congruo.sketch.piece import Piece
from tests.support import space
from tests.support.data import ROOT

PLOT = ROOT / "docs" / "state.svg"
COUNTS, AT_PRECISION = [100, 1_000, 10_000, 100_000], 10
PRECISIONS, AT_COUNT = [4, 8, 16, 24], 100
SPACE_COUNTS = [100, 250, 500, 1_000, 2_000]
TURNSTILE = "complex-moment, deletes"

D = log2(1 / DEFAULT_DELTA)
# In terms of n = log₂ of the count, and u = log₂ U.
THEOREMS = {
    "product-anchor": lambda n, u: (n + u + D) * log2(n) * D,
    "simple-set": lambda n, u: n + u + D,
    "complex-moment": lambda n, u: n * (n + u + D),
    TURNSTILE: lambda n, u: n * (n + u * u * D),
    "reference-points": lambda n, u: n + u + D,
    "birthday": lambda n, u: 2 ** (5 * n / 6) * u**4 * n,
    "auto": None,
}


def lower_bound(n, u):
    """For three passes."""
    return (n + u + D) / 3


def scattered(count, bits, dimension):
    rng, most, points = random.Random(count), 2**bits - 1, set()
    while len(points) < count:
        points.add(tuple(rng.randint(-most, most) for _ in range(dimension)))
    return sorted(points)


def on_a_sphere(count):
    """The hard case: one shell holds every point. U is 2⁸."""
    half = random.Random(count).sample([p for p in space.sphere(50_021) if p[0] > 0], count // 2)
    return half + [(-x, -y, -z) for x, y, z in half]


def peak_bits(name, points):
    if name == "reference-points":
        return congruo.sign(points, name).peak_state_bits
    copy = [(-y, x, *rest) for x, y, *rest in points]
    if name == "auto":
        return auto_bits(points, copy)
    if name == TURNSTILE:
        passing = points[::10]
        events = [{"points": points[i : i + 1000]} for i in range(0, len(points), 1000)]
        points = congruo.Events([*events, {"points": passing}, {"op": "delete", "points": passing}])
    # With fixed draws the figures repeat.
    with patch("congruo.paper.birthday.rounds.fresh_key", lambda: base_field().key):
        verdict = congruo.compare(points, copy, algorithm=name.partition(",")[0])
    if not verdict.congruent:
        raise SystemExit(f"{name} missed a copy")
    return verdict.peak_state_bits


class TwinMeter(Meter):
    """The kernel's objects cannot be walked, so `auto` is measured on their Python twins."""

    def _contents(self, thing, width, seen):
        if isinstance(thing, Field):
            thing = thing.prime, thing.key, thing.probe, thing.scalar
        return super()._contents(thing, width, seen)


def auto_bits(a, b):
    """Both live sketches as they are stored, and the largest pass as the paper's are measured."""
    sets = [driver.only_set(congruo.Points(each), base_field()) for each in (a, b)]
    meter = TwinMeter()

    def measured(algorithm):
        try:
            while True:
                yield from meter.read(next(algorithm))
        except StopIteration as stop:
            return stop.value

    fixed_draws = patch("congruo.algebra.field.fresh_key", lambda: bytes(32))
    with patch.object(native, "enabled", False), fixed_draws:
        if not driver.run(measured(comparison(*sets, Options()))).congruent:
            raise SystemExit("auto missed a copy")
    rows = (row.encode(Piece.starting_at(each.sketch, 0)) for each in sets)
    return meter.peak_bits + 8 * sum(map(len, rows))


def measure(title, sizes, make, labels):
    print(f"\n| {title} | " + " | ".join(f"{size:,}" for size in sizes) + " |")
    print("|---" + "|--:" * len(sizes) + "|")
    rows = {}
    for label in labels:
        rows[label] = [peak_bits(label, make(label, size)) for size in sizes]
        print(f"| {label} | " + " | ".join(f"{bits:,}" for bits in rows[label]) + " |", flush=True)
    return rows


def print_primes(cases):
    """How many primes product-anchor needs is luck, and its state follows that."""
    bounds = [Bounds(count, bits, DEFAULT_DELTA) for count, bits in cases]
    cells = (f"{len(sample_primes(base_field().key, b))} of {most_primes(b)}" for b in bounds)
    print("| product-anchor's primes, of T | " + " | ".join(cells) + " |")


def draw(by_count, by_precision, in_space):
    import matplotlib
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 5.3), layout="constrained")
    left, middle, right = figure.subplots(1, 3, sharey=True)
    colours = {name: f"C{index}" for index, name in enumerate(THEOREMS)}

    def panel(axes, sizes, rows, logs, dimension):
        for label, bits in rows.items():
            name = "birthday" if label.startswith("birthday") else label
            marker = "s" if label.endswith("scattered") else "o"
            axes.plot(sizes, bits, marker=marker, markersize=4, color=colours[name], label=label)
            if theorem := THEOREMS[name]:
                axes.plot(sizes, [theorem(*at) for at in logs], "--", color=colours[name], lw=1)
        axes.plot([], [], "--", color="grey", lw=1, label="its theorem's bound, constant 1")
        lowest = [lower_bound(*at) for at in logs]
        axes.plot(sizes, lowest, ":", color="black", label="lower bound, constant 1")
        points = [2 * dimension * 2**n * (u + 1) for n, u in logs]
        axes.plot(sizes, points, color="lightgrey", lw=4, zorder=0, label="both sets' points")
        axes.set_yscale("log")

    panel(left, COUNTS, by_count, [(log2(n), AT_PRECISION) for n in COUNTS], 2)
    left.set(xscale="log", xlabel="n", ylabel="peak bits", title=f"2D, log₂ U = {AT_PRECISION}")
    panel(middle, PRECISIONS, by_precision, [(log2(AT_COUNT), u) for u in PRECISIONS], 2)
    middle.set(xlabel="log₂ U", xticks=PRECISIONS, title=f"n = {AT_COUNT}; 2D, but for birthday")
    panel(right, SPACE_COUNTS, in_space, [(log2(n), 8) for n in SPACE_COUNTS], 3)
    right.set(xscale="log", xlabel="n", title="3D, log₂ U = 8")
    named = {}
    for axes in (middle, right):
        handles, labels = axes.get_legend_handles_labels()
        named |= zip(labels, handles, strict=True)
    figure.legend(named.values(), named, loc="outside lower center", ncols=4, frameon=False)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "congruo"}):
        figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def main():
    plane = [name for name in THEOREMS if name != "birthday"]
    by_count = measure("n", COUNTS, lambda _, n: scattered(n, AT_PRECISION, 2), plane)
    print_primes((n, AT_PRECISION) for n in COUNTS)
    by_precision = measure(
        "log₂ U",
        PRECISIONS,
        lambda label, bits: scattered(AT_COUNT, bits, 3 if label.startswith("birthday") else 2),
        [*plane, "birthday, scattered"],
    )
    print_primes((AT_COUNT, bits) for bits in PRECISIONS)
    in_space = measure(
        "n, in 3D",
        SPACE_COUNTS,
        lambda label, n: on_a_sphere(n) if label.endswith("sphere") else scattered(n, 8, 3),
        ["birthday, on a sphere", "birthday, scattered"],
    )
    draw(by_count, by_precision, in_space)
