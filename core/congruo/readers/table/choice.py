"""Which columns are the points.

A reading is taken only if it accounts for every number on a row: as a coordinate, or as left out
for a reason that the user is told. Where two readings remain, the table is refused, with both.
"""

from dataclasses import dataclass, field, replace

from congruo.errors import Argument, Error, either, invalid, quote
from congruo.readers import text
from congruo.readers.hints import Hints
from congruo.readers.table import names, vocabulary
from congruo.readers.table.columns import Columns
from congruo.readers.table.row import is_like_number

_NUMBERS_ROWS = "the rows' numbers"


@dataclass(frozen=True)
class Choice:
    axes: list[int]
    """The columns of x, y and perhaps z; or the one column of geometries."""
    left_out: dict[int, str] = field(default_factory=dict)
    """What each other column of numbers was taken for."""
    unknown: list[int] = field(default_factory=list)
    """Those of them, beside an x and a y, whose names say nothing either way."""
    is_named: bool = False
    """Whether names, and not places in the row, say which axis is which."""

    @property
    def is_geometry(self) -> bool:
        return len(self.axes) == 1


def choose(columns: Columns, hints: Hints, is_cloud: bool = False) -> Choice:
    """A cloud has x, y and z first. Raises `Error`."""
    header = columns.header
    if hints.columns is not None:
        axes = [names.column(each, header, columns.width, "columns") for each in hints.columns]
        if len(set(axes)) < len(axes):
            raise invalid(Argument("columns"), " names one column twice")
        return Choice(axes, is_named=True)
    found = names.candidates(header)
    if columns.geometries and (hints.split or not found):
        return _geometry(columns)
    if len(found) > 1:
        choices = either(map(columns.argument, found[:6]))
        raise invalid("several sets of columns hold coordinates; choose with ", *choices)
    choice = _named(columns, found[0]) if found else _unnamed(columns, is_cloud)
    return _with_text_accounted_for(columns, choice, is_sure=bool(found))


def _with_text_accounted_for(columns: Columns, choice: Choice, is_sure: bool) -> Choice:
    """A coordinate may be caught in a cell of text, unless the header says what that text is."""

    def may_hide_one(column: int) -> bool:
        words = names.words(columns.heading(column))
        if vocabulary.says_vertical(words) and len(choice.axes) == 2:
            return True
        if is_sure:
            return False
        is_vague = not words or any(len(word) == 1 for word in words)
        return is_vague or names.is_axis(words[-1]) or words[-1].endswith(("x", "y", "z"))

    texts = list(filter(may_hide_one, columns.texts))
    if hidden := columns.hidden_number(texts, choice.axes):
        raise invalid(
            f"the number in {quote(text.legible(hidden))} may be a coordinate, or part of the "
            "text; for the first, give it a column of its own, and for the second pass ",
            columns.argument(choice.axes),
        )
    like_numbers = [column for column in texts if any(map(is_like_number, columns[column]))]
    return replace(choice, left_out=dict.fromkeys(like_numbers, "text") | choice.left_out)


def _geometry(columns: Columns) -> Choice:
    found = columns.geometries
    if len(found) > 1:
        found = [c for c in found if vocabulary.GEOMETRY.fullmatch(names.plain(columns.heading(c)))]
    if len(found) != 1:
        both = " and ".join(map(columns.name, columns.geometries[:6]))
        raise invalid(f"columns {both} hold geometries; name the one to read 'geometry'")
    others = dict.fromkeys(columns.numeric, "attributes of the geometry")
    return Choice(
        found, others | {c: "other geometry" for c in columns.geometries if c != found[0]}
    )


