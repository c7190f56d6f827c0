"""Holds the Rust kernel to its Python twin."""

import pytest

from congruo import native


def on_both(work):
    """What `work()` returns, which must be the same with the kernel and without."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "enabled", False)
        expected = work()
        patch.setattr(native, "enabled", native.BUILT)
        assert work() == expected
    return expected
