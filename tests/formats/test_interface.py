"""What a release offered must keep working. If this fails, mend the code and never the list."""

import json
from pathlib import Path

import pytest

from tests.formats.interface import commands, python_names


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*/interface.json")))
def test_every_released_name_and_flag_is_still_there(release):
    today = python_names() | commands()
    for path, released in json.loads(release.read_text()).items():
        assert path in today
        # In the same order, since a caller may pass arguments by position.
        assert [name for name in today[path] if name in released] == released, path
