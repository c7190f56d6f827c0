"""What a release's docs showed keeps working, unless CHANGELOG.md has the upgrade step."""

import json
from pathlib import Path

import pytest

from tests.formats.interface import commands, python_names


@pytest.mark.parametrize("release", sorted(Path(__file__).parent.glob("*/interface.json")))
def test_every_released_name_and_flag_is_still_there(release):
    today = python_names() | commands()
    for path, released in json.loads(release.read_text()).items():
        assert path in today
        assert set(released) <= set(today[path]), path
        if path.endswith((" request", " codes")):
            continue  # These go by name, but a caller may pass arguments by position.
        in_order = [name for name in released if not name.startswith("-")]
        assert [name for name in today[path] if name in in_order] == in_order, path
