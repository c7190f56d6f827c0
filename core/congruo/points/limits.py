"""Limits on input. What the fold accepts is part of the stored format, so these cannot change."""

EVENT_BYTES = 8 * 1024 * 1024
DIGITS = 400
EXPONENT = 400
COUNT = 10**12
TEXT_BYTES = 1024
NESTING = 32
KEPT_POINTS = 64

TOLERANCE_POINTS = 2_000_000
"""The most points of a set that is held in memory. Unlike the others, it may change."""
