"""Small sets that keep becoming rounded copies of other shapes, and so keep changing buckets."""

import math
import time

TOLERANCE = 4
"""Copies are rounded to integers, and any two shapes are thousands apart."""

_SETS = 18
_SIZES = (0, 3, 3, 4, 5, 6, 7, 70)
_REST_SECONDS = (1.1, 3)
"""Long enough to be signed, and short enough for the next change to catch that one up."""


class NearTraffic:
    def __init__(self, traffic, rng):
        self._traffic, self._rng = traffic, rng
        self._shapes = [
            [complex(rng.randrange(10**6), rng.randrange(10**6)) for _ in range(size)]
            for size in _SIZES
        ]
        self._held = {f"copy {number}": [] for number in range(_SETS)}
        self._due = dict.fromkeys(self._held, 0)
        with traffic.paused():
            self._change(self._shapes[1:])
            traffic.sets += self._held
        traffic.others.append(lambda: self._change(self._shapes))

    def _change(self, shapes):
        rng, now = self._rng, time.monotonic()
        for number, (name, held) in enumerate(self._held.items()):
            if now >= self._due[name]:
                # A later change would hide a class that was left stale, so some rest for long.
                self._due[name] = now + rng.uniform(*_REST_SECONDS) * rng.choice([1, 1, 10])
                turn = complex(math.cos(angle := rng.uniform(0, math.tau)), math.sin(angle))
                points = [
                    (round(z.real), round(z.imag)) for z in map(turn.__mul__, rng.choice(shapes))
                ]
                for op, given in (("delete", held), ("insert", points)):
                    if given:
                        self._traffic.send(name, number % 3, op, given)
                self._held[name] = points
