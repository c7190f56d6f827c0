"""The paper's algorithms, by the names that a question gives."""

from collections.abc import Callable

from congruo.options import Options
from congruo.outcomes import Signature, Verdict
from congruo.paper import birthday, complex_moment, product_anchor, reference_points, simple_set
from congruo.passes import Algorithm
from congruo.subject import Subject

COMPARERS: dict[str, Callable[[Subject, Subject, Options], Algorithm[Verdict]]] = {
    each.name: each
    for each in (
        product_anchor.compare,
        simple_set.compare,
        complex_moment.compare,
        birthday.compare,
    )
}
SIGNERS: dict[str, Callable[[Subject, Options], Algorithm[Signature]]] = {
    reference_points.NAME: reference_points.sign
}
