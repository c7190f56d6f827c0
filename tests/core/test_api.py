import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import is_prime

import congruo
from congruo.algebra.field import WIDE_PRIME_OFFSETS, base_field
from congruo.points.numbers import parse, spell

TRIANGLE = [(0, 0), ("0.1", 0), (0, "0.3")]


@pytest.mark.parametrize(
    "points",
    [
        [(0.0, 0.0), (0.1, 0.0), (-0.0, 0.3)],
        [(0, 0), (Decimal("0.10"), 0), (0, Fraction(3, 10))],
        np.array([(0, 0), (0.1, 0), (0, 0.3)]),
        np.array([(0, 0), (0.1, 0), (0, 0.3)], dtype=np.float32),
        lambda: iter(TRIANGLE),
    ],
)
def test_every_kind_of_number_is_read_as_it_prints(points, engine):
    assert congruo.compare(TRIANGLE, points() if callable(points) else points).congruent


def test_a_large_count_costs_no_loop(engine):
    def heavy(x):
        return congruo.Events([{"points": [(x + k, k * k) for k in range(70)], "count": 10**12}])

    assert congruo.compare(heavy(0), heavy(5)).motion.translation == (5, 0)


@pytest.mark.parametrize(
    ("points", "code"),
    [
        ([(float("nan"), 0)], "invalid_request"),
        ([(True, 0)], "invalid_request"),
        ([(1,)], "invalid_request"),
        ([("1/0", 1)], "invalid_request"),
        (["12"], "invalid_request"),
        (7, "invalid_request"),
        ([("1e999999999", 0)], "limit_exceeded"),
        ([(0, 0), (0, 0, 0)], "mixed_dimensions"),
        (congruo.Events([{"point": (0, 0)}, {"op": "delete", "point": (1, 1)}]), "negative_count"),
        (congruo.Points([(0, 0), (1, 1)], ["only one"]), "invalid_request"),
    ],
)
def test_bad_input_raises_a_coded_error(points, code, engine):
    with pytest.raises(congruo.Error) as caught:
        congruo.sign(points)
    assert caught.value.code == code


def test_another_seed_gives_other_signatures_and_the_same_verdicts():
    assert congruo.sign(TRIANGLE, seed="secret").signature != congruo.sign(TRIANGLE).signature
    assert congruo.compare(TRIANGLE, [(0, 0), ("-0.1", 0), (0, "-0.3")], seed="secret").congruent


def test_importing_the_library_loads_no_kafka_code():
    code = "import sys, congruo; sys.exit(any('kafka' in name for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_prime_is_one():
    base = base_field().prime
    assert is_prime((base + 1) // 4)
    for prime in (base, *(2**bits - offset for bits, offset in WIDE_PRIME_OFFSETS.items())):
        assert prime % 8 == 3
        assert is_prime(prime, 1)


@pytest.mark.parametrize(
    "text", ["-22/7", "1e400", "1e-400", "9" * 400 + "e400", "0." + "1" * 399 + "e-400"]
)
def test_any_number_that_can_be_read_can_be_written(text):
    assert parse(spell(parse(text))) == parse(text)
