"""The arithmetic itself, on packed points. It runs in a job's process, or on a thread.

Each function for many items yields the outcomes by place, as they come, so that those which are
done are kept when the time runs out.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

from msgspec.json import encode

from congruo.points.batch import joined
from congruo.protocol import interrupt
from congruo.sketch import runs
from congruo.tolerance.arrays import Rational
from congruo.tolerance.decide import searched
from congruo.tolerance.invariants import obstacle
from congruo.tolerance.many import decide_many
from congruo.tolerance.net_points import array_of
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match
from congruo.tolerance.shape import Shape, unpacked_clouds
from congruo.tolerance.variants import Marks
from congruo_schemas.geometry import motion_fields

Work: TypeAlias = Callable[[Sequence[Any]], Iterator[tuple[int, Any]]]


class Comparison(NamedTuple):
    congruent: bool | None
    motion: bytes = b""
    """After a "yes", an encoded `MotionRecord`."""
    residual: float | None = None


def within(seconds: float, work: Work, items: Sequence[Any]) -> dict[int, Any]:
    """The outcomes that were reached within so many seconds of CPU time, by their items' places."""
    done: dict[int, Any] = {}
    with suppress(interrupt.Abandoned):
        interrupt.run(interrupt.Deadline(seconds), done.update, work(items))
    return done


def measure(tolerance: Rational, carried: Sequence[bytes]) -> Iterator[tuple[int, Shape]]:
    """Takes the points that moves carry."""
    tables = [array_of("", joined(runs.decode(each))) for each in carried]
    yield from enumerate(Shape.of_each(tables, tolerance))


def mark(tolerance: Rational, packed: Sequence[bytes]) -> Iterator[tuple[int, Marks]]:
    clouds = unpacked_clouds(packed)
    for place, each in enumerate(packed):
        interrupt.check()
        yield place, Marks(clouds[each], tolerance)


def compare(
    tolerance: Rational, reflect: bool, packed: Sequence[tuple[bytes, bytes]]
) -> Iterator[tuple[int, Comparison]]:
    """The easy pairs come first."""
    clouds, left = unpacked_clouds(each for pair in packed for each in pair), dict[int, Pair]()
    for place, (a, b) in enumerate(packed):
        if obstacle(pair := Pair.of(clouds[a], clouds[b], tolerance)):
            yield place, Comparison(False)
        else:
            left[place] = pair
    places = list(left)
    for at, (match, reflected) in decide_many(list(left.values()), reflect):
        del left[places[at]]
        yield places[at], _proved(match, reflected) if match else Comparison(False)
    for place, pair in left.items():
        verdict, _ = searched(pair, reflect)
        motion = encode(motion_fields(verdict.motion)) if verdict.motion else b""
        yield place, Comparison(verdict.congruent, motion, _finite(verdict.residual))


def _proved(match: Match, reflected: bool) -> Comparison:
    rotation = match.rotation.copy()
    if reflected:
        rotation[:, -1] *= -1
    matrix = [list(map(str, row)) for row in rotation.tolist()]
    shift = list(map(str, match.translation.tolist()))
    motion = encode({"matrix": matrix, "translation": shift, "reflected": reflected})
    return Comparison(True, motion, _finite(float(match.residual)))


def _finite(residual: float | None) -> float | None:
    return residual if math.isfinite(residual or 0) else None
