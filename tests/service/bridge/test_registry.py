"""Records from confluent-kafka's own serializers, and their schemas from a real registry."""

import json
import struct
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import SerializationContext
from google.type.latlng_pb2 import LatLng

from congruo import Code, Error, sign
from congruo_schemas.results import SignResult
from congruo_service.local.process import LOOPBACK, free_port
from tests.support.bridge import await_sets, new_topic, points, produce, reasons_in, start_bridge
from tests.support.deployment import eventually
from tests.support.registry import PATH, gate, registry
from tests.support.relay import start_relay

DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 40, "scale": 30}


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with registry(tmp_path_factory.mktemp("registry")) as found:
        yield found


@pytest.fixture
def settings(port):
    return {"schema_registry_url": f"http://{LOOPBACK}:{port}{PATH}"}


@pytest.fixture
def client(settings):
    return SchemaRegistryClient({"url": settings["schema_registry_url"]})


def record_of(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": name, "fields": listed}


def avro(client, schema, value, subject="avro"):
    return AvroSerializer(client, json.dumps(schema))(value, SerializationContext(subject, "value"))


def framed(schema_id, payload):
    return b"\0" + schema_id.to_bytes(4) + payload


def test_avro_whose_key_and_value_evolve(fed, client, settings):
    old = record_of("Row", set_id="string", x="int", y="float")
    new = record_of("Row", note="string", y=["null", "float"], x=DECIMAL, set_id="string")
    exact = Decimal("1234567890.000000000000000000000000000001")
    old_key = avro(client, record_of("Key", id="int"), {"id": 1}, "key")
    new_key = avro(client, record_of("Key", id="long"), {"id": 1}, "key")
    assert old_key != new_key

    bridge = fed(settings=settings)
    bridge.feed((old_key, avro(client, old, {"set_id": "a", "x": 1, "y": 0.1})))
    assert bridge.contents == {"a": points((1, "0.1"))}
    bridge.feed((new_key, avro(client, new, {"note": "", "set_id": "a", "x": exact, "y": 0.3})))
    assert bridge.contents == {"a": points((exact, "0.3"))}
    assert bridge.feed((old_key, None)).contents == {}
    assert not bridge.reasons


def test_debeziums_envelope_in_avro(fed, client, settings):
    number = record_of("VariableScaleDecimal", scale="int", value="bytes")
    shape = record_of("Geometry", wkb="bytes", srid=["null", "int"])
    row = record_of("Value", set_id="string", x=number, y="float", z="double", g=shape)
    schema = record_of("Envelope", before=["null", row], after=["null", "Value"], op="string")
    after = {"set_id": "a", "x": {"scale": 2, "value": b"\xff\x1f"}, "y": 0.1, "z": 0.1 + 0.2}
    after["g"] = {"wkb": struct.pack("<BI2d", 1, 1, 0.1, 7), "srid": None}
    created = b"k", avro(client, schema, {"before": None, "after": after, "op": "c"}, "envelope")
    deleted = b"k", avro(client, schema, {"before": after, "after": None, "op": "d"}, "envelope")

    bridge = fed(settings=settings, columns=("x", "y", "z"))
    assert bridge.feed(created).contents == {"a": points(("-2.25", "0.1", "0.30000000000000004"))}
    assert bridge.feed(deleted).contents == {}
    assert fed(settings=settings, geometry="g").feed(created).contents == {"a": points(("0.1", 7))}


def test_protobuf_from_its_serializer(fed, client, settings):
    value = ProtobufSerializer(LatLng, client)(
        LatLng(latitude=0.1), SerializationContext("p", "value")
    )
    bridge = fed(settings=settings, by=None, columns=("longitude", "latitude"))
    assert bridge.feed((b"a", value)).contents == {"a": points((0, "0.1"))}


def test_protobuf_registered_as_text_with_imports_and_evolving(fed, client, settings):
    def register(subject, text, *references):
        schema = Schema(f'syntax = "proto3"; package shop; {text}', "PROTOBUF", list(references))
        return client.register_schema(subject, schema)

    register("at", "message At { float x = 1; optional sint32 y = 2; }")
    imports = 'import "at.proto"; import "google/protobuf/wrappers.proto";'
    fields = "google.protobuf.StringValue set_id = 1; At at = 2;"
    reference = SchemaReference("at.proto", "at", 1)
    old = register("row", f"{imports} message Row {{ {fields} }}", reference)
    nested = f"message Other {{}} message Outer {{ message Row {{ {fields} bool new = 3; }} }}"
    new = register("row", f"{imports} {nested}", reference)
    set_id, x, y = b"\x0a\x03\x0a\x01a", b"\x0d" + struct.pack("<f", 0.1), b"\x10\x03"

    bridge = fed(settings=settings, columns=("at.x", "at.y"))
    bridge.feed(
        (b"1", framed(old, b"\0" + set_id + b"\x12\x07" + x + y)),
        (b"2", framed(new, b"\x04\x02\x00" + set_id + b"\x12\x02" + y + b"\x18\x01")),
        (b"3", framed(old, b"\0" + set_id + b"\x12\x05" + x)),
    )
    assert bridge.contents == {"a": points(("0.1", -2), (0, -2))}
    assert bridge.reasons == ["the field 'at.y': null is not a number"]


def test_json_schema(fed, client, settings):
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "R", "type": "object"}
    serialize = JSONSerializer(json.dumps(schema), client)
    value = serialize({"set_id": "a", "x": 0.5, "y": 2}, SerializationContext("json", "value"))
    value = value.replace(b"0.5", b"0.50000000000000000001")
    for given in (settings, None):
        bridge = fed(settings=given).feed((b"k", value))
        assert not bridge.reasons
        assert bridge.contents == {"a": points(("0.50000000000000000001", 2))}


