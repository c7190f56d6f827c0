"""Protobuf. Its deserializer needs a message class, which is built here from the registry's schema.

A registry holds a schema as the text of a `.proto` file, or as its descriptor in base64.
"""

import re
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any

from confluent_kafka.schema_registry import dual_schema_id_deserializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer
from confluent_kafka.schema_registry.serde import SchemaId
from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.descriptor_pb2 import FileDescriptorProto, FileDescriptorSet

from congruo import Code, Error
from congruo.errors import invalid, quote
from congruo.readers.extras import library
from congruo_service.bridge.formats.documents import from_base64, single

_OWN_FILE = "congruo-record.proto"
_IMPORT = re.compile(r"""\bimport\s+(?:public\s+|weak\s+)?["']([^"']+)""")
_WRAPPERS = ("google/protobuf/wrappers.proto", "google/type/decimal.proto")
_PROTOC_SECONDS = 20


class Reader:
    def __init__(self, schema: str, imported: dict[str, str]) -> None:
        files: dict[str, Any] = {}
        for name, text in (imported | {_OWN_FILE: schema}).items():
            binary = from_base64(text)
            file = FileDescriptorProto.FromString(binary) if binary else _compiled(text, files)
            for dependency in file.dependency:
                _add_well_known(dependency, files)
            file.name = name
            files.setdefault(name, file)
        self._file = files[_OWN_FILE]
        self._pool = descriptor_pool.DescriptorPool()
        for file in files.values():
            self._pool.Add(file)
        self._deserializer = lru_cache(None)(self._new_deserializer)

    def __call__(self, data: bytes) -> Any:
        frame = SchemaId("PROTOBUF")
        dual_schema_id_deserializer(data, None, frame)
        return _document(self._deserializer(*frame.message_indexes or ())(data))

    def _new_deserializer(self, *indexes: int) -> Any:
        """The indexes lead to the record's message, among those that the schema nests."""
        names, messages = [self._file.package], self._file.message_type
        for index in indexes:
            if not 0 <= index < len(messages):
                raise invalid("the record names a message that its Protobuf schema lacks")
            names.append(messages[index].name)
            messages = messages[index].nested_type
        descriptor = self._pool.FindMessageTypeByName(".".join(filter(None, names)))
        return ProtobufDeserializer(message_factory.GetMessageClass(descriptor))


def _add_well_known(name: str, files: dict[str, Any]) -> None:
    """A registry does not hold Google's and Confluent's own files. Their libraries do."""
    if name not in files:
        known = descriptor_pool.Default().FindFileByName(name)
        for dependency in known.dependencies:
            _add_well_known(dependency.name, files)
        files[name] = FileDescriptorProto.FromString(known.serialized_pb)


def _compiled(text: str, files: dict[str, Any]) -> Any:
    for name in _IMPORT.findall(re.sub(r"(?m)^\s*//.*", "", text)):
        _add_well_known(name, files)
    try:
        protoc = [sys.executable, "-m", library("grpc_tools.protoc", "registry").__name__]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, _OWN_FILE).write_bytes(text.encode())
            known = FileDescriptorSet(file=files.values()).SerializeToString()
            Path(folder, "known").write_bytes(known)
            command = [*protoc, "-I.", "--descriptor_set_in=known", "-ocompiled", _OWN_FILE]
            done = subprocess.run(command, cwd=folder, capture_output=True, timeout=_PROTOC_SECONDS)
            compiled = b"" if done.returncode else Path(folder, "compiled").read_bytes()
    except (Error, OSError, subprocess.TimeoutExpired) as error:
        raise Error(Code.UNAVAILABLE, f"could not run protoc: {error}") from None
    if not compiled:
        cause = quote(done.stderr.decode(errors="replace"), 200)
        raise Error(Code.UNAVAILABLE, f"protoc could not compile the records' schema: {cause}")
    return FileDescriptorSet.FromString(compiled).file[0]


def _document(message: Any) -> Any:
    """A field that is not set is null if Protobuf can tell, and otherwise its default."""
    document: dict[str, Any] = {}
    for field in message.DESCRIPTOR.fields:
        value = getattr(message, field.name)
        if field.has_presence and not message.HasField(field.name):
            document[field.name] = field.default_value if field.has_default_value else None
        elif field.message_type and field.message_type.GetOptions().map_entry:
            of_values = field.message_type.fields_by_name["value"]
            document[field.name] = {str(key): _value(value[key], of_values) for key in value}
        elif field.is_repeated:
            document[field.name] = [_value(item, field) for item in value]
        else:
            document[field.name] = _value(value, field)
    return document["value"] if message.DESCRIPTOR.file.name in _WRAPPERS else document


def _value(value: Any, field: Any) -> Any:
    if field.message_type:
        return _document(value)
    if field.enum_type and (known := field.enum_type.values_by_number.get(value)):
        return known.name
    return single(value) if field.type == FieldDescriptor.TYPE_FLOAT else value
