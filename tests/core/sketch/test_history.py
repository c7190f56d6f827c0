from hypothesis import given
from hypothesis import strategies as st

from congruo.algebra.field import base_field
from congruo.sketch import row
from congruo.sketch.history import SHORTEST_GAP, History
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from tests.support.events import event

CURVE = [(k, k * k) for k in range(70)]


def rows_after(*values_at_offsets):
    piece = Piece.starting_at(Sketch(base_field()), values_at_offsets[0][1])
    for value, offset in values_at_offsets:
        piece.fold(value, offset, 0)
        yield row.encode(piece)


@given(st.integers(0, 70), st.integers(0, 70), st.integers(0, 2**70))
def test_a_row_says_whether_it_is_outgrown_without_being_decoded(plane, space, number):
    flat = [(k, number) for k in range(plane)]
    solid = [(k, number, 2**63 - 1) for k in range(space)]
    *_, stored = rows_after((event("insert", points=flat), 0), (event("insert", points=solid), 1))
    assert row.is_outgrown(stored) == (max(plane, space) > 64)


def test_the_points_of_a_row_are_handed_on_until_a_clear():
    small, large, larger, cleared = rows_after(
        (event("insert", points=CURVE[:5]), 0),
        (event("insert", points=CURVE[5:]), 5000),
        (event("insert", point=[-1, 0]), 5001),
        (event("clear"), 9000),
    )
    history = History().after(small, large, 4000)
    assert History.decode(history.encode()) == history == (((1, 4000),), small)
    assert history.after(large, larger, 5001) == history
    assert history.after(larger, cleared, 9000) == History()


@given(st.lists(st.sampled_from([1, 2000, 10**5, 10**8]), min_size=1, max_size=40))
def test_gaps_hide_no_event_and_the_last_edit_is_found_at_once(steps):
    offsets = [sum(steps[:index]) for index in range(len(steps) + 1)]
    edits = [(event("insert", point=[0, 1]), offset) for offset in offsets[1:]]
    rows, history = list(rows_after((event("insert", points=CURVE), 0), *edits)), History()
    for before, now, offset in zip(rows, rows[1:], offsets[1:], strict=False):
        history = history.after(before, now, offset)
    for index, since in enumerate(offsets):
        ranges = list(history.outside_gaps(since, offsets[-1] + 1))
        assert all(any(a <= each < b for a, b in ranges) for each in offsets[index:])
    last = history.outside_gaps(offsets[-2] + 1, offsets[-1] + 1)
    assert sum(end - start for start, end in last) <= SHORTEST_GAP
