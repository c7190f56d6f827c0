"""Input at each limit and past it. As a program, it runs each case under caps, and prints JSON."""

import json
import os
import resource
import sys
from fractions import Fraction
from functools import partial

import congruo
from congruo.algebra.field import base_field
from congruo.points import exact_json, limits
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.questions import parse_request
from tests.support import space
from tests.support.events import Record

MEMORY_BYTES = 768 * 1024 * 1024
CPU_SECONDS = 15

TRIANGLE = [(0, 0), (5, 0), (0, 10)]


def fold(value, key=b"set"):
    for _, error in PieceTable(base_field(), lambda *_: None).fold([Record(key, value, 0)]):
        raise error


def insert(fields):
    fold(b'{"op":"insert",%s}' % fields)


def coordinate(text):
    insert(b'"point":[%s,0]' % text)


def padded(size):
    fold(b'{"op":"clear"}'.ljust(size))


def request(fields):
    parse_request(exact_json.load(b'{"type":"sign","set":"a",%s}' % fields))


def counted(count, points=TRIANGLE):
    return congruo.Events([{"op": "insert", "points": points, "count": count}])


def a_trillion_of_each():
    for points in (TRIANGLE, [(k, k * k) for k in range(100)], space.grid(5, 5, 5)):
        many = counted(limits.COUNT, points)
        assert congruo.sign(many).count == len(points) * limits.COUNT
        assert congruo.compare(many, many).congruent


def compare_the_longest_numbers():
    """The size, the denominators, the turn and the shift each take about 800 digits."""
    m, n, big = 10**399 + 2, 10**398 + 1, 10**799 + 1
    axis, tiny = [big, Fraction(1, big + 2)], Fraction(1, big)
    a = [((m * m + n * n) * tiny, 0, 0), *((0, 0, z) for z in axis)]
    b = [((m * m - n * n + 1) * tiny, 2 * m * n * tiny, 0), *((tiny, 0, z) for z in axis)]
    congruo.compare(a, b)


def sixfold_circle():
    """The 1,536 Eisenstein integers of one norm, in the plane x + y + z = 0."""
    numbers = [(1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1)]
    for c, d in [(3, 1), (4, 1), (5, 2), (6, 1), (7, 3), (7, 1), (9, 4), (9, 2)]:
        factors = [(c, d), (c - d, -d)]
        numbers = [(a * c - b * d, a * d + b * c - b * d) for a, b in numbers for c, d in factors]
    return [(a, b - a, -b) for a, b in numbers]


def compare_with_itself(points, **options):
    congruo.compare(points, points, **options)


HALF = limits.EVENT_BYTES // 2 - 100

WITHIN = {
    "an event's size": partial(padded, limits.EVENT_BYTES),
    "digits": partial(coordinate, b"9" * 400),
    "an exponent": partial(coordinate, b"1e-400"),
    "an exponent's zeros": lambda: coordinate(b"1e" + b"0" * HALF + b"1"),
    "count": a_trillion_of_each,
    "a set id": partial(fold, b'{"op":"clear"}', "é".encode() * 512),
    "a label": partial(insert, b'"point":[0,0],"label":"%s"' % (b"[" * 1024)),
    "nesting": partial(exact_json.load, b'[{"\\"[":' * 16 + b'"\\\\"' + b"}]" * 16),
}

PAST = {
    "an event's size": (partial(padded, limits.EVENT_BYTES + 1), "8,388,608"),
    "digits": (partial(coordinate, b"9" * 401), "400 digits"),
    "millions of digits": (lambda: coordinate(b"9" * 2 * HALF), "400 digits"),
    "a long denominator": (lambda: coordinate(b'"1/%s"' % (b"9" * HALF)), "400 digits"),
    "an exponent": (partial(coordinate, b"1e-401"), "±400"),
    "a long exponent": (lambda: coordinate(b"1e" + b"9" * HALF), "±400"),
    "a Python integer": (lambda: congruo.sign([(1 << 10**8, 0)]), "800 digits"),
    "count": (partial(insert, b'"point":[0,0],"count":1000000000001'), "1 to 10^12"),
    "coordinates": (lambda: insert(b'"point":[%s0]' % (b"0," * (HALF // 4))), "2 or 3 coordinates"),
    "a set id": (partial(fold, b'{"op":"clear"}', "é".encode() * 512 + b"x"), "1,024"),
    "a label": (partial(insert, b'"point":[0,0],"label":"%s"' % (b"x" * 1025)), "1,024"),
    "a request id": (partial(request, b'"id":"%s"' % (b"x" * 1025)), "1,024"),
    "nesting": (partial(exact_json.load, b"[" * 33 + b"]" * 33), "32 deep"),
    "nesting that Python takes": (partial(coordinate, b"[" * 900 + b"]" * 900), "32 deep"),
    "nesting by the million": (lambda: coordinate(b"[" * 2 * HALF), "32 deep"),
    "nesting in a request": (partial(request, b'"at":' + b'{"0":' * 600 + b"}" * 600), "32 deep"),
    "the prime of auto": (compare_the_longest_numbers, "16,384"),
    "the paper's prime": (
        lambda: compare_with_itself([("1e-400", 0), (0, 1), (2, 3)], algorithm="product-anchor"),
        "8,192",
    ),
    "reference-points": (partial(congruo.sign, [(2**33, 0), (0, 0)], "reference-points"), "2^32"),
    "a shell": (lambda: congruo.sign(sixfold_circle()), "1,024 points"),
    "a tolerance's points": (
        lambda: compare_with_itself(counted(limits.COUNT), tolerance=1),
        "2,000,000",
    ),
}


def run_capped(work):
    """The outcome of the work in a child, which the system ends if it passes a cap."""
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        with os.fdopen(reading) as pipe:
            outcome = pipe.read()
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        return outcome or f"ended with status {status}"
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    try:
        work()
        outcome = "accepted"
    except congruo.Error as error:
        outcome = f"{error.code}: {error.message}"
    except Exception as error:
        outcome = f"failed with {type(error).__name__}"
    os.write(writing, outcome.encode())
    os._exit(0)


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread reserves address space.
    outcomes = {
        "within": {name: run_capped(work) for name, work in WITHIN.items()},
        "past": {name: run_capped(work) for name, (work, _) in PAST.items()},
        "greedy": run_capped(partial(bytearray, MEMORY_BYTES)),
    }
    json.dump(outcomes, sys.stdout, indent=1)
