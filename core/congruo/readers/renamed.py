"""One set under another name, for `congruo.classes`."""

from collections.abc import Iterator

from congruo.sources.details import Details
from congruo.sources.source import Chunk, Source


class Renamed(Source):
    """Reading it raises `Error` if the source has more than one set."""

    def __init__(self, source: Source, name: str) -> None:
        self.name = name
        self._source = source
        self._own_name = source.name

    @property
    def original(self) -> Source:
        return self._source

    def keep_details(self, faces: bool = True) -> None:
        self._source.keep_details(faces)

    def details(self, name: str) -> Details:
        return self._source.details(self._own_name)

    def read(self) -> Iterator[Chunk]:
        names: dict[str, None] = {}
        for chunk in self._source.read():
            names[chunk.set] = None
            yield chunk._replace(set=self.name)
        if len(names) != 1:
            raise self._source.not_one_set(list(names))
        (self._own_name,), self.is_mesh = names, self._source.is_mesh
