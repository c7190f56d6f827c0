"""Encodes points as events for the points topic."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator

from congruo.points.events import Entry
from congruo.points.numbers import Number, spell

CLEAR = b'{"op":"clear"}'
NO_POINTS = b'{"op":"insert","points":[]}'

# Well below a broker's default limit on a record.
_EVENT_BYTES = 64 * 1024


def events(entries: Iterable[Entry]) -> Iterator[bytes]:
    """As few events as hold these entries, which must be of one dimension."""
    alike: dict[tuple[int, str | None], list[str]] = defaultdict(list)
    for point, weight, label in entries:
        alike[weight, label].append(f"[{','.join(map(_coordinate, point))}]")
    for (weight, label), points in alike.items():
        head = '{"op":"insert"' if weight > 0 else '{"op":"delete"'
        if abs(weight) != 1:
            head += f',"count":{abs(weight)}'
        if label is not None:
            head += f',"label":{json.dumps(label, ensure_ascii=False)}'
        step = max(1, _EVENT_BYTES // (max(map(len, points)) + 1))
        for start in range(0, len(points), step):
            yield f'{head},"points":[{",".join(points[start : start + step])}]}}'.encode()


def _coordinate(number: Number) -> str:
    text = spell(number)
    return text if isinstance(number, int) else f'"{text}"'