@pytest.mark.parametrize("written", ['"FAU="', "5.125"])
def test_confluents_decimals_in_json_schema(fed, client, settings, written):
    decimal = {"type": "number", "title": "org.apache.kafka.connect.data.Decimal"}
    decimal |= {"connect.type": "bytes", "connect.parameters": {"scale": "3"}}
    row = {"properties": {"x": {"oneOf": [{"type": "null"}, decimal]}, "y": decimal}}
    schema = {"properties": {"after": {"$ref": "#/definitions/row"}}, "definitions": {"row": row}}
    schema_id = client.register_schema("decimals", Schema(json.dumps(schema), "JSON"))
    value = b'{"op":"c","after":{"set_id":"a","x":%s,"y":"1234"}}' % written.encode()
    bridge = fed(settings=settings).feed((b"k", framed(schema_id, value)))
    assert bridge.contents == {"a": points(("5.125", "-2658.824"))}


def test_an_avro_time_that_python_cannot_hold(fed, client, settings):
    never, day = (
        {"type": "long", "logicalType": "timestamp-micros"},
        {"type": "int", "logicalType": "date"},
    )
    schema = record_of("Dated", set_id=day, x="int", y="int", until=never, last=day)
    row = {"set_id": 1, "x": 1, "y": 2, "until": 9223372036825200000, "last": 2**31 - 1}
    bridge = fed(settings=settings).feed((b"k", avro(client, schema, row, "dated")))
    assert bridge.contents == {"1970-01-02": points((1, 2))}


