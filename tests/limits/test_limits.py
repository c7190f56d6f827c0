import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo import Error
from congruo.points import exact_json, limits
from tests.limits.cases import PAST, WITHIN
from tests.support.data import ROOT

MALFORMED = ("count", "coordinates")


@pytest.fixture(scope="module")
def outcomes():
    command = [sys.executable, "-m", "tests.limits.cases"]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


@pytest.mark.parametrize("name", WITHIN)
def test_input_at_a_limit_is_accepted(outcomes, name):
    assert outcomes["within"][name] == "accepted"


@pytest.mark.parametrize("name", PAST)
def test_input_past_a_limit_is_refused_within_the_caps(outcomes, name):
    code, _, message = outcomes["past"][name].partition(": ")
    assert code == ("invalid_request" if name in MALFORMED else "limit_exceeded")
    assert PAST[name][1] in message
    assert len(message) < 300


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_the_cap_on_memory_holds(outcomes):
    assert outcomes["greedy"] == "failed with MemoryError"


@given(st.lists(st.tuples(st.booleans(), st.text('[]{}"\\é')), min_size=30, max_size=35))
def test_nesting_is_counted_outside_strings_only(layers):
    document = None
    for is_list, text in layers:
        document = [text, document, text] if is_list else {text: document}
    value = json.dumps(document, ensure_ascii=False).encode()
    if len(layers) <= limits.NESTING:
        assert exact_json.load(value) == document
    else:
        with pytest.raises(Error, match="nested"):
            exact_json.load(value)
