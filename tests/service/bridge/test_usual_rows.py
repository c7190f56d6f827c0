"""The kernel's way with the usual rows, against the Python that reads every record."""

import json
import random

import pytest

from congruo import Error, native
from congruo_service.bridge.upserts import Upserts
from tests.support.bridge import captured, encoded, envelope

pytestmark = pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")

NUMBERS = '0 -7 2.5 -0.0 "1.50" "-0.25" 123456789012345678901234567890.5'
ODD_NUMBERS = f'-0 1e3 1.5E-7 "12" "1234" "AQID" "1." ".5" "01.5" "NaN" null true [] 0.{"1" * 101}'
TEXTS = '"a" "b" 7 "é" "10\\u00b5F" "\\ud834\\udd1e" "\x7f" "a\\/b"'
ODD_TEXTS = '"" null -0 1.5 false "\\"" "\\n" "\\ud800" "__debezium_unavailable_value" {}'
ODD_TEXTS += f' "{"é" * 512}" "{"é" * 512}e"'
KEYS = '{"id":%d} {"z":"é","id":%d} {"id":%d,"z":"\\u00e9"} {"set_id":"a","id":%d} k%d'
ODD_KEYS = '{"id":0,"id":%d} {"id":%d.0} "%d" {"schema":null,"payload":%d} {"\\"":%d} {%d'
ODD_KEYS += ' {"set_id":%d} {"id":null,"n":%d} {"id":"\\t%d"} {"é":%d,"𝄞":1,"\uffff":2}'
EXTRAS = '"n":[1e-5,{"a":[]},true] "__deleted":"false" "__op":"c" "op":null "schema":1'
ODD_EXTRAS = '"__deleted":"true" "__deleted":1 "__op":"d" "op":"c" "x":9.5 "\\u0078":8.5 "after":{}'
ODD_EXTRAS += f' "schema":null,"payload":{{}} "n":{"9" * 5000} "n":{"[" * 5000}{"]" * 5000}'
MARKS = [*["true"] * 12, True, "first", "last", "false", "incremental", None]


def random_record(rng, run):
    def pick(usual, odd):
        return rng.choice((odd if rng.random() < 0.04 else usual).split(" "))

    fields = [f'"{name}":{pick(NUMBERS, ODD_NUMBERS)}' for name in "xyz"]
    fields += [f'"{name}":{pick(TEXTS, ODD_TEXTS)}' for name in ("set_id", "label")]
    fields.append(pick(EXTRAS, ODD_EXTRAS))
    rng.shuffle(fields)
    value = "{" + rng.choice([",", " ,\n"]).join(fields) + "}"
    if op := rng.choice(["", "", "c", "u", *"r" * 8 * (run % 2), *"d" * (rng.random() < 0.3)]):
        time = rng.choice([rng.randrange(10**4) + run * 10**4] * 30 + [0, -1, 2**62, 1.5, None])
        around = envelope(op, "ROW", time=time, snapshot=rng.choice(MARKS), lsn=run)
        value = json.dumps(around).replace('"ROW"', value)
    record = [(pick(KEYS, ODD_KEYS) % rng.randrange(200)).encode(), value.encode()]
    if rng.random() < 0.15:
        part = rng.randrange(2)
        data, at = record[part], rng.randrange(len(record[part]))
        patch = rng.choice([b"", *(bytes([each]) for each in b'"0-+.e,:[]{} \\\t\0\xff')])
        record[part] = data[:at] + patch + data[at + rng.randrange(2) :]
    return *record, [("__debezium.context.runId", b"%d" % run)] * (run % 3 > 0)


@pytest.fixture
def left_to_python(monkeypatch):
    """The values that `Upserts` gets while the kernel is on."""
    values, apply = [], Upserts.apply

    def noting(self, message, partition):
        values.extend([message.value()] * native.enabled)
        apply(self, message, partition)

    monkeypatch.setattr(Upserts, "apply", noting)
    monkeypatch.setattr(native, "enabled", True)
    return values


def after_feeding(bridge, records):
    try:
        bridge.feed(*records)
    except Error as error:
        bridge.restart()
        return error.message
    return list(bridge.store.scan(0, b"")), bridge.last_sent


@pytest.mark.parametrize(
    "flags",
    [
        {},
        {"label": "label", "columns": ("z", "x", "y")},
        {"decimal_strings": True},
        {"scale": "x=2"},
    ],
)
def test_kernel_and_twin_store_and_send_the_same_bytes(fed, left_to_python, monkeypatch, flags):
    rng, kernel, twin, total = random.Random(str(flags)), fed(**flags), fed(**flags), 0
    for batch in range(600):
        records = [random_record(rng, run=batch // 10) for _ in range(rng.randrange(1, 12))]
        with monkeypatch.context() as patch:
            patch.setattr(native, "enabled", False)
            expected = after_feeding(twin, records)
        assert after_feeding(kernel, records) == expected, records
        total += len(records)
    assert kernel.held
    assert "scale" in flags or total / 10 < len(left_to_python) < total * 2 / 3


@pytest.mark.parametrize("folder", ["bare_string", "unwrapped"])
def test_the_kernel_takes_debeziums_usual_records(fed, left_to_python, folder):
    records = [record for _, record in captured(f"{folder}/ri_default.points")]
    fed(label="label").feed(*records)
    # The second is in the middle of the snapshot, and the third has a number with an exponent.
    assert [value in left_to_python for _, value, _ in records[1:3]] == [False, True]


def test_a_row_too_large_for_the_changelog_is_set_aside(fed, left_to_python):
    row, key = {"set_id": "a", "x": 1, "y": 2}, b"k" * 9 * 2**20
    bridge = fed().feed((b"k", row), (key, row | {"x": 3}))
    assert left_to_python == [encoded(row | {"x": 3})]
    assert "the bridge's changelog allows" in bridge.reasons[0]


def test_a_snapshots_two_rows_with_one_key_are_refused(fed, engine):
    def row(x, mark):
        value = envelope("r", {"set_id": "a", "x": x, "y": 0}, snapshot=mark, lsn=1)
        return {"id": 1}, value, [("__debezium.context.runId", b"1")]

    bridge = fed().feed(row(1, "first"), row(1, "true"))
    with pytest.raises(Error, match="a snapshot has two rows with one key"):
        bridge.feed(row(2, "true"))
