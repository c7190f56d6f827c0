"""The ways in which ordinary producers write coordinates and labels."""

import json
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple


class Spelling(NamedTuple):
    numeral: Callable
    """Gives a coordinate's text, from a `random.Random`."""
    label: str | None = None

    def event(self, rng, dimension, points=1):
        rows = [",".join(self.numeral(rng) for _ in range(dimension)) for _ in range(points)]
        field = f'"point":[{rows[0]}]' if points == 1 else f'"points":[[{"],[".join(rows)}]]'
        label = f',"label":{json.dumps(self.label)}' if self.label else ""
        return f'{{"op":"insert",{field}{label}}}'.encode()


def _short(rng):
    return f"{rng.random() * 1000:.3f}"


def _numeric(rng):
    return f"{rng.randrange(-(10**20) + 1, 10**20)}.{rng.randrange(10**18):018d}"


def _double(rng, decades):
    return repr(rng.uniform(-1, 1) * 10.0 ** rng.randint(-decades, decades))


SPELLINGS = {
    "short": Spelling(_short),
    "escaped label": Spelling(_short, "10 µF"),
    "padded to 18 places": Spelling(lambda rng: _short(rng) + "0" * 15),
    "38 digits": Spelling(_numeric),
    "38 digits, quoted": Spelling(lambda rng: f'"{_numeric(rng)}"'),
    "38 places": Spelling(lambda rng: f"0.{rng.randrange(10**38):038d}"),
    "doubles, 1e±20": Spelling(lambda rng: _double(rng, 20)),
    "doubles, 1e±300": Spelling(lambda rng: _double(rng, 300)),
    "doubles, as fractions": Spelling(lambda rng: f'"{Fraction(_double(rng, 40))}"'),
}