def test_binary_keys_are_not_taken_as_framed(fed, client, settings, monkeypatch):
    def register(subject, name):
        return client.register_schema(
            subject, Schema(json.dumps(record_of(name, id="int")), "AVRO")
        )

    ids = [
        register("other-value", "V"),
        register("other-key", "K"),
        register("by.Name", "N"),
        0,
        999,
    ]
    keys = [framed(each, n.to_bytes(3)) for each in ids for n in range(100)]
    asked, get_schema = [], SchemaRegistryClient.get_schema
    monkeypatch.setattr(
        SchemaRegistryClient,
        "get_schema",
        lambda *a, **k: asked.append(a[1]) or get_schema(*a, **k),
    )
    bridge = fed(settings=settings).feed(*((key, {"set_id": "a", "x": 1, "y": 2}) for key in keys))
    assert bridge.contents["a"].total() == 500
    assert asked.count(999) == 1

    # The topic's own key may have eight bytes too.
    old, new = (framed(register("rows-key", name), b"\x80\x80\x01") for name in ("Old", "New"))
    assert bridge.feed((old, {"set_id": "b", "x": 1, "y": 2}), (new, None)).contents.keys() == {"a"}


def test_only_a_records_own_fault_sets_it_aside(fed, client, settings):
    value = avro(
        client,
        record_of("R", set_id="string", x="double", y="int"),
        {"set_id": "a", "x": 1, "y": 2},
        "r",
    )
    long_key = (7).to_bytes(8)
    bridge = fed(settings=settings).feed(
        (long_key, value), (b"2", value[:-3]), (b"3", framed(999, b"?")), (b"4", b"\0\xff" * 4)
    )
    assert bridge.contents == {"a": points((1, 2))}
    assert "cannot be read with schema" in bridge.reasons[0]
    assert bridge.reasons[1] == "the registry has no schema 999"
    assert len(bridge.reasons) == 3

    wrong_path = {"schema_registry_url": settings["schema_registry_url"] + "/nowhere"}
    with pytest.raises(Error) as raised:
        fed(settings=wrong_path).feed((b"k", value))
    assert raised.value.code == Code.UNAVAILABLE


def test_the_bridge_waits_for_a_registry_that_is_down_or_refuses_it(deployment, client, port):
    deployment.create_topics()
    topic, gate_port = new_topic(deployment), free_port()
    schema = record_of("R", set_id="string", x="int", y="int")
    values = [avro(client, schema, {"set_id": "a", "x": x, "y": 0}, "waiting") for x in (1, 2)]
    produce(deployment, topic, zip((b"1", b"2"), values, strict=True))
    bridge = start_bridge(
        deployment,
        topic,
        schema_registry_url=f"http://{LOOPBACK}:{gate_port}{PATH}",
        schema_registry_user_info="congruo:open sesame",
    )
    eventually(lambda: "waiting for the schema registry" in bridge.log.read_text())
    assert (bridge.get("/healthz")[0], bridge.get("/readyz")[0]) == (200, 503)
    with gate(gate_port, port, "congruo:another"):
        eventually(lambda: b"CONGRUO_SCHEMA_REGISTRY_USER_INFO" in bridge.get("/readyz")[1])
    with gate(gate_port, port, "congruo:open sesame"):
        await_sets(deployment, {"a": points((1, 0), (2, 0))}, bridge)
    bridge.wait_until(bridge.is_ready)
    assert not reasons_in(deployment)
    assert "sesame" not in bridge.log.read_text()


def test_a_relay_writes_avro_that_the_registrys_own_client_reads(deployment, settings, client):
    deployment.create_topics()
    signed = SignResult.of(sign([(0, 0), (1, 2), (5, 0)]), set="é", at={"0": 1})
    key, topic = "é".encode(), f"{deployment.settings['prefix']}.rows"
    produce(deployment, deployment.names.signatures, [(key, signed.to_bytes()), (key, None)])
    relay = start_relay(deployment, "signatures", topic, **settings)
    relay.wait_until(relay.is_ready)
    row, gone = eventually(lambda: len(found := deployment.records(topic)) == 2 and found)
    read = AvroDeserializer(client)
    assert read(row.key(), SerializationContext(topic, "key")) == {"set_id": "é"}
    value = read(row.value(), SerializationContext(topic, "value"))
    assert (value["signature"], value["point_count"]) == (signed.signature, 3)
    assert (gone.key(), gone.value()) == (row.key(), None)
    assert {f"{topic}-key", f"{topic}-value"} <= set(client.get_subjects())
