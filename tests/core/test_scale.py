import random
from fractions import Fraction

import pytest

import congruo

SHAPE = [(0, 0, 0), (4, 0, 0), (0, 2, 0), (1, 1, 7), (1, 1, 7)]


def scaled(points, factor):
    return [(-y * factor + 9, x * factor, z * factor) for x, y, z in points]


@pytest.mark.parametrize("tolerance", [None, 0.001])
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        ("25.4", "25.4 times its size, so their units may be inches and millimetres"),
        ("0.001", "0.001 (1/1000) times its size, so their units may be metres and millimetres"),
        ("3", "3 times its size"),
    ],
)
def test_a_scaled_copy_gets_its_ratio(engine, tolerance, factor, words):
    verdict = congruo.compare(SHAPE, scaled(SHAPE, Fraction(factor)), tolerance=tolerance)
    assert verdict.congruent is False
    assert verdict.reason.endswith(f"{words}; scale=True allows another size")


def test_other_shapes_get_none():
    draw = random.Random(1)
    for _ in range(100):
        a, b = ([[draw.randrange(99) for _ in "xyz"] for _ in range(6)] for _ in "ab")
        assert "scaled" not in congruo.compare(a, scaled(b, 2)).reason
    square = [(x, y) for x in (-1, 1) for y in (-1, 1)]
    diamond_and_square = [*square, (3, 0), (-3, 0), (0, 3), (0, -3)]
    assert "scaled" not in congruo.compare(square * 2, diamond_and_square).reason
