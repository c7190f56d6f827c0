"""What format 1 stored must open for ever. If this fails, mend the code and never the fixture."""

import json
import shutil
from pathlib import Path

import pytest

import congruo
from congruo.algebra.field import base_field
from congruo.sketch import row
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_service.fold.compatibility import check_record
from congruo_service.state.directory import claimed
from congruo_service.state.store import Store
from tests.support.deployment import Deployment
from tests.support.events import Record

FIXTURE = Path(__file__).with_name("1")
STORED = json.loads((FIXTURE / "stored.json").read_bytes())
ROWS = {name.encode(): bytes.fromhex(text) for name, text in STORED["rows"].items()}
LOG = [Record(name.encode(), value.encode(), k) for k, (name, value) in enumerate(STORED["log"])]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_log_is_folded_on_from_any_point_to_the_stored_rows(engine):
    for cut in range(len(LOG)):
        rows = {}
        for records in (LOG[:cut], LOG[cut:]):
            table = PieceTable(base_field(), lambda _, key, rows=rows: rows.get(key))
            list(table.fold(records))
            rows.update({key: value for _, key, value in table.drain().rows})
        assert rows == ROWS
    assert all(row.encode(row.decode(each, base_field())) == each for each in ROWS.values())


@pytest.mark.parametrize("name", STORED["signatures"])
def test_signatures_stay(name, engine):
    events = [json.loads(value) for key, value in STORED["log"] if key == name and value[0] == "{"]
    assert congruo.sign(congruo.Events(events)).signature == STORED["signatures"][name]


def test_a_state_directory_opens_with_its_rows_and_its_identity(tmp_path):
    state = shutil.copytree(FIXTURE / "state", tmp_path / "state")
    with claimed(state, "fold") as directory:
        store = Store(state / "sketches", "SKETCHES")
        assert {key: store.get(0, key) for key in ROWS} == ROWS
        assert store.get(0, CHECKPOINT_KEY).decode() == STORED["checkpoint"]
        assert store.position(0) == len(ROWS) + 1
        store.close()
    assert directory.identity in (FIXTURE / "state" / "identity.json").read_text()


def load(deployment, rows, checkpoint):
    """The log and its changelog, as an earlier or a later release would have left them."""
    names, found, producer = deployment.names, deployment.create_topics(), deployment.producer()
    for record in LOG:
        producer.produce(
            names.points, record.value(), record.key(), timestamp=record.timestamp()[1]
        )
    checkpoint = checkpoint.replace("POINTS", found[names.points].id)
    checkpoint = checkpoint.replace("SKETCHES", found[names.sketches].id)
    for key, value in [*rows.items(), (CHECKPOINT_KEY, checkpoint)]:
        producer.produce(names.sketches, value, key)
    producer.flush()


def test_a_changelog_that_goes_on_in_a_later_format_is_refused_untouched(broker, tmp_path):
    with Deployment(broker, tmp_path, partitions=1) as deployment:
        load(deployment, ROWS, '{"format":4,"seed_id":[]}')
        worker = deployment.worker(wait=False)
        assert worker.process.wait(120) == 2
        assert "has format 4, and this release reads 3; upgrade" in worker.log.read_text()
        assert deployment.cluster.ends(deployment.names.sketches, [0]) == {0: len(ROWS) + 1}


@pytest.mark.parametrize(
    ("key", "value"), [(b"a", b"\2"), (CHECKPOINT_KEY, b"\2\0"), (CHECKPOINT_KEY, b"[2]")]
)
def test_a_later_record_is_refused_whatever_its_layout(key, value):
    with pytest.raises(congruo.Error, match="upgrade") as refusal:
        check_record(key, value, base_field())
    assert refusal.value.code == "incompatible_state"


def test_a_state_directory_of_a_later_format_is_refused_untouched(deployment):
    state = deployment.folder / "worker" / "state"
    shutil.copytree(FIXTURE / "state" / "sketches", state / "sketches")
    (state / "identity.json").write_text('{"format": 2, "identities": []}')
    before = contents(state)
    worker = deployment.worker(wait=False)
    assert worker.process.wait(120) == 2
    assert "has format 2, and this release reads 1; upgrade" in worker.log.read_text()
    assert contents(state) == before
