"""Finds the Rust kernel, the optional compiled module that holds the hot loops.

Without it, or with CONGRUO_KERNEL=python, its "twin" runs: Python code that gives the same bytes.
"""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from congruo import _kernel as kernel
else:
    try:
        from congruo import _kernel as kernel
    except ImportError:
        kernel = None

__all__ = ["BUILT", "enabled", "kernel", "name"]

BUILT: bool = kernel is not None
enabled: bool = BUILT and os.environ.get("CONGRUO_KERNEL") != "python"


def name() -> str:
    return "Rust kernel" if enabled else "Python twin"
