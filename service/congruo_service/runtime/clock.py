"""The wall clock, for times that are stored or sent."""

import time


def now_ms() -> int:
    return time.time_ns() // 1_000_000
