"""xlsx, through openpyxl. A workbook stores doubles, and each is read as its shortest decimal."""

import io
import re
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from typing import Any, BinaryIO

import openpyxl

from congruo.errors import Argument, quote
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import Opened
from congruo.readers.parts import Item
from congruo.readers.table.cells import Stored, is_missing
from congruo.readers.table.layout import SAMPLE_ROWS
from congruo.readers.table.points import Table
from congruo.readers.table.row import Row, has_point

_UNCOMPUTED = "a formula saved without its value"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)")


def read(file: Opened) -> Iterator[Item]:
    with _workbook(file, values=False) as book:
        sheet = _chosen(file, book.worksheets)
        with closing(_rows(file, sheet)) as found:
            sample = list(islice(found, SAMPLE_ROWS))
            table = Table(file, sample)
            yield from table.items(chain(sample, found))
        if len(book.worksheets) > 1:
            file.notes.append(f"sheet {sheet.title}")
        table.describe()


@contextmanager
def _workbook(file: Opened, values: bool) -> Iterator[Any]:
    # openpyxl passes on whatever its zip and XML readers raise.
    with file.content.open() as stream, as_damage("an xlsx workbook", Exception):
        # Its warnings are about styles and extensions, which hold no points.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(_transitional(stream), read_only=True, data_only=values)
        with closing(book):
            yield book


def _transitional(stream: BinaryIO) -> BinaryIO:
    """Excel's "Strict" workbooks have other namespaces, which openpyxl does not know."""
    with zipfile.ZipFile(stream) as archive:
        links = (archive.read(name) for name in archive.namelist() if name.endswith(".rels"))
        if not any(map(_STRICT.search, links)):
            return stream
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as renamed:
            for name in archive.namelist():
                usual = rb"http://schemas.openxmlformats.org/\1/2006"
                renamed.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return copy


def _chosen(file: Opened, sheets: list[Any]) -> Any:
    wanted = file.hints.sheet
    if wanted is None:
        found = sheets if len(sheets) == 1 else [s for s in sheets if _has_points(file, s)]
        if len(found) > 1:
            titles = " and ".join(quote(sheet.title) for sheet in found)
            raise Fault(
                None, f"the sheets {titles} hold numbers; choose one with ", Argument("sheet")
            )
        return (found or sheets)[0]
    by_title = [sheet for sheet in sheets if sheet.title.casefold() == str(wanted).casefold()]
    by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(wanted)]
    if not by_title + by_number:
        titles = ", ".join(quote(sheet.title) for sheet in sheets)
        raise Fault(
            None,
            f"there is no sheet {quote(wanted)} for ",
            Argument("sheet"),
            f"; there are {titles}",
        )
    return (by_title + by_number)[0]


def _has_points(file: Opened, sheet: Any) -> bool:
    with closing(_rows(file, sheet)) as found:
        return any(has_point(row) or _UNCOMPUTED in row.cells for row in islice(found, SAMPLE_ROWS))


def _rows(file: Opened, sheet: Any) -> Generator[Row, None, None]:
    """Formulas are read beside their values: without one, a formula would pass for a blank."""
    markers = {None: ("#",), "none": (), "": ()}.get(
        file.hints.comment, (file.hints.comment or "",)
    )
    with ExitStack() as stack:
        computed = None
        for number, cells in enumerate(_every_row(sheet), 1):
            values = [each.value for each in cells]
            if computed is None and any(each.data_type == "f" for each in cells):
                book = stack.enter_context(_workbook(file, values=True))
                computed = islice(_every_row(book[sheet.title]), number - 1, None)
            if computed is not None:
                values = list(map(_value, cells, next(computed)))
            texts = list(map(_text, values))
            while texts and not texts[-1]:
                texts.pop()
            if texts and not file.hints.skips(number, number):
                is_comment = texts[0].startswith(markers) and not is_missing(texts[0])
                yield Row(number, texts, is_comment and not has_point(Row(number, texts)))


def _every_row(sheet: Any) -> Iterator[Any]:
    # Some programs write a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()


def _value(cell: Any, computed: Any) -> object:
    is_missing_value = cell.data_type == "f" and computed.value is None
    return _UNCOMPUTED if is_missing_value and computed.data_type != "str" else computed.value


def _text(value: object) -> str:
    if type(value) in (int, float):
        return Stored(repr(value).removesuffix(".0"))
    return "" if value is None else str(value).strip()
