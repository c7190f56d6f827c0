"""A mesh's connected pieces. Faces are connected where they have a vertex in common, by value."""

from array import array
from collections.abc import Iterable, Iterator, Sequence

from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct
from congruo.readers.meshes.distinct import Vertex
from congruo.readers.parts import Item, StartOfPart


class Pieces:
    """Without `split` it only counts them, for the advice, and only while that is cheap."""

    def __init__(self, file: Opened) -> None:
        self._file = file
        self.wants_faces = file.hints.split or not file.is_repeat
        self._numbers: dict[str, int] = {}
        self._of_vertex = array("q")
        self._edges = array("q")

    def face(self, corners: Sequence[int]) -> None:
        """Its corners count the file's vertices from 0. They may come later in the file."""
        if self.wants_faces:
            for corner in corners[1:]:
                self._edges.extend((corners[0], corner))
            if len(self._edges) > 12 * distinct.HELD_VERTICES:
                self._give_up()

    def items(self, vertices: Iterable[Vertex]) -> Iterator[Item]:
        file = self._file
        keys = self._numbered(distinct.keys(file, vertices))
        if not file.hints.split:
            yield from distinct.batches(keys)
            if self.wants_faces and self._are_edges_valid():
                file.read_as_one(len(self._pieces()), "separate pieces")
            return
        for _ in keys:
            pass
        if not self._are_edges_valid():
            raise Fault(None, "a face has a corner that is not among the vertices")
        pieces = self._pieces() or [list(self._numbers)]
        distinct.note_unused(file, len(self._numbers) - sum(map(len, pieces)))
        for piece in pieces:
            yield StartOfPart()
            yield from distinct.batches(piece)

    def _numbered(self, keys: Iterable[str]) -> Iterator[str]:
        numbers = self._numbers
        for key in keys:
            if self.wants_faces:
                self._of_vertex.append(numbers.setdefault(key, len(numbers)))
                if len(numbers) > distinct.HELD_VERTICES:
                    self._give_up()
            yield key

    def _give_up(self) -> None:
        if not self._file.hints.split:
            self.wants_faces = False
            self._numbers.clear()
            del self._of_vertex[:], self._edges[:]

    def _are_edges_valid(self) -> bool:
        return not self._edges or 0 <= min(self._edges) <= max(self._edges) < len(self._of_vertex)

    def _pieces(self) -> list[list[str]]:
        """The vertices of each, in the order of their first vertices. A union-find."""
        parents = list(range(len(self._numbers)))

        def root(vertex: int) -> int:
            while (parent := parents[vertex]) != vertex:
                parents[vertex] = parents[parent]
                vertex = parent
            return vertex

        ends = array("q", map(self._of_vertex.__getitem__, self._edges))
        for a, b in zip(ends[::2], ends[1::2], strict=True):
            if parents[a] != parents[b]:
                parents[root(b)] = root(a)
        used = set(ends)
        pieces: dict[int, list[str]] = {}
        for key, number in self._numbers.items():
            if number in used:
                pieces.setdefault(root(number), []).append(key)
        return list(pieces.values())


def corners(line: int, words: Sequence[str]) -> list[int]:
    try:
        return [int(word[:18]) for word in words]
    except ValueError:
        raise Fault(line, "a face's corners are whole numbers") from None
