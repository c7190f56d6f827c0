"""What a question may specify, beyond its sets."""

from dataclasses import dataclass

from congruo.errors import invalid, quote
from congruo.numbers import Number

DEFAULT_DELTA = 1e-9


@dataclass(frozen=True, kw_only=True)
class Options:
    algorithm: str = "auto"
    reflect: bool = False
    delta: float = DEFAULT_DELTA
    tolerance: Number | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.delta, float) or not 0 < self.delta < 1:
            raise invalid(f"delta is a float between 0 and 1, not {quote(self.delta)}")
        if self.tolerance is not None and self.tolerance < 0:
            raise invalid("a tolerance is a distance, so it cannot be negative")
