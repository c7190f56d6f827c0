"""A glTF or GLB file's JSON, and the arrays that its accessors name, which trimesh decodes."""

import io
import json
import struct
from base64 import b64decode
from functools import cache
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from congruo.errors import Code
from congruo.readers import expansion, text
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import scene

_CHUNK_HEADER = struct.Struct("<I4s")
_FILE_HEADER = struct.Struct("<4sII")
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


class Document:
    """Damage shows as `LookupError`, `TypeError`, `ValueError` and the like."""

    def __init__(self, file: Opened) -> None:
        self._file = file
        self._loader = library("trimesh.exchange.gltf", "meshes")
        self._embedded = b""
        self._decoded = 0
        self._buffer = cache(self._load_buffer)
        self.tree: dict[str, Any] = json.loads(self._json())
        if not str(self.tree["asset"]["version"]).startswith("2"):
            raise Fault(None, "only glTF 2 is read", code=Code.UNSUPPORTED)
        for name in _COMPRESSIONS:
            if name in self.tree.get("extensionsRequired", ()):
                problem = f"its meshes are compressed with {name}; export it without that"
                raise Fault(None, problem, code=Code.UNSUPPORTED)

    def entry(self, kind: str, index: int) -> Any:
        if index < 0:
            raise IndexError(index)
        return self.tree[kind][index]

    def array(self, index: int) -> NDArray[Any]:
        """A row for each element of the accessor."""
        accessor = self.entry("accessors", index)
        values = self._dense(accessor)
        # trimesh would leave out these replacements.
        if sparse := accessor.get("sparse"):
            places = self._dense(sparse["indices"] | {"count": sparse["count"], "type": "SCALAR"})
            kind = {name: accessor[name] for name in ("componentType", "type")}
            values = values.copy()
            values[places.ravel()] = self._dense(
                sparse["values"] | kind | {"count": sparse["count"]}
            )
        elif "bufferView" not in accessor:
            raise Fault(None, f"accessor {index} has no data; export the file without compression")
        return values

    def _dense(self, accessor: dict[str, Any]) -> NDArray[Any]:
        """trimesh is shown just this accessor. Of whole scenes, it drops some kinds of node."""
        self._decoded += accessor["count"]
        if self._decoded > 8 * scene.MOST_VERTICES or (
            "bufferView" not in accessor and accessor["count"] > scene.MOST_VERTICES
        ):
            raise scene.too_large()
        own = {name: accessor[name] for name in ("componentType", "type", "count")}
        view, data = {"buffer": 0, "byteLength": 0}, memoryview(b"")
        if "bufferView" in accessor:
            own |= {"bufferView": 0, "byteOffset": accessor.get("byteOffset", 0)}
            view = self.entry("bufferViews", accessor["bufferView"])
            data = memoryview(self._buffer(view["buffer"]))
        tree = {
            "buffers": [{"uri": "data"}],
            "bufferViews": [view | {"buffer": 0}],
            "accessors": [own],
            "meshes": [{"primitives": [{"mode": 0, "attributes": {"POSITION": 0}}]}],
        }
        stream = io.BytesIO(json.dumps(tree).encode())
        loaded = self._loader.load_gltf(stream, resolver={"data": data}, skip_materials=True)
        (points,) = loaded["geometry"].values()
        return np.asarray(points["vertices"]).reshape(accessor["count"], -1)

    def _json(self) -> bytes:
        stream = self._file.stream
        is_binary = stream.read(4) == b"glTF"
        stream.seek(0)
        if not is_binary:
            return expansion.whole(text.as_utf8(self._file)).decode(errors="replace").encode()
        data = expansion.whole(stream)
        _, _, size = _FILE_HEADER.unpack_from(data)
        if len(data) < size:
            raise Fault(None, f"the file is cut short: it has {len(data):,} of its {size:,} bytes")
        chunks, start = dict[bytes, bytes](), _FILE_HEADER.size
        while start < size and len(chunks) < 2:
            length, kind = _CHUNK_HEADER.unpack_from(data, start)
            start += _CHUNK_HEADER.size + length
            chunks[kind] = data[start - length : start]
        self._embedded = chunks.get(b"BIN\0", b"")
        return chunks[b"JSON"].rstrip(b"\0")

    def _load_buffer(self, index: int) -> bytes:
        uri = self.entry("buffers", index).get("uri")
        if uri is None:
            return self._embedded
        if uri.startswith("data:"):
            return b64decode(uri.partition(",")[2], validate=True)
        with self._file.content.beside(unquote(uri).replace("\\", "/")).open("rb") as stream:
            return expansion.whole(stream)
