"""What must be read for a set's points, given its pieces and its snapshot."""

from congruo.algebra.field import base_field
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_schemas.snapshots import StoredRun
from congruo_service.snapshots.recipe import cover, recipe_for
from tests.service.snapshots.test_manifests import manifest
from tests.support.events import event

LARGE = event("insert", points=[(x, x * x) for x in range(100)])
EDIT, CLEAR = event("insert", points=[(-1, -1)]), event("clear")
RUN = StoredRun(id="run", partition=0, chunks=1)


def piece(events):
    folded = Piece.starting_at(Sketch(base_field()), 0)
    for offset, value in enumerate(events):
        folded.fold(value, offset, 0)
    return folded


def recipe(saved, now):
    """Takes each partition's events. Gives the recipe, and its ranges with their signs."""
    covered = {partition: cover(piece(events)) for partition, events in enumerate(saved)}
    snapshot = manifest(1, at=0).model_copy(update={"pieces": covered, "runs": [RUN]})
    pieces, at = dict(enumerate(map(piece, now))), dict(enumerate(map(len, now)))
    found = recipe_for(pieces, at, {}, snapshot, base_field())
    return found, [(it.partition, it.earlier.end, it.later.end, it.sign) for it in found.changes]


def test_only_the_events_since_the_snapshot_are_read():
    found, ranges = recipe([[LARGE], [LARGE]], [[LARGE], [LARGE, EDIT, EDIT]])
    assert (found.runs, ranges) == ([RUN], [(1, 1, 3, 1)])


def test_events_that_only_the_snapshot_has_are_taken_out():
    found, ranges = recipe([[LARGE, EDIT]], [[LARGE]])
    assert (found.runs, ranges) == ([RUN], [(0, 1, 2, -1)])


def test_a_small_piece_comes_from_its_row():
    found, ranges = recipe([[LARGE]], [[LARGE], [EDIT]])
    assert (found.runs, found.from_rows, ranges) == ([RUN], [[((-1, -1), 1, None)]], [])


def test_a_clear_of_every_partition_drops_the_snapshot():
    found, ranges = recipe([[LARGE], [LARGE]], [[LARGE, CLEAR], [LARGE, CLEAR, LARGE]])
    assert (found.runs, found.parted, ranges) == ([], [], [(1, 1, 3, 1)])


def test_a_clear_of_one_partition_sends_the_others_back_to_the_log():
    found, ranges = recipe([[LARGE], [LARGE]], [[LARGE], [LARGE, CLEAR]])
    assert (found.runs, found.parted, ranges) == ([], [0], [(0, 0, 1, 1)])