def _named(columns: Columns, axes: list[int]) -> Choice:
    left_out = dict.fromkeys(columns.geometries, "geometry, beside named coordinates")
    has_no_height = len(axes) == 3 and axes[2] not in columns.numeric and columns.is_whole
    if has_no_height and not names.is_z(columns.heading(axes[2])) and axes[2] not in columns.labels:
        left_out[axes[2]], axes = "a height without numbers", axes[:2]
    unknown = []
    for column in columns.numeric:
        if column in axes:
            continue
        left_out[column] = "not named as a coordinate"
        if len(axes) == 3:
            continue
        if not _may_be_z(columns, column, axes):
            if not vocabulary.is_attribute(names.words(columns.heading(column))):
                unknown.append(column)
        elif columns.is_constant(column):
            left_out[column] = "the same on every row"
        else:
            raise invalid(
                f"column {columns.name(column)} may be a third coordinate, or not; pass ",
                *either([columns.argument([*axes, column]), columns.argument(axes)]),
            )
    return Choice(axes, left_out, unknown, is_named=True)


def _may_be_z(columns: Columns, column: int, axes: list[int]) -> bool:
    name = columns.heading(column)
    words, is_next = names.words(name), min(axes) - 1 <= column <= max(axes) + 1
    if not name:
        is_after = column == max(axes) + 1
        return columns.has_fractions(column) or (is_after and not columns.counts(column))
    if vocabulary.may_be_height(words, map(names.words, columns.header)):
        return True
    if not is_next or vocabulary.is_attribute(words):
        return False
    # Whoever writes x and y also writes z, but a surveyor's height has no one name.
    is_surveyed = names.compass(columns.heading(axes[0])) == "grid"
    return names.unit(name) not in (None, "°") or (is_surveyed and columns.has_fractions(column))


def _unnamed(columns: Columns, is_cloud: bool) -> Choice:
    header = columns.header
    ids = [c for c in columns.numeric if header and _is_named_as_id(columns, c)]
    numeric = [column for column in columns.numeric if column not in ids]
    left_out = dict.fromkeys(ids, _NUMBERS_ROWS)
    if len(numeric) < 2:
        if len(columns.data[0].cells) >= 2 and columns.width == 2 and not header:
            return Choice([0, 1])
        shown = columns.data[0].shown()
        raise invalid(f"a point needs 2 or 3 columns of numbers, and {shown} has {len(numeric)}")
    if order := names.order([columns.heading(column) for column in numeric]):
        return Choice([numeric[place] for place in order], left_out, is_named=True)
    if len(numeric) == 2:
        return Choice(numeric, left_out)

    first, rest = numeric[0], numeric[1:]
    is_unnamed = names.are_generic([columns.heading(column) for column in numeric])
    numbers_rows = columns.may_number_rows(first, rest[:3])
    if is_unnamed and len(numeric) == 4 and numbers_rows and not is_cloud:
        return Choice(rest, left_out | {first: _NUMBERS_ROWS})
    is_type = is_cloud and len(rest) > 2 and columns.is_bare_beside_decimals(first, rest[:3])
    if is_cloud and (len(numeric) == 3 or not (numbers_rows or is_type)):
        return Choice(numeric[:3], left_out | dict.fromkeys(numeric[3:], "after a cloud's x, y, z"))
    if numbers_rows or is_type:
        raise _id_or_coordinate(columns, first, rest[:3], numeric[:3])
    if not is_unnamed or len(numeric) > 3:
        raise invalid(
            f"{len(numeric)} columns hold numbers, and no header names x and y among them; "
            "choose, as in ",
            *either([columns.argument(numeric[:2]), columns.argument(numeric[:3])]),
        )
    *before, last = numeric
    counts = len(columns.data) > 2 and columns.counts(last)
    if counts and columns.is_bare_beside_decimals(last, before):
        raise _id_or_coordinate(columns, last, before, numeric)
    return Choice(numeric, left_out)


def _is_named_as_id(columns: Columns, column: int) -> bool:
    name = columns.heading(column)
    return names.is_index(name) and bool(name or not columns.has_fractions(column))


def _id_or_coordinate(columns: Columns, column: int, *readings: list[int]) -> Error:
    return invalid(
        f"column {columns.name(column)} may number the rows, or be a coordinate; pass ",
        *either(map(columns.argument, readings)),
    )
