"""The relay between real topics. `bridge/test_postgres.py` takes its rows on into a table."""

import json

import pytest

import congruo
from congruo_schemas.catalog import Match
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.results import SignResult
from congruo_service.admin import reset
from congruo_service.bridge.settings import BridgeSettings
from congruo_service.cli.relay import relay as relay_command
from congruo_service.relay.tables import TABLES
from tests.support.bridge import produce
from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.relay import start_relay


def signed(name, count):
    signature = congruo.sign([(n, n * n) for n in range(count)])
    return name.encode(), SignResult.of(signature, set=name, at={"0": count}).to_bytes()


def test_rows_follow_the_output_through_a_kill_and_a_reset(deployment):
    source, target = deployment.names.signatures, f"{deployment.settings['prefix']}.rows"

    def counts():
        rows = {}
        for record in deployment.records(target) if deployment.cluster.existing([target]) else ():
            name = json.loads(record.key())["payload"]["set_id"]
            rows[name] = record.value() and json.loads(record.value())["payload"]["point_count"]
        return rows

    def await_counts(**expected):
        eventually(lambda: counts() == expected, explain=lambda: (counts(), relay.log.read_text()))

    deployment.create_topics()
    produce(deployment, source, [signed("a", 3), (b"junk", b"[]"), signed("b", 4), signed("a", 5)])
    relay = start_relay(deployment, "signatures", target)
    await_counts(a=5, b=4)
    eventually(lambda: metric(relay, "congruo_relay_records_total") == 3)
    assert relay.is_ready() and "skipped offset" in relay.log.read_text()
    assert deployment.cluster.config(target)["cleanup.policy"] == "compact"

    relay.stop(patience=0)
    produce(deployment, source, [(b"b", None), signed("c", 6)])
    relay = start_relay(deployment, "signatures", target)
    await_counts(a=5, b=None, c=6)
    assert len(deployment.records(target)) == 5

    reset.carry_out(deployment.cluster, reset.plan(deployment.cluster))
    produce(deployment, source, [signed("a", 7)])
    await_counts(a=7, b=None, c=6)
    eventually(lambda: metric(relay, "congruo_relay_lag_offsets") == 0)


def test_a_motion_is_in_doubles_and_also_exact():
    matrix, shift = [["3/5", "-4/5"], ["4/5", "3/5"]], ["1/3", "1" + "0" * 400]
    motion = MotionRecord(matrix=matrix, translation=shift, reflected=False)
    common = {"set": "b", "matches": "a", "signature": "s", "reflected": False, "matches_at": {}}
    table = TABLES["matches"]
    row = table.row_of(Match(**common, motion=motion, at={"0": 3}).to_bytes())
    cells = [row.get(name) for name in ("m11", "m12", "m21", "m13", "tx", "ty", "offsets")]
    assert cells == [0.6, -0.8, 0.8, None, 1 / 3, None, '{"0":3}']
    assert MotionRecord.model_validate_json(row["motion"]) == motion
    assert table.row_of(Match(**common, motion=None, at={}).to_bytes())["motion"] is None


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["results", "rows"], "there is no output"),
        (["matches", "a b"], "not the name of a topic"),
        (["matches", "congruo.points"], "Congruo's own topics"),
    ],
)
def test_wrong_arguments_are_refused(arguments, words):
    with pytest.raises(congruo.Error, match=words):
        relay_command(BridgeSettings.load(), *arguments)
