from collections import Counter
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo.points.batch import entries
from congruo.sketch import runs
from tests.support.engines import on_both

NUMBERS = st.integers(-2, 2) | st.sampled_from(
    [Fraction(1, 3), Fraction(-5, 2), Fraction(1, 10**37), 2**63, -(2**63), 10**300]
)


def batches(dimension):
    point = st.tuples(*[NUMBERS] * dimension)
    weight = st.sampled_from([1, 1, -1, 2, -(10**12)])
    return st.lists(st.tuples(point, weight, st.sampled_from([None, None, "", "é"])), max_size=30)


@given(st.lists(st.tuples(batches(2) | batches(3), st.sampled_from([1, -1])), max_size=6))
def test_merged_runs_hold_each_point_once_with_its_net_count(signed_batches):
    def merged():
        return list(runs.merge(runs.net([runs.encode(*each)]) for each in signed_batches))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "BLOCK_BYTES", 40)
        blocks = on_both(merged)
        assert b"".join(blocks) == b"".join(runs.net([runs.encode(*e) for e in signed_batches]))

    expected = Counter()
    for batch, sign in signed_batches:
        for point, weight, label in batch:
            expected[point, label] += sign * weight
    found = on_both(
        lambda: Counter(e for block in blocks for b in runs.decode(block) for e in entries(b))
    )
    assert found == Counter((point, n, label) for (point, label), n in expected.items() if n)


def test_a_merge_reads_no_further_ahead_than_it_must(monkeypatch):
    monkeypatch.setattr(runs, "BLOCK_BYTES", 100)
    fetched = []

    def run(y):
        for block in runs.net([runs.encode([((x, y), 1, None) for x in range(2000)])]):
            fetched.append(len(block))
            yield block

    given_out = 0
    for block in runs.merge([run(0), run(1), run(2)]):
        given_out += len(block)
        assert sum(fetched) - given_out <= 3 * 2 * 120
    assert given_out == sum(fetched) > 40_000
