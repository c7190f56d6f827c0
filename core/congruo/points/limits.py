"""Limits on input. What the fold accepts is part of the stored format, so these cannot change."""

EVENT_BYTES = 8 * 1024 * 1024
DIGITS = 400
EXPONENT = 400
COUNT = 10**12
TEXT_BYTES = 1024
NESTING = 32
KEPT_POINTS = 64
