"""A mesh's connected components: faces that have a vertex in common, by value, are in one."""

from array import array
from collections.abc import Iterable, Iterator, Sequence

from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct, surface
from congruo.readers.meshes.distinct import Vertex
from congruo.readers.parts import Item, StartOfPart
from congruo.sources.details import Faces


class Components:
    """Splits a mesh into them.

    Without `split` it only counts them, for advice, while that is cheap.
    """

    def __init__(self, file: Opened) -> None:
        self._file = file
        self._needs_faces = file.hints.split or file.keeps_faces
        self.wants_faces = self._needs_faces or not file.is_repeat
        self._numbers: dict[str, int] = {}
        self._of_vertex = array("q")
        self._faces = Faces()

    def face(self, corners: Sequence[int]) -> None:
        """Adds a face. Its corners index the file's vertices from 0, even those still to come."""
        if self.wants_faces and len(corners) > 1:
            self._faces.add(corners)
            if len(self._faces) > 3 * distinct.HELD_VERTICES:
                self._give_up()

    def items(self, vertices: Iterable[Vertex]) -> Iterator[Item]:
        file = self._file
        keys = self._numbered(distinct.keys(file, vertices))
        if self._needs_faces:
            for _ in keys:
                pass
        else:
            yield from distinct.batches(keys)
        try:
            surface.check_corners(self._faces.corners, len(self._of_vertex))
        except Fault:
            if self._needs_faces:
                raise
            return
        distinct_keys, faces = list(self._numbers), self._faces.renumbered(self._of_vertex)
        if file.hints.split:
            found = _components(faces, len(distinct_keys))
            used = [sorted(set(each.corners)) for each in found] or [[*range(len(distinct_keys))]]
            distinct.note_unused(file, len(distinct_keys) - sum(map(len, used)))
            for component, its in zip(found or [faces], used, strict=True):
                yield StartOfPart()
                yield from surface.items(file, distinct_keys, component, its)
            return
        if self._needs_faces:
            yield from surface.items(file, distinct_keys, faces)
        if not file.is_repeat and len(distinct_keys) <= distinct.HELD_VERTICES:
            roots = _roots(faces, len(distinct_keys))
            file.read_as_one(len(set(map(roots.__getitem__, faces.corners))), "separate components")

    def _numbered(self, keys: Iterable[str]) -> Iterator[str]:
        numbers = self._numbers
        for key in keys:
            if self.wants_faces:
                self._of_vertex.append(numbers.setdefault(key, len(numbers)))
                if len(numbers) > distinct.HELD_VERTICES:
                    self._give_up()
            yield key

    def _give_up(self) -> None:
        if not self._needs_faces:
            self.wants_faces, self._faces = False, Faces()
            self._numbers.clear()
            del self._of_vertex[:]


def _components(faces: Faces, vertices: int) -> list[Faces]:
    """The faces of each, in the order of their first vertices."""
    roots, used = _roots(faces, vertices), set(faces.corners)
    components = {root: Faces() for root in dict.fromkeys(roots[each] for each in sorted(used))}
    for face in faces.lists():
        components[roots[face[0]]].add(face)
    return list(components.values())


def _roots(faces: Faces, vertices: int) -> list[int]:
    """For each vertex, one that stands for its component. A union-find."""
    parents = list(range(vertices))

    def root(vertex: int) -> int:
        while (parent := parents[vertex]) != vertex:
            parents[vertex] = parents[parent]
            vertex = parent
        return vertex

    for first, *others in faces.lists():
        for other in others:
            if parents[first] != parents[other]:
                parents[root(other)] = root(first)
    return list(map(root, range(vertices)))


def corners(line: int, words: Sequence[str]) -> list[int]:
    try:
        return [int(word[:18]) for word in words]
    except ValueError:
        raise Fault(line, "a face's corners are whole numbers") from None
