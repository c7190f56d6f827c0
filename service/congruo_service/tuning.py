"""Process-wide settings of the interpreter and the allocator, for a worker's many busy threads."""

import ctypes
import gc
import os
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 2 * 1024 * 1024
_MAPPED_BYTES = 4 * 1024 * 1024
"""Above a fetch's or a sort's buffers, which would otherwise be mapped afresh each time."""


def tune_process() -> None:
    # A request crosses threads a dozen times, and waits an interval at each while one is busy.
    sys.setswitchinterval(0.001)
    # One batch of messages would otherwise start a dozen collections.
    gc.freeze()
    gc.set_threshold(50_000)
    _limit_kept_memory()


def _limit_kept_memory() -> None:
    """For each thread, glibc would keep up to twice the largest block that any has freed."""
    is_set_by_user = any(
        name in os.environ
        for name in ("GLIBC_TUNABLES", "MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_")
    )
    if platform.libc_ver()[0] == "glibc" and not is_set_by_user:
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _MAPPED_BYTES)
