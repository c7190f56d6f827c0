"""What a Python container means as points. Each kind is known by its attributes, not its type.

Iterating is not always reading: a mapping gives only its keys, and a data frame its columns.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from congruo.errors import Argument, invalid, quote
from congruo.readers.memory import frames, shapes
from congruo.readers.memory.sources import Contents


def is_container(value: object) -> bool:
    """For what cannot be iterated."""
    return shapes.is_shape(value) or frames.is_frame(value)


def contents(
    given: Any, labels: Iterable[Any] | None, columns: Sequence[str | int] | None
) -> Contents:
    """`labels` may be the name of a data frame's column. Raises `Error`."""
    if isinstance(given, memoryview):
        given = _array_of(given)
    if (table := frames.table_of(given)) is not None:
        points, labels = frames.points_and_labels(table, labels, columns)
        return _of_items(points, labels)
    if columns is not None:
        problem = f" needs a table with names, not a value of type {type(given).__name__}"
        raise invalid(Argument("columns"), problem)
    if isinstance(labels, str):
        raise invalid(f"expected an iterable of labels, not {quote(labels)}")
    if shapes.is_shape(given) and not hasattr(given, "iloc"):
        return Contents(shapes.points(given), labels)
    if isinstance(given, Counter):
        return Contents(list(map(shapes.as_point, given)), labels, given.values())
    if isinstance(given, Mapping):
        return _of_items(given.keys(), _labels_in(given) if labels is None else labels)
    return _of_items(given, labels)


def _of_items(items: Any, labels: Iterable[Any] | None) -> Contents:
    """Where the items are geometries, each has one label for all its points."""
    if not shapes.is_shape(_first(items)):
        return Contents(items, labels)
    found = [shapes.points(each) for each in items]
    points = [point for some in found for point in some]
    if labels is None:
        return Contents(points)
    if len(labels := list(labels)) != len(found):
        raise invalid("there must be as many labels as geometries")
    return Contents(points, [x for x, some in zip(labels, found, strict=True) for _ in some])


def _first(items: Any) -> object:
    """None where a look would start a pass of the user's own, which may be costly."""
    if isinstance(items, Sequence):
        return items[0] if items else None
    return next(iter(items), None) if isinstance(items, Collection) else None


def _labels_in(mapping: Mapping[Any, Any]) -> Iterable[Any] | None:
    values = mapping.values()
    if any(isinstance(key, str | int) for key in mapping):
        raise invalid(
            "a mapping's keys may be labels that must agree, or only names; pass "
            "congruo.Points(mapping.values(), labels=mapping.keys()) or mapping.values()"
        )
    if all(each is None or isinstance(each, str) for each in values):
        return values
    if all(type(each) in (int, bool) and each == 1 for each in values):
        return None
    raise invalid(
        "a mapping's values may be counts, labels or neither; pass collections.Counter(mapping), "
        "congruo.Points(mapping, labels=map(str, mapping.values())) or mapping.keys()"
    )


def _array_of(view: memoryview) -> Any:
    """Python cannot iterate over a view of two dimensions."""
    import numpy as np

    try:
        return np.asarray(view)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise invalid(f"the memoryview cannot be read ({error})") from None
