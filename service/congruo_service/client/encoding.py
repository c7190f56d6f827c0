"""Encodes points as events for the points topic."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, repeat

from congruo.points import limits
from congruo.points.events import Entry
from congruo.points.numbers import Number, spell

CLEAR = b'{"op":"clear"}'
NO_POINTS = b'{"op":"insert","points":[]}'

# Well below a broker's default limit on a record.
_EVENT_BYTES = 64 * 1024


def events(entries: Iterable[Entry], as_text: bool = False) -> Iterator[bytes]:
    """As few events as hold these entries, which must be of one dimension.

    `as_text` quotes whole numbers too, for readers that would round a long one.
    """
    coordinate = _quoted if as_text else _coordinate
    alike: dict[tuple[int, str | None], list[str]] = defaultdict(list)
    for point, weight, label in entries:
        alike[weight, label].append(f"[{','.join(map(coordinate, point))}]")
    for (total, label), points in alike.items():
        for weight in _counts(total):
            yield from _events(points, weight, label)


def _counts(total: int) -> Iterator[int]:
    """Splits a count that is larger than one event may give."""
    whole, rest = divmod(abs(total), limits.COUNT)
    for count in chain(repeat(limits.COUNT, whole), [rest] * bool(rest)):
        yield count if total > 0 else -count


def _events(points: list[str], weight: int, label: str | None) -> Iterator[bytes]:
    head = '{"op":"insert"' if weight > 0 else '{"op":"delete"'
    if abs(weight) != 1:
        head += f',"count":{abs(weight)}'
    if label is not None:
        head += f',"label":{json.dumps(label, ensure_ascii=False)}'
    step = max(1, _EVENT_BYTES // (max(map(len, points)) + 1))
    for start in range(0, len(points), step):
        yield f'{head},"points":[{",".join(points[start : start + step])}]}}'.encode()


def _coordinate(number: Number) -> str:
    return spell(number) if isinstance(number, int) else _quoted(number)


def _quoted(number: Number) -> str:
    return f'"{spell(number)}"'
