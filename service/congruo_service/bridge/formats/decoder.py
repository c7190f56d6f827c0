"""Tells a key's or a value's format by its first byte."""

from typing import TYPE_CHECKING, Any

import msgspec

from congruo import Code, Error
from congruo.errors import invalid
from congruo.readers.extras import library
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.documents import FRAME_BYTES, load_connect
from congruo_service.bridge.settings import BridgeSettings

if TYPE_CHECKING:
    from congruo_service.bridge.formats.registry import Registry

_canonical = msgspec.json.Encoder(enc_hook=str, order="sorted").encode


class Decoder:
    """Its methods raise `unavailable` while the registry does not answer."""

    def __init__(self, settings: BridgeSettings, topic: str, flags: Flags | None = None) -> None:
        """Raises now if a library is missing. Later it would look like a fault in every record."""
        if flags and flags.geometry:
            library("shapely", "geo")
        if flags and (flags.srid or (flags.geometry and not flags.plane)):
            library("pyproj", "geo")
        self._registry: Registry | None = None
        if settings.schema_registry_url:
            for module in ("avro", "protobuf"):
                library(f"confluent_kafka.schema_registry.{module}", "registry")
            from congruo_service.bridge.formats import registry

            self._registry = registry.Registry(settings, topic)

    def value(self, data: bytes) -> tuple[Any, bool]:
        """The document, and whether a schema has given its values their types."""
        if len(data) < FRAME_BYTES or data[0]:
            return load_connect(data)
        if self._registry is not None:
            return self._registry.decode(data)
        if data[FRAME_BYTES : FRAME_BYTES + 2] == b'{"':
            return load_connect(data[FRAME_BYTES:])
        raise invalid("this looks like Avro or Protobuf; pass --schema-registry-url")

    def key(self, data: bytes) -> tuple[bytes, Any]:
        """The key in a form that no new version of its schema changes, and its document.

        A key in no known format, such as plain text, is its own document.
        """
        if data and data[0] in b'{"\0':
            try:
                if data[0] or self._registry is None:
                    document, _ = self.value(data)
                else:
                    document = self._registry.decode_key(data)
                return b"d" + _canonical(document), document
            except Error as error:
                if error.code == Code.UNAVAILABLE:
                    raise
            except (TypeError, RecursionError):
                pass
        return b"b" + data, data
