import os
import random
import shutil
from contextlib import closing

import pytest

from congruo import Error
from congruo_service.state.store import Store
from tests.support.damage import damaged_copies

ROWS_A_RUN, RUNS = 20, 3


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A copy that one worker closed, and that two more wrote to and left as `kill -9` does."""
    folder = tmp_path_factory.mktemp("store")
    for run in range(RUNS):
        store = Store(folder / str(run), "changelog")
        for offset in range(store.position(0), (run + 1) * ROWS_A_RUN):
            store.write([(0, b"%d" % offset, b"row")], {0: offset + 1})
        if run == 0:
            store.close()
        shutil.copytree(folder / str(run), folder / str(run + 1))
        store.close()
    return folder / str(RUNS)


def test_a_damaged_copy_is_an_earlier_one_or_is_dropped(killed, tmp_path):
    """What must never survive is a position without the rows before it."""
    for path in damaged_copies(killed, tmp_path):
        store = Store(path, "changelog")
        try:
            held = [k for k in range(RUNS * ROWS_A_RUN) if store.get(0, b"%d" % k)]
            assert held == list(range(store.position(0)))
        except Error:
            assert store.damaged
        finally:
            store.close()


def stored_rows(path, is_damaged):
    rows = [(0, b"%04d" % k, os.urandom(100)) for k in range(2000)]
    with closing(Store(path, "changelog")) as store:
        store.write(rows, {0: len(rows)})
    if is_damaged:
        with max(path.glob("*.sst"), key=lambda file: file.stat().st_size).open("r+b") as file:
            file.seek(100_000)
            file.write(b"damage")
    return rows


def test_many_rows_that_are_read_at_once_are_not_missing_for_damage(tmp_path):
    keys = [key for _, key, _ in stored_rows(tmp_path / "rows", is_damaged=True)]
    with closing(Store(tmp_path / "rows", "changelog")) as store:
        with pytest.raises(Error, match="checksum"):
            store.get_each(0, keys)
        assert store.damaged


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_scan_that_is_still_referred_to_does_not_keep_the_store_locked(tmp_path, is_damaged):
    rows = stored_rows(path := tmp_path / "rows", is_damaged)
    with closing(Store(path, "changelog")) as store:
        next(scan := store.scan(0, b""))
        if is_damaged:
            with pytest.raises(Error, match="checksum") as _kept_with_its_traceback:
                list(scan)

    with closing(Store(path, "changelog")) as store:
        assert store.position(0) == (0 if is_damaged else len(rows))
    with pytest.raises(StopIteration if is_damaged else Error):
        next(scan)


def test_a_hot_prefix_changes_no_scan_even_in_files_that_were_written_without_it(tmp_path):
    rng, held = random.Random(0), {}

    def key(length):
        return bytes(rng.choices(b"abcdef", k=length))

    def expected(prefix, start=b""):
        return [
            (name, value)
            for (partition, name), value in sorted(held.items())
            if partition == 1 and value and name.startswith(prefix) and name >= start
        ]

    for hot in (None, 3, 3, None, 3):
        with closing(Store(tmp_path, "changelog", hot_prefix_bytes=hot)) as store:
            # More than once, since a look-up must see what was written after the one before.
            for _ in range(3):
                rows = [(k % 2, key(rng.randrange(1, 7)), key(4)) for k in range(300)]
                rows += [(*place, None) for place in rng.sample(sorted(held), len(held) // 3)]
                store.write(rows, {})
                held |= {(partition, name): value for partition, name, value in rows}
                assert {place: store.get(*place) for place in held} == held
                keys = [key(rng.randrange(1, 7)) for _ in range(300)]
                assert store.get_each(1, keys) == [held.get((1, each)) for each in keys]
                for _ in range(150):
                    prefix, start = key(rng.randrange(5)), key(rng.choice([0, 0, 4]))
                    assert list(store.scan(1, prefix, start)) == expected(prefix, start)
                    if hot:
                        assert store.with_hot_prefix(1, prefix := key(hot)) == expected(prefix)


def test_a_reopened_copy_keeps_its_filters_and_its_cache(tmp_path):
    for key in (b"first", b"second"):
        with closing(Store(tmp_path / "copy", "changelog", cache_mib=32)) as store:
            store.write([(0, key, b"row")], {})
            store._db.flush()
            assert store._db.property_int_value("rocksdb.block-cache-capacity") == 32 * 2**20
            facts = store._db.property_value("rocksdb.aggregated-table-properties")
            # The rows, and the id of the changelog.
            assert f"# entries for filter={len(list(store.scan(0, b''))) + 1};" in facts


@pytest.mark.parametrize("earlier", [None, 2, 3])
def test_a_hot_prefix_finds_rows_that_were_written_under_any_other(tmp_path, earlier):
    rows = [(b"abc", b"1"), (b"abd", b"2"), (b"acd", b"3")]
    for size, (key, value) in zip((earlier, 2, earlier), rows, strict=True):
        with closing(Store(tmp_path / "copy", "changelog", hot_prefix_bytes=size)) as store:
            store.write([(0, key, value)], {})
    with closing(Store(tmp_path / "copy", "changelog", hot_prefix_bytes=2)) as store:
        assert store.with_hot_prefix(0, b"ab") == rows[:2]
        assert store.with_hot_prefix(0, b"ac") == rows[2:]
