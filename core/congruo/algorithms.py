"""Chooses the algorithm for a question. The library, the commands and the service all ask here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from congruo.auto.compare import compare as auto_compare
from congruo.auto.sign import sign as auto_sign
from congruo.errors import Code, Error, invalid, quote
from congruo.numbers import Number
from congruo.outcomes import Signature, Verdict
from congruo.passes import Algorithm
from congruo.subject import Subject

DEFAULT_DELTA = 1e-9

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Options:
    algorithm: str = "auto"
    reflect: bool = False
    delta: float = DEFAULT_DELTA
    tolerance: Number | None = None

    def __post_init__(self) -> None:
        if not 0 < self.delta < 1:
            raise invalid(f"delta is a chance between 0 and 1, not {quote(self.delta)}")


COMPARERS: dict[str, Callable[[Subject, Subject, Options], Algorithm[Verdict]]] = {
    "auto": lambda a, b, options: auto_compare(a, b, options.reflect),
}
SIGNERS: dict[str, Callable[[Subject, Options], Algorithm[Signature]]] = {
    "auto": lambda subject, _: auto_sign(subject),
}


def comparison(a: Subject, b: Subject, options: Options) -> Algorithm[Verdict]:
    if options.tolerance is not None:
        raise Error(Code.UNSUPPORTED, "this release compares exactly, without a tolerance")
    if a.dimension and b.dimension and a.dimension != b.dimension:
        raise Error(
            Code.MIXED_DIMENSIONS,
            f"set {quote(a.name)} is {a.dimension}D and set {quote(b.name)} is {b.dimension}D",
        )
    return (yield from _choose(COMPARERS, options.algorithm, "compare")(a, b, options))


def signing(subject: Subject, options: Options) -> Algorithm[Signature]:
    return (yield from _choose(SIGNERS, options.algorithm, "sign")(subject, options))


def _choose(algorithms: dict[str, T], name: str, job: str) -> T:
    if name not in algorithms:
        raise invalid(f"{job} has no algorithm {quote(name)}; it has {', '.join(algorithms)}")
    return algorithms[name]
