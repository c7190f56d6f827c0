"""The product-anchor algorithm for sets without repeated points: three passes, one prime.

At most one point is on the centroid, so k is n or n − 1. A prime that suits both can be chosen
before the first pass.

No small state can find every repeat. One that is seen is refused. One that is not seen does no
harm, since only those on the centroid change k, and they are always seen.
"""

from congruo.paper.centroid import CoordinateSums
from congruo.paper.primes import sample_prime
from congruo.paper.product import OffsetProduct
from congruo.paper.product_anchor import compare_products
from congruo.paper.scope import unsupported
from congruo.paper.together import Together
from congruo.paper.verdicts import Comparer, Question
from congruo.points.batch import Batch, entries
from congruo.protocol.outcomes import Verdict
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet

_NAME = "simple-set"
_REPEATED = "has a repeated point"


def _decide(question: Question) -> Algorithm[Verdict]:
    a, b, bounds, meter = question.a, question.b, question.bounds, question.meter
    n = bounds.count
    bits = 46 + 5 * bounds.count_bits + 70 * bounds.precision_bits + bounds.delta_bits
    prime = sample_prime(question.key, bits, spread=16, modulus=8, coprime_to=n * max(n - 1, 1))

    sums_a, sums_b = CoordinateSums(prime, bounds, 2), CoordinateSums(prime, bounds, 2)
    yield from meter.read(
        [Reading(a, Together(_NoRepeats(a), sums_a)), Reading(b, Together(_NoRepeats(b), sums_b))]
    )

    of_a, of_b = OffsetProduct(sums_a.centroid(), bounds), OffsetProduct(sums_b.centroid(), bounds)
    yield from meter.read([Reading(a, of_a), Reading(b, of_b)])
    for point_set, product in ((a, of_a), (b, of_b)):
        if 0 <= product.factors < n - 1:
            raise unsupported(_NAME, point_set.name, _REPEATED)
    return (yield from compare_products(question, of_a, of_b))


compare = Comparer(_NAME, _decide, dimension=2, deletes=True)


class _NoRepeats:
    """Refuses a weight above 1, where no delete can follow to lower it."""

    def __init__(self, point_set: SketchedSet) -> None:
        self._name = point_set.name
        # Net passes would show repeats that the events alone do not, and those do no harm.
        may_change = point_set.sketch.saw_deletes or point_set.has_net_passes
        self._is_final = point_set.kept is not None or not may_change

    def absorb(self, batch: Batch) -> None:
        if self._is_final and any(weight > 1 for _, weight, _ in entries(batch)):
            raise unsupported(_NAME, self._name, _REPEATED)
