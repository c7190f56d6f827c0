"""A set whose sketch keeps every point, however many. It needs no driver, and can be pickled."""

from congruo.algebra.field import Field
from congruo.points.events import Entry
from congruo.protocol.driver import LocalSet
from congruo.sketch.live import DIMENSIONS, Kept, Sketch, net
from congruo.sources.source import Listed


def listed_set(name: str, entries: list[Entry], field: Field) -> LocalSet:
    """The entries are inserts. The set's `source` gives them in this order."""
    parts: dict[int, Kept] = {dimension: {} for dimension in DIMENSIONS}
    for entry in entries:
        net(parts[len(entry[0])], entry)
    sketch = Sketch(field)
    sketch.parts.update(parts)
    sketch.saw_labels = any(label is not None for _, _, label in entries)
    return LocalSet(name, sketch, Listed(name, [entries]), clears=0, size=len(entries))
