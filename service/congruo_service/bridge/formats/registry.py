"""Avro, Protobuf and JSON Schema, each record by the schema that it was written with."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.error import SchemaRegistryError

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo_service.bridge.formats import avro, documents, json_schema, protobuf
from congruo_service.bridge.formats.documents import FRAME_BYTES
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.monitoring.secrets import masked

_TIMEOUT_SECONDS = 5
_CACHED_SCHEMAS = 1000
_NO_SUCH_SCHEMA = 40403
_INCOMPATIBLE = 409
_LONG_BYTES = 8
_IDS = range(1, 2**31)


class Registry:
    def __init__(self, settings: BridgeSettings, topic: str) -> None:
        self._client, self._topic = RegistryClient(settings), topic
        self._reader = lru_cache(_CACHED_SCHEMAS)(self._new_reader)
        self._frames_keys = lru_cache(_CACHED_SCHEMAS)(self._ask_if_it_frames_keys)

    def decode_key(self, data: bytes) -> Any:
        """Raises unless a registry's serializer wrote it. A binary integer starts with 0 too."""
        is_long = len(data) == _LONG_BYTES
        if len(data) > FRAME_BYTES and self._frames_keys(int.from_bytes(data[1:5]), is_long):
            document, _ = self.decode(data, is_key=True)
            if not (is_long and self._ignores_last_byte(data, document)):
                return document
        raise invalid("the key has no schema")

    def _ask_if_it_frames_keys(self, schema_id: int, is_long: bool) -> bool:
        """Whether keys that start with this id were written by a registry's serializer.

        The first bytes of a plain 64-bit integer are often some schema's id. So for a key of that
        length, the schema's subject must also be one of keys.
        """
        try:
            self._reader(schema_id, True)
        except Error as error:
            if error.code == Code.UNAVAILABLE:
                raise
            return False
        return not is_long or any(map(self._may_be_of_keys, self._client.subjects_of(schema_id)))

    def _may_be_of_keys(self, subject: str) -> bool:
        """A mirrored topic's name has a prefix. A subject named after a record may be of either."""
        if subject.endswith("-key"):
            return self._topic.endswith(subject.removesuffix("-key"))
        return not subject.endswith("-value")

    def _ignores_last_byte(self, data: bytes, document: Any) -> bool:
        with suppress(Error):
            return bool(self.decode(data[:-1], is_key=True)[0] == document)
        return False

    def decode(self, data: bytes, is_key: bool = False) -> tuple[Any, bool]:
        """As `Decoder.value`."""
        schema_id = int.from_bytes(data[1:5])
        try:
            return self._reader(schema_id, is_key)(data)
        except Error:
            raise
        except Exception as error:  # The three libraries raise many kinds.
            cause = quote(str(error) or type(error).__name__, 200)
            raise invalid(f"the record cannot be read with schema {schema_id}: {cause}") from None

    def _new_reader(self, schema_id: int, is_key: bool) -> Callable[[bytes], tuple[Any, bool]]:
        if schema_id not in _IDS:
            raise invalid(f"the registry has no schema {schema_id}")
        schema = self._client.get_schema(schema_id)
        read: Callable[[bytes], Any]
        if schema.schema_type == "JSON":
            # A key stays as it is written, which is what its row is stored under.
            shape = {} if is_key else documents.load((schema.schema_str or "{}").encode())
            read = json_schema.Reader(shape)
            return lambda data: (read(documents.load(data[FRAME_BYTES:])), False)
        imported = self._imports(schema, {})
        if schema.schema_type == "PROTOBUF":
            read = protobuf.Reader(schema.schema_str or "", imported)
        else:
            read = avro.Reader(self._client, [*imported.values(), schema.schema_str or ""])
        return lambda data: (read(data), True)

    def _imports(self, schema: Schema, found: dict[str, str]) -> dict[str, str]:
        """The schemas that it refers to, by name, each after those that it refers to itself."""
        for each in schema.references or ():
            if each.name not in found:
                referred = self._client.get_version(each.subject, each.version, True).schema
                self._imports(referred, found)[each.name or ""] = referred.schema_str
        return found


class RegistryClient(SchemaRegistryClient):
    """Only the registry's word that a schema does not exist is a record's fault."""

    def __init__(self, settings: BridgeSettings) -> None:
        self._settings = settings
        user_info = settings.schema_registry_user_info
        config = {
            "url": settings.schema_registry_url,
            "timeout": _TIMEOUT_SECONDS,
            "max.retries": 0,
            "basic.auth.user.info": user_info and user_info.get_secret_value(),
            "ssl.ca.location": settings.schema_registry_ca_location,
        }
        try:
            super().__init__({name: value for name, value in config.items() if value is not None})
        except (ValueError, OSError) as error:
            raise invalid(f"a setting of the schema registry is wrong: {error}") from None

    def get_schema(self, schema_id: int, *rest: Any, **named: Any) -> Schema:
        with self._asking_for(f"schema {schema_id}"):
            return super().get_schema(schema_id, *rest, **named)

    def get_version(self, subject_name: Any, *rest: Any, **named: Any) -> Any:
        with self._asking_for(f"a version of {quote(subject_name)}"):
            return super().get_version(subject_name, *rest, **named)

    def subjects_of(self, schema_id: int) -> list[str]:
        with self._asking_for(f"the subjects of schema {schema_id}"):
            return [each.subject or "" for each in self.get_schema_versions(schema_id)]

    def register_avro(self, subject: str, schema: str) -> int:
        """Returns its id."""
        with self._asking_for(f"an id for the schema of {subject}"):
            return self.register_schema(subject, Schema(schema, "AVRO"))

    @contextmanager
    def _asking_for(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            remedy = "check that it runs, and --schema-registry-url"
            if isinstance(error, SchemaRegistryError):
                if error.error_code == _NO_SUCH_SCHEMA:
                    raise invalid(f"the registry has no {what}") from None
                if error.http_status_code in (401, 403):
                    remedy = "set CONGRUO_SCHEMA_REGISTRY_USER_INFO to its USER:PASSWORD"
                if error.http_status_code == _INCOMPATIBLE:
                    remedy = "that subject has another schema, so name another topic"
            message = (
                f"waiting for the schema registry at {self._settings.schema_registry_url} to give "
                f"{what}: {quote(str(error), 200)}; {remedy}"
            )
            raise Error(Code.UNAVAILABLE, masked(message, self._settings.secrets)) from None
