"""The options of a comparison or a signing."""

from dataclasses import dataclass

from congruo.errors import Argument, Code, Error, invalid, quote
from congruo.points.numbers import Number, exact

DEFAULT_DELTA = 1e-9


@dataclass(frozen=True, kw_only=True)
class Options:
    algorithm: str = "auto"
    reflect: bool = False
    scale: bool = False
    """Whether a copy may have another size. A tolerance is then in the second set's unit."""
    delta: float = DEFAULT_DELTA
    tolerance: Number | None = None
    own_precision: bool = False
    """Whether each file's own precision is the tolerance, whatever the file holds."""

    @property
    def has_tolerance(self) -> bool:
        return self.own_precision or self.tolerance is not None

    def __post_init__(self) -> None:
        if not isinstance(self.delta, float) or not 0 < self.delta < 1:
            raise invalid(f"delta is a float between 0 and 1, not {quote(self.delta)}")
        if self.algorithm == "auto" and self.delta != DEFAULT_DELTA:
            problem = " is for the paper's algorithms; name one, or leave it out"
            raise invalid(Argument("delta"), problem)
        if self.scale and self.algorithm != "auto":
            raise Error(
                Code.UNSUPPORTED,
                f"the algorithm {quote(self.algorithm)} finds rigid copies alone; leave out it or ",
                Argument("scale", True),
            )


def read_distance(name: str, given: object) -> Number | None:
    """Reads the argument of this name exactly, as a coordinate is read."""
    try:
        distance = None if given is None else exact(given)
    except Error as error:
        raise Error(error.code, Argument(name), ": ", *error.parts) from None
    if distance is not None and distance < 0:
        raise invalid(Argument(name), " is a distance, so it cannot be negative")
    return distance
