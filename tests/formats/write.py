"""Keeps what this release stores, for later ones to open: `python -m tests.formats.write`.

Run it once, when the format changes. What it wrote for an earlier format is never written again.
"""

import json
from pathlib import Path

import congruo
from congruo.algebra.field import base_field
from congruo.sketch import row
from congruo.sketch.piece_table import PieceTable
from congruo_schemas.changelog import CHECKPOINT_KEY, Checkpoint
from congruo_service.state.directory import claimed
from congruo_service.state.store import Store
from tests.support.events import Record, event

CURVE = [[k, k * k] for k in range(70)]
SETS = {
    "kept": [event("insert", points=[[0, 0], ["1/3", 0], [0, 2.5]], count=2, label="é")],
    "long numbers": [event("insert", points=[["1e-300", "9" * 100], [0, 0], [1, 2]])],
    "sums": [event("insert", points=CURVE), event("delete", point=[1, 1]), b"not JSON"],
    "fractions": [event("insert", points=[[f"{x}/7", f"0.{y}"] for x, y in CURVE], label="a")],
    "symmetric": [event("insert", points=[[x, y] for x in range(9) for y in range(9)])],
    "kept in 3D": [event("insert", points=[[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, 0, 3]])],
    "sums in 3D": [event("insert", points=[[x, y, x * y] for x, y in CURVE])],
    "cleared": [event("insert", points=CURVE), event("clear"), event("insert", point=[1, 2])],
    "emptied": [event("insert", point=[1, 2]), event("delete", point=[1, 2])],
}


def write(folder):
    folder.mkdir()
    log = [(name, value) for name, values in SETS.items() for value in values]
    table = PieceTable(base_field(), lambda *_: None)
    list(table.fold([Record(name.encode(), value, k) for k, (name, value) in enumerate(log)]))
    rows = table.drain().rows
    checkpoint = Checkpoint(
        format=row.FORMAT,
        seed_id=base_field().seed_id.hex(),
        points_topic_id="POINTS",
        sketches_topic_id="SKETCHES",
        next_offset=len(log),
    ).to_bytes()
    with claimed(folder / "state", "fold"):
        store = Store(folder / "state" / "sketches", "SKETCHES")
        store.write([*rows, (0, CHECKPOINT_KEY, checkpoint)], {0: len(rows) + 1})
        store.close()
    for diary in (folder / "state" / "sketches").glob("LOG*"):
        diary.unlink()
    good = {name: [json.loads(v) for v in SETS[name] if v[:1] == b"{"] for name in SETS}
    stored = {
        "log": [(name, value.decode()) for name, value in log],
        "rows": {key.decode(): value.hex() for _, key, value in rows},
        "checkpoint": checkpoint.decode(),
        "signatures": {name: congruo.sign(congruo.Events(good[name])).signature for name in SETS},
    }
    (folder / "stored.json").write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    write(Path(__file__).with_name(str(row.FORMAT)))
