import random
import shutil

import pytest

from congruo import Error
from congruo_service.fold.store import Store
from tests.support.damage import damage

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


def check_is_an_earlier_copy_or_is_dropped(path):
    """What must never survive is a position without the rows before it."""
    store = Store(path, "changelog")
    try:
        held = [k for k in range(RUNS * ROWS_A_RUN) if store.get(0, b"%d" % k)]
        assert held == list(range(store.position(0)))
    except Error:
        assert store.damaged
    finally:
        store.close()


def test_a_list_of_files_that_has_lost_its_end(killed, tmp_path):
    (manifest,) = killed.glob("MANIFEST-*")
    content = manifest.read_bytes()
    for size in range(len(content), 0, -25):
        copy = shutil.copytree(killed, tmp_path / str(size))
        (copy / manifest.name).write_bytes(content[:size])
        check_is_an_earlier_copy_or_is_dropped(copy)


def test_damage_to_any_file(killed, tmp_path):
    rng = random.Random(1)
    for path in sorted(killed.iterdir()):
        for attempt in range(3 if path.stat().st_size else 0):
            copy = shutil.copytree(killed, tmp_path / f"{path.name} {attempt}")
            damage(copy / path.name, rng)
            check_is_an_earlier_copy_or_is_dropped(copy)
