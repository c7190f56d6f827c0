"""Leaves out the points that have some labels."""

from collections.abc import Iterable, Iterator

from congruo.errors import Argument
from congruo.points import batch as batches
from congruo.readers import rows, text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.molecules import elements
from congruo.sources.source import Chunk


def without(chunks: Iterable[Chunk], file: Opened) -> Iterator[Chunk]:
    given = [label.strip() for label in file.hints.without]
    unwanted = {*given, *file.hints.without, *map(text.legible, given)}
    as_elements = unwanted | set(map(elements.label, given))
    points = labelled = left_out = 0
    for chunk in chunks:
        entries = batches.entries(chunk.batch)
        dropped = as_elements if elements.NOTE in file.notes else unwanted
        own = [file.records[int(x)].label if x and file.records else x for _, _, x in entries]
        kept = [entry for entry, label in zip(entries, own, strict=True) if label not in dropped]
        points, left_out = points + len(entries), left_out + len(entries) - len(kept)
        labelled += any(label is not None for label in own)
        if file.keeps_faces and file.has_geometries:
            marks = (label not in dropped for label in own)
            file.kept_points.setdefault(chunk.set, bytearray()).extend(marks)
        yield chunk._replace(batch=rows.in_order(kept))
    if points and not labelled:
        raise Fault(
            None,
            "its points have no labels for ",
            Argument("without"),
            "; in a table, name their column with ",
            Argument("label"),
        )
    listed = ", ".join(given)
    if points and left_out == points:
        raise Fault(
            None, f"every point is labelled {listed}, so ", Argument("without"), " leaves none"
        )
    file.notes.append(f"without {listed}" if left_out else f"no point is labelled {listed}")
