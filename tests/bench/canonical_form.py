"""Counts the classes in a `.jsonl` file of 2D sets by an exact canonical form, in plain Python.

A set is scaled to integers about its centroid. Each of its farthest points is tried as the x axis,
and the least sorted list of the points, as that axis sees them, is the form.
"""

import json
import sys
from fractions import Fraction
from math import gcd, lcm


def canonical_form(points):
    n, scale = len(points), lcm(*(number.denominator for point in points for number in point))
    xs, ys = (
        [number.numerator * (scale // number.denominator) for number in axis]
        for axis in zip(*points, strict=True)
    )
    sum_x, sum_y = sum(xs), sum(ys)
    centred = [(n * x - sum_x, n * y - sum_y) for x, y in zip(xs, ys, strict=True)]
    common = gcd(n * scale, *(number for point in centred for number in point))
    centred = [(x // common, y // common) for x, y in centred]
    farthest = max(x * x + y * y for x, y in centred)
    least = min(
        sorted((a * x + b * y, a * y - b * x) for x, y in centred)
        for a, b in set(centred)
        if a * a + b * b == farthest
    )
    square = (n * scale // common) ** 2
    common = gcd(square, *(number for point in least for number in point))
    return square // common, tuple((x // common, y // common) for x, y in least)


def main(path):
    classes = {}
    with open(path) as lines:  # noqa: PTH123
        for line in lines:
            event = json.loads(line, parse_float=Fraction)
            points = [(Fraction(x), Fraction(y)) for x, y in event["points"]]
            classes.setdefault(canonical_form(points), []).append(event["set"])
    print(json.dumps(list(classes.values())))


if __name__ == "__main__":
    main(sys.argv[1])
