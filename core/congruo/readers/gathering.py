"""Takes the details out of a reader's items: its parts' faces and lines, and its digits."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from congruo.readers.file import Opened
from congruo.readers.geometry import StartOfLine
from congruo.readers.rows import Numerals
from congruo.sources.details import Details, Faces


class Gathering:
    """Parts go by their indexes."""

    def __init__(self, file: Opened) -> None:
        self._file = file
        self.first_lines: list[int] = []
        self._given: dict[int, Details] = {}
        self._lines: dict[int, list[tuple[int, StartOfLine]]] = defaultdict(list)

    def add(self, part: int, details: Details) -> None:
        self._given[part] = details

    def see(self, part: int, first: int, points: Sequence[Numerals]) -> None:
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
        """Once the file is read. `is_kept` has a byte for each point, if some were left out."""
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
                    details.faces.add([*range(start, start + line.points), *[start] * line.is_ring])
        return details
