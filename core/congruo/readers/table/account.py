"""Tells the user which columns were read, which were left out and why, and what else would do."""

from collections import defaultdict

from congruo.readers import text
from congruo.readers.file import Opened
from congruo.readers.table.layout import Layout

_MOST_NAMED = 8


def of_columns(file: Opened, layout: Layout) -> None:
    columns, choice = layout.columns, layout.choice
    read = ", ".join(map(columns.name, choice.axes))
    file.notes.append(f"geometries from column {read}" if choice.is_geometry else f"columns {read}")
    if columns.labels:
        file.notes.append(f"labels from {_listed(list(map(columns.name, columns.labels)))}")
    if layout.header[:2] == ["0", "1"]:
        file.notes.append("the first line numbers the columns")
    by_reason: dict[str, list[str]] = defaultdict(list)
    used = (*choice.axes, columns.by)
    texts = {
        column: "text" for column in columns.texts if column not in used and any(columns[column])
    }
    for column, reason in sorted((texts | choice.left_out).items()):
        by_reason[reason].append(columns.name(column))
    if columns.key is not None:
        file.notes.append(f"names from column {columns.name(columns.key)}")
        by_reason.clear()
    for reason, left_out in by_reason.items():
        file.notes.append(f"left out {_listed(left_out)} ({reason})")

    for column in choice.unknown[:1]:
        in_space = columns.argument([*choice.axes, column])
        file.advise(f"if column {columns.name(column)} is a third coordinate, pass ", in_space)
    is_one_set = columns.by is None and not (file.hints.split and choice.is_geometry)
    if is_one_set and (grouping := columns.grouping(choice.axes)) is not None:
        file.advise(
            "all its rows were read as one set; ",
            columns.argument([grouping], "by"),
            " gives a set for each value in that column",
        )


def _listed(left_out: list[str]) -> str:
    return f"column{'s' * (len(left_out) > 1)} {text.listed(left_out, _MOST_NAMED)}"
