import pytest
from hypothesis import given
from hypothesis import strategies as st

from congruo.errors import printable, quote
from congruo_service.web.page.tiles import short_names


@pytest.mark.parametrize(
    "names",
    [
        {"gear-01": "gear-01", "gear-02": "gear-02"},
        {"a/very-long-folder/x1": "a/…x1", "a/very-long-folder/x2": "a/…x2", "b/c": "b/c"},
        {f"{'0' * 36}{end}": f"…{end}" for end in "12"},
        {f"run_of_2026_in_the_north_{n}_final.csv": f"…{n}_final.csv" for n in (7, 8)},
        {f"Package_SO:SOIC-8-1EP_3.9x4.9mm_P1.27mm_EP2.{n}x3mm": f"…EP2.{n}x3mm" for n in (29, 41)},
        {"alone/with/a/name/that/is/quite/long": "alone/with/a/name/that/is/quite/long"},
    ],
)
def test_a_long_name_keeps_what_tells_it_from_the_others(names):
    assert short_names(list(names)) == names


@pytest.mark.parametrize(
    "text", ["部品\u3000A", "می\u200cخواهم", "SMS\u200cها", "क्\u200dष", "അവന്\u200d", "👩\u200d🔧"]
)
def test_ordinary_writing_is_not_escaped(text):
    assert (printable(text), quote(text)) == (text, f"'{text}'")


@pytest.mark.parametrize(
    "text",
    ["ad\u200dmin", "a\u200c", "部品\u3000", "a\xa0b", "a\u200bb", "א\u202eב", "a\n\u3000\nb"],
)
def test_what_can_deceive_is_escaped(text):
    assert (printable(text), quote(text)) == (repr(text)[1:-1], repr(text))


@given(st.text("a'\"\\\n\0é\u202e", max_size=8))
def test_a_quoted_text_is_otherwise_as_python_writes_it(text):
    assert quote(text) == repr(text)
