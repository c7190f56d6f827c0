"""Holds the Rust kernel to its Python twin."""

import pytest

from congruo import Error, native


def on_both(work):
    """What `work()` returns, which must be the same with the kernel and without."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "enabled", False)
        expected = work()
        patch.setattr(native, "enabled", native.BUILT)
        assert work() == expected
    return expected


def outcome(function, *arguments):
    """What the call returns, or the code and words of its refusal."""
    try:
        return function(*arguments)
    except Error as error:
        return error.code, str(error)
