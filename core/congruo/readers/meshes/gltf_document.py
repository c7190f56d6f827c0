"""A glTF or GLB file's JSON, and the arrays that its accessors name."""

import json
import struct
from base64 import b64decode
from functools import cache, partial
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from congruo.errors import Code
from congruo.readers import expansion, text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import scene

_CHUNK_HEADER = struct.Struct("<I4s")
_FILE_HEADER = struct.Struct("<4sII")
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")


class Document:
    """Damage shows as `LookupError`, `TypeError`, `ValueError` and the like."""

    def __init__(self, file: Opened) -> None:
        self._file = file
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
        self._decoded += accessor["count"]
        if self._decoded > 8 * scene.MOST_VERTICES or (
            "bufferView" not in accessor and accessor["count"] > scene.MOST_VERTICES
        ):
            raise scene.too_large()
        kind = np.dtype(_COMPONENTS[accessor["componentType"]])
        shape = accessor["count"], _WIDTHS[accessor["type"]]
        if "bufferView" not in accessor:
            return np.zeros(shape, kind)
        view = self.entry("bufferViews", accessor["bufferView"])
        whole, start = self._buffer(view["buffer"]), view.get("byteOffset", 0)
        data = np.frombuffer(whole, np.uint8, view["byteLength"], start)
        strides = view.get("byteStride") or shape[1] * kind.itemsize, kind.itemsize
        return np.ndarray(shape, kind, data, accessor.get("byteOffset", 0), strides)

    def _json(self) -> str | bytes:
        stream = self._file.stream
        is_binary = stream.read(4) == b"glTF"
        stream.seek(0)
        if not is_binary:
            return text.whole(self._file)
        self._file.hints.refuse("GLB files", ["encoding"])
        data = expansion.whole(iter(partial(stream.read, 1 << 20), b""))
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
            return expansion.whole(iter(partial(stream.read, 1 << 20), b""))
