"""Chooses the algorithm for a question. The library, the commands and the service all ask here."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from congruo.auto.compare import compare as auto_compare
from congruo.auto.sign import sign as auto_sign
from congruo.errors import invalid, quote
from congruo.protocol.options import DEFAULT_DELTA, Options
from congruo.protocol.outcomes import Signature, Verdict
from congruo.protocol.passes import Algorithm
from congruo.protocol.sketched_set import SketchedSet, check_dimensions
from congruo.tolerance.job import comparison as tolerant_comparison

__all__ = ["COMPARERS", "DEFAULT_DELTA", "SIGNERS", "Options", "comparison", "signing"]

T = TypeVar("T")


def _from_paper(module: str, function: str) -> Callable[..., Algorithm[Any]]:
    """Imports the module on first use, since the import takes longer than most comparisons."""
    return lambda *given: getattr(import_module(f"congruo.paper.{module}"), function)(*given)


COMPARERS: dict[str, Callable[[SketchedSet, SketchedSet, Options], Algorithm[Verdict]]] = {
    "auto": lambda a, b, options: auto_compare(a, b, options.reflect),
    "product-anchor": _from_paper("product_anchor", "compare"),
    "simple-set": _from_paper("simple_set", "compare"),
    "complex-moment": _from_paper("complex_moment", "compare"),
    "birthday": _from_paper("birthday", "compare"),
}
SIGNERS: dict[str, Callable[[SketchedSet, Options], Algorithm[Signature]]] = {
    "auto": lambda point_set, _: auto_sign(point_set),
    "reference-points": _from_paper("reference_points", "sign"),
}


def comparison(a: SketchedSet, b: SketchedSet, options: Options) -> Algorithm[Verdict]:
    if options.tolerance is not None or options.scale:
        verdict = yield from tolerant_comparison(a, b, options)
    else:
        check_dimensions((a.name, b.name), a.dimension, b.dimension)
        verdict = yield from _choose(COMPARERS, options.algorithm, "compare")(a, b, options)
    return verdict if options.scale else verdict.between(a.count, b.count)


def signing(point_set: SketchedSet, options: Options) -> Algorithm[Signature]:
    return (yield from _choose(SIGNERS, options.algorithm, "sign")(point_set, options))


def _choose(algorithms: dict[str, T], name: str, job: str) -> T:
    if name not in algorithms:
        raise invalid(f"{job} has no algorithm {quote(name)}; it has {', '.join(algorithms)}")
    return algorithms[name]
