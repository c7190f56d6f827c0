"""Public data with known answers, from the folder beside the checkout."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def shared(relative):
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}")
    return path


def cases(dimension):
    lines = shared("cases.jsonl").read_text().splitlines()
    rows = [json.loads(line, parse_float=Fraction) for line in lines]
    return [row for row in rows if len([*row["a"], *row["b"], (0, 0)][0]) == dimension]


def tsplib_points(name):
    body = shared(f"data/tsplib/{name}").read_text().partition("NODE_COORD_SECTION")[2]
    rows = [line.split() for line in body.splitlines()]
    return [(int(row[1]), int(row[2])) for row in rows if len(row) == 3]


def polyforms(cells, dimension=2):
    """Every fixed polyomino, or polycube, of so many cells."""
    shapes = {((0,) * dimension,)}
    for _ in range(cells - 1):
        shapes = {
            _at_origin([*shape, neighbour])
            for shape in shapes
            for cell in shape
            for axis in range(dimension)
            for step in (-1, 1)
            if (neighbour := (*cell[:axis], cell[axis] + step, *cell[axis + 1 :])) not in shape
        }
    return sorted(shapes)


def _at_origin(shape):
    corner = min(shape)
    return tuple(sorted(tuple(x - c for x, c in zip(cell, corner, strict=True)) for cell in shape))


def write_sets(path, sets):
    """A `.jsonl` file of these sets, by name."""
    events = ({"set": str(name), "points": points} for name, points in sets.items())
    path.write_text("".join(json.dumps(event, default=str) + "\n" for event in events))
    return path
