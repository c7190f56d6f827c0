import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo.points.batch import entries, from_values
from congruo.sketch import runs
from tests.support.engines import on_both

EDGES = [Fraction(1, 3), Fraction(-5, 2), Fraction(1, 10**37), 2**63, -(2**63), 10**300, 10**403]
EDGES += [Fraction(1, 2**54), Fraction(1, 2**55), Fraction(7, 10**400), 2**127 - 1, -(2**127)]
NUMBERS = st.integers(-2, 2) | st.sampled_from(EDGES)


def batches(dimension):
    point = st.tuples(*[NUMBERS] * dimension)
    weight = st.sampled_from([1, 1, 0, -1, 2, -(10**12)])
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


@pytest.mark.parametrize(
    "spellings",
    [
        ["1500", "1.5e3", "1500.000", '"3000/2"', "15e2"],
        ["0", "-0.0", "0e300", "0.0e-300", '"0/7"'],
        ["1e-300", "10e-301", f'"1/1{"0" * 300}"'],
        ["1000e400", f"1{'0' * 103}e300"],
        [f'"1/{2**55}"', f"{5**55}e-55"],
        [f'"-1/{2**54}"', f"-{5**54}e-54"],
    ],
)
def test_a_number_has_one_key_however_it_is_spelt(spellings):
    def encoded(text):
        (batch,), _ = from_values([f'{{"op":"insert","point":[{text},1]}}'.encode()], 2)
        return runs.encode(batch)

    assert len({on_both(lambda text=text: encoded(text)) for text in spellings}) == 1


def test_keys_of_every_size_are_sorted_and_read_back():
    labels = [first + "x" * size for size in range(200) for first in "ba"]
    given_entries = [((x, 7), 1, label) for x in (1000, 0) for label in labels]
    blocks = runs.net([runs.encode(given_entries), runs.encode(given_entries)])
    found = [entry for block in blocks for batch in runs.decode(block) for entry in entries(batch)]
    assert Counter(found) == Counter((point, 2, label) for point, _, label in given_entries)
    assert on_both(lambda: runs.net([runs.encode(given_entries)] * 2)) == blocks


def test_a_double_takes_few_bytes_whatever_its_exponent(engine):
    point = (Fraction("1.2345678901234567e-300"), int(Fraction("-9.876543210987654e300")))
    assert len(runs.encode([(point, 1, None)])) < 30


@pytest.fixture(params=["no helper", "a free helper", "a busy helper"])
def helper(request):
    may_go_on = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        if request.param == "a busy helper":
            pool.submit(may_go_on.wait)
        yield None if request.param == "no helper" else pool
        may_go_on.set()


def test_a_merge_reads_only_a_little_ahead_and_on_the_callers_thread(helper, monkeypatch):
    monkeypatch.setattr(runs, "BLOCK_BYTES", 100)
    fetched, caller = [], threading.current_thread()

    def run(y):
        for block in runs.net([runs.encode([((x, y), 1, None) for x in range(2000)])]):
            assert threading.current_thread() is caller
            fetched.append(len(block))
            yield block

    given_out = 0
    for block in runs.merge([run(0), run(1), run(2)], helper):
        given_out += len(block)
        assert sum(fetched) - given_out <= 3 * (4 if helper else 2) * 120
    assert given_out == sum(fetched) > 40_000


@pytest.mark.parametrize("sizes", [[], [0], [500], [1, 1], [500, 0, 3], [700, 900, 40, 900]])
def test_a_helper_changes_nothing_in_a_merge(sizes, helper, engine, monkeypatch):
    monkeypatch.setattr(runs, "BLOCK_BYTES", 100)
    parts = [
        runs.encode([((x, x % (place + 2)), (-1) ** place, None) for x in range(size)])
        for place, size in enumerate(sizes)
    ]
    merged = runs.merge([runs.net([part]) for part in parts], helper)
    assert b"".join(merged) == b"".join(runs.net(parts))


def test_a_run_that_breaks_off_fails_the_merge(helper, monkeypatch):
    monkeypatch.setattr(runs, "BLOCK_BYTES", 100)
    whole = runs.net([runs.encode([((x, 0), 1, None) for x in range(2000)])])

    def broken():
        yield from whole[:50]
        raise OSError("gone")

    with pytest.raises(OSError, match="gone"):
        list(runs.merge([whole, broken()], helper))
