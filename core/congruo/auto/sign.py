"""A set's signature is a hash of the least of its fingerprints, taken one in each of its frames.

It always uses the base prime, so that it depends only on the points, and not on the inserts and
deletes that led to them.
"""

from congruo.algebra.field import Field
from congruo.auto.dimensions import geometry
from congruo.errors import Code, Error, quote
from congruo.points.batch import Batch, entries
from congruo.protocol.outcomes import Signature
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.signature import mirror_of, signature_text
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.live import Kept, net
from congruo.sketch.sums import is_stray

METHOD = "auto1"
_MOST_STRAYS = 10_000


def sign(point_set: SketchedSet) -> Algorithm[Signature]:
    placement = None
    if point_set.count:
        if point_set.sums.saw_strays:
            yield from _refuse_remaining_strays(point_set)
        placement = yield from geometry(point_set.dimension).placement(point_set)
    text = signature_text(
        METHOD,
        point_set.field,
        dimension=point_set.dimension,
        count=point_set.count,
        own=placement.own if placement else (),
        mirrored=placement.mirrored if placement else (),
    )
    return Signature(
        signature=text,
        mirror_signature=mirror_of(text),
        count=point_set.count,
        dimension=point_set.dimension or None,
        symmetry_order=placement.symmetry_order if placement else 0,
        pose=placement.pose if placement else None,
    )


def _refuse_remaining_strays(point_set: SketchedSet) -> Algorithm[None]:
    strays = _Strays(point_set.field)
    yield [Reading(point_set, strays)]
    if strays.remaining:
        raise Error(
            Code.UNSUPPORTED,
            f"set {quote(point_set.name)} has a point that this seed's field cannot hold, such as "
            "one whose denominator is a multiple of its prime; compare it, or use another seed",
        )


class _Strays:
    """A pass that counts the strays: points that the sums left out, as `is_stray` explains."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self.remaining: Kept = {}

    def absorb(self, batch: Batch) -> None:
        for entry in entries(batch):
            if is_stray(self._field, entry):
                net(self.remaining, entry)
        if len(self.remaining) > _MOST_STRAYS:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"more than {_MOST_STRAYS:,} points do not fit this seed's field; use another seed",
            )
