"""A set's signature digests its fingerprint in the frame where that is least.

It is always taken under the base prime, so that it depends on the points and never on how they
came to be there.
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


def sign(sketched: SketchedSet) -> Algorithm[Signature]:
    placement = None
    if sketched.count:
        if sketched.sums.saw_strays:
            yield from _refuse_remaining_strays(sketched)
        placement = yield from geometry(sketched.dimension).placement(sketched)
    text = signature_text(
        METHOD,
        sketched.field,
        dimension=sketched.dimension,
        count=sketched.count,
        own=placement.own if placement else (),
        mirrored=placement.mirrored if placement else (),
    )
    return Signature(
        signature=text,
        mirror_signature=mirror_of(text),
        count=sketched.count,
        dimension=sketched.dimension or None,
        symmetry_order=placement.symmetry_order if placement else 0,
        pose=placement.pose if placement else None,
    )


def _refuse_remaining_strays(sketched: SketchedSet) -> Algorithm[None]:
    strays = _Strays(sketched.field)
    yield [Reading(sketched, strays)]
    if strays.remaining:
        raise Error(
            Code.UNSUPPORTED,
            f"set {quote(sketched.name)} has a point that this seed's field cannot hold, such as "
            "one whose denominator is a multiple of its prime; compare it, or use another seed",
        )


class _Strays:
    """A pass that nets the points which the sums left out."""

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
