"""Sorts a reader's items into batches of points, and each part's name, faces and lines."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from importlib import import_module
from itertools import accumulate, groupby

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.readers import rows, text
from congruo.readers.detection import FORMATS
from congruo.readers.file import Opened
from congruo.readers.geometry import StartOfLine
from congruo.readers.parts import StartOfPart
from congruo.readers.rows import Numerals
from congruo.sources.details import Details, Faces


class Gathering:
    """Parts go by their indexes."""

    def __init__(self, file: Opened) -> None:
        self._file = file
        self.names: list[str | None] = []
        """Each part's own. There are none in a file that has no parts."""
        self.first_lines: list[int] = []
        self._given: dict[int, Details] = {}
        self._lines: dict[int, list[tuple[int, StartOfLine]]] = defaultdict(list)

    def read(self) -> Iterator[tuple[int, Batch]]:
        """Each batch with its part. A new part gives an empty one."""
        reader = import_module(f"{__package__}.{FORMATS[self._file.format].module}")
        part, dimension, by_name, counts = 0, 0, dict[str, int](), Counter[int]()
        for kind, run in groupby(reader.read(self._file), type):
            # Points come one by one, unless the kernel has read a slab of them.
            for item in rows.in_lists(run) if kind is tuple else run:
                if kind is StartOfPart:
                    name, new, dimension = text.legible(item.name or ""), len(self.names), 0
                    part = by_name.setdefault(name, new) if item.resumes else new
                    if part == new:
                        self.names.append(name.strip() or None)
                        self.first_lines.append(item.line)
                        yield part, []
                elif kind is Details:
                    self._given[part] = item
                else:
                    if kind is tuple:
                        self._see(part, counts[part], item)
                        item = rows.batch(item, dimension or len(item[0][1]))
                    dimension = batches.dimension(item) if len(item) else dimension
                    counts[part] += len(item)
                    yield part, item

    def _see(self, part: int, first: int, points: list[Numerals]) -> None:
        """`first` is the number of the first of these among the part's points."""
        file = self._file
        if file.keeps_details:
            file.digits.see([numeral for point in points for numeral in point[1]])
        if file.keeps_faces and file.has_geometries:
            self._lines[part] += [
                (number, position)
                for number, (_, position, _) in enumerate(points, first)
                if isinstance(position, StartOfLine)
            ]

    def details(self, part: int, is_kept: bytearray | None) -> Details:
        """A part's details, once the file is read.

        If some points were left out, `is_kept` has a byte for each point, which is 0 for those.
        """
        file, details = self._file, self._given.get(part) or Details()
        details.digits, details.is_rounded = file.digits, file.is_rounded and not file.hints.exact
        details.step = details.step or file.step
        if file.keeps_faces and file.has_geometries:
            details.faces = Faces(is_outline=True)
            # A line has one label, so it is left out whole.
            numbers = [0, *accumulate(is_kept or ())]
            for first, line in self._lines.get(part, ()):
                if line.points > 1 and (not is_kept or is_kept[first]):
                    start = numbers[first] if is_kept else first
                    corners = range(start, start + line.points)
                    details.faces.add([*corners, start] if line.is_ring else corners)
        return details
