"""What `congruo doctor --connector` finds. `test_postgres` gives it a real Connect's URL."""

import json

import pytest

from congruo import Error
from congruo_service.admin.doctor.connectors import examine

POSTGRES = {"connector.class": "io.debezium.connector.postgresql.PostgresConnector"}
SOUND = POSTGRES | {
    "skipped.operations": "none",
    "value.converter": "org.apache.kafka.connect.json.JsonConverter",
    "value.converter.replace.null.with.default": False,
    "replica.identity.autoset.values": "public.pads:FULL",
}


@pytest.fixture
def found(tmp_path):
    def of(text):
        (path := tmp_path / "connector").write_text(text, newline="")
        return examine(str(path))

    return of


def test_debeziums_defaults_in_each_form_of_file(found):
    properties = (
        "\ufeff# skipped.operations=none\r\nname = shop\r\nconnector.class: \\\r\n  %s \r\n"
    )
    findings = found(properties % POSTGRES["connector.class"])
    assert findings == found(json.dumps({"name": "shop", "config": POSTGRES}))
    truncate, geometry, null = findings
    assert str(truncate) == (
        "shop: skipped.operations is t, so a TRUNCATE is never seen; set skipped.operations=none"
    )
    assert "REPLICA IDENTITY FULL" in geometry.remedy
    assert "replace.null.with.default=false" in null.remedy
    assert not found(json.dumps(SOUND))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"skipped.operations": "u, d"}, "an UPDATE or a DELETE"),
        ({"snapshot.mode": "no_data"}, "snapshot.mode=initial"),
        ({"message.key.columns": "t:set_id"}, "message.key.columns"),
        ({"errors.tolerance": "ALL"}, "errors.tolerance=none"),
        ({"decimal.handling.mode": "double"}, "rounds"),
        ({"column.exclude.list": "t.x"}, "column.exclude.list"),
        ({"value.converter": "io.confluent.connect.avro.AvroConverter"}, "for.nullables=true"),
        ({"transforms": "u", "transforms.u.type": "io.x.ExtractNewRecordState"}, "truncates"),
        ({"transforms": "a, r", "transforms.r.key.enforce.uniqueness": "false"}, "same key"),
        ({"connector.class": "MongoDbConnector", "capture.mode": "change_streams"}, "update_full"),
    ],
)
def test_each_setting_that_hides_changes(found, settings, words):
    (finding,) = found(json.dumps(SOUND | settings))
    assert words in str(finding)


@pytest.mark.parametrize(("text", "words"), [("{", "broken JSON"), ("a=b", "no connector")])
def test_a_file_with_no_connector(found, text, words):
    with pytest.raises(Error, match=words):
        found(text)
