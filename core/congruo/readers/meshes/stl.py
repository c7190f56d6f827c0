"""STL, as text or binary. A binary one may also start with "solid", so its bytes decide."""

from collections.abc import Iterator

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes.components import Components
from congruo.readers.meshes.distinct import Vertex, three
from congruo.readers.parts import Item

_HEADER_BYTES = 84
_KEYWORDS = frozenset({"solid", "facet", "outer", "endsolid", "color"})


def read(file: Opened) -> Iterator[Item]:
    components = Components(file)
    is_binary = text.is_binary(text.start(file)[:512])
    return components.items((_binary if is_binary else _text)(file, components))


def _text(file: Opened, components: Components) -> Iterator[Vertex]:
    line, keyword, count, first = 0, "", 0, 0
    for line, words in text.words(file):
        keyword = words[0].lower()
        if keyword == "vertex":
            if len(words) > 4:
                raise Fault(line, f"a vertex has 3 coordinates, and this has {len(words) - 1}")
            count += 1
            yield three(line, words[1:])
        elif keyword in ("endloop", "endfacet"):
            components.face(range(first, count))
            first = count
        elif keyword not in _KEYWORDS:
            found = quote(text.legible(words[0]))
            raise Fault(line, f"{found} is no word of STL; the file is cut short or damaged")
    if keyword != "endsolid":
        raise Fault(line, "the file is cut short: it does not end with endsolid")


def _binary(file: Opened, components: Components) -> Iterator[Vertex]:
    import numpy as np

    from congruo.readers import arrays

    file.hints.refuse("binary STL files", ["encoding"])
    file.digits.float_bytes = 4
    header = file.stream.read(_HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise Fault(None, "the file is cut short: it ends inside its header")
    count = int.from_bytes(header[-4:], "little")
    triangle = np.dtype([("normal", "<f4", 3), ("corners", "<f4", 9), ("attribute", "<u2")])
    first = 0
    for part in arrays.records(file.stream, triangle, count, "triangles"):
        # Printing a float is the slow step, and a vertex is a corner of about six triangles.
        values, places = np.unique(part["corners"].ravel(), return_inverse=True)
        numerals = np.array(arrays.numerals(values), object)[places]
        for a, b, c in numerals.reshape(-1, 3, 3).tolist():
            components.face((first, first + 1, first + 2))
            first += 3
            yield from ((None, a), (None, b), (None, c))
    if len(file.stream.read(triangle.itemsize)) == triangle.itemsize:
        raise Fault(None, f"more follows the {count:,} triangles that the header counts")
