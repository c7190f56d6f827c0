"""CSV, TSV and aligned text. A slab of plain rows goes to the kernel whole; others, row by row."""

import re
from collections.abc import Iterator
from itertools import chain, islice

from congruo.points.batch import Batch
from congruo.readers import rows, text
from congruo.readers.file import Opened
from congruo.readers.parts import Item
from congruo.readers.table import names
from congruo.readers.table.header import usual_width
from congruo.readers.table.layout import SAMPLE_ROWS
from congruo.readers.table.points import SUMMARY_WORDS, Table
from congruo.readers.table.row import Row, has_point
from congruo.readers.table.separators import splitter_for
from congruo.readers.table.splitting import SPACES, Splitter, first_rows, with_whole_names
from congruo.readers.text import Slab

_NUMBERED_NAME = re.compile(r"#\s*(?:(?i:column)\s*)?([0-9]{1,4})[\s:.]+(\S+)")


def read(file: Opened) -> Iterator[Item]:
    slabs = text.slabs(file)
    head = list(islice(slabs, 2))
    splitter = splitter_for(head, file.hints)
    sample = with_whole_names(first_rows(splitter, head, SAMPLE_ROWS))
    table = Table(file, _listed_header(sample) + sample)
    remaining = chain(_cut(head[0], sample[-1].line + 1), head[1:], slabs)
    width = 0
    for slab in remaining:
        if width and (block := _plain(slab, splitter, table, width, file)) is not None:
            yield block
            continue
        found = [splitter.fitted(row, table.layout) for row in splitter.rows(slab, remaining)]
        yield from table.items(found)
        # With the separators that end a row, if these rows have any.
        widths = [
            row.width for row in found if row.line >= table.layout.start and not row.is_comment
        ]
        width = max(widths[-1], table.layout.width) if widths else width
    table.describe()


def _listed_header(sample: list[Row]) -> list[Row]:
    """SExtractor's catalogues name a column in each comment: `# 2 X_IMAGE Object position`."""
    points = list(filter(has_point, sample)) or [Row(0, [])]
    first = points[[len(row.cells) for row in points].index(usual_width(points))]
    found = (_NUMBERED_NAME.match(row.raw) for row in sample if row.line < first.line)
    listed = {int(each[1]): each[2] for each in found if each}
    if len(listed) < 2 or max(listed) > len(first.cells):
        return []
    header = [listed.get(1, "")]
    for number in range(2, len(first.cells) + 1):
        # A vector has one name for several columns.
        header.append(listed.get(number, header[-1]))
    return [Row(0, header)] if names.candidates(header) or "".join(header).isupper() else []


def _cut(slab: Slab, line: int) -> list[Slab]:
    """The lines before this one and the rest, so that a title slows down only its own part."""
    *before, rest = slab.text.split("\n", line - slab.line)
    return (
        [Slab(slab.line, "\n".join([*before, ""])), Slab(line, rest)]
        if before and rest.endswith("\n") and len(before) == line - slab.line
        else [slab]
    )


def _plain(
    slab: Slab, splitter: Splitter, table: Table, width: int, file: Opened
) -> "Batch | None":
    """The slab's points, if reading it row by row could give nothing else."""
    layout, notation, body = table.layout, table.notation, slab.text
    separator, label = splitter.separator, next(iter(layout.columns.labels), None)
    if len(layout.columns.labels) > 1 or layout.columns.by is not None:
        return None
    if layout.columns.key is not None or splitter.is_mixed or layout.choice.is_geometry:
        return None
    if file.hints.skip and file.hints.skips(slab.line, slab.line + body.count("\n")):
        return None
    if any(marker in body for marker in splitter.markers):
        return None
    if not all(map(notation.takes_bare_numbers, layout.units)):
        return None
    if not body.isascii() and (label is not None or separator == SPACES):
        return None
    if 0 not in layout.axes:
        lowered = body.lower()
        if any(word in lowered for word in SUMMARY_WORDS):
            return None
    if width > layout.width:
        ending = separator * (width - layout.width) + "\n"
        if body.count(ending) != body.count("\n") or not body.endswith("\n"):
            return None
        body = body.replace(ending, "\n")
    if notation.mark != "." and "." in body:
        return None
    if notation.mark == "," and separator != "," and label is None:
        body = body.replace(",", ".")
    return rows.plain(body, separator, layout.width, layout.axes, label)
