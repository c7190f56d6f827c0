from contextlib import ExitStack
from itertools import count

import pytest

from tests.support.bridge import Fed


@pytest.fixture
def fed(tmp_path):
    """Makes a processor with these flags; by default `--by set_id --columns x,y`."""
    numbers = count()

    def make(**flags):
        usual = {"by": "set_id"} | ({} if "geometry" in flags else {"columns": ("x", "y")})
        folder = tmp_path / str(next(numbers))
        folder.mkdir()
        made = Fed(folder, **usual | flags)
        stores.callback(made.store.close)
        return made

    with ExitStack() as stores:
        yield make
