"""A set's signature digests its fingerprint in the frame where that is least.

It is always taken under the base prime, so that it depends on the points and never on how they
came to be there.
"""

from congruo.auto.dimensions import geometry
from congruo.batch import Batch, entries
from congruo.errors import Code, Error, quote
from congruo.field import Field
from congruo.outcomes import Signature
from congruo.passes import Algorithm, Reading
from congruo.signature import mirror_of, signature_text
from congruo.sketch.live import Kept, net
from congruo.sketch.sums import is_stray
from congruo.subject import Subject

METHOD = "auto1"
_MOST_STRAYS = 10_000


def sign(subject: Subject) -> Algorithm[Signature]:
    placement = None
    if subject.count:
        if subject.sums.saw_strays:
            yield from _refuse_remaining_strays(subject)
        placement = yield from geometry(subject.dimension).placement(subject)
    text = signature_text(
        METHOD,
        subject.field,
        dimension=subject.dimension,
        count=subject.count,
        own=placement.own if placement else (),
        mirrored=placement.mirrored if placement else (),
    )
    return Signature(
        signature=text,
        mirror_signature=mirror_of(text),
        count=subject.count,
        dimension=subject.dimension or None,
        symmetry_order=placement.symmetry_order if placement else 0,
        pose=placement.pose if placement else None,
    )


def _refuse_remaining_strays(subject: Subject) -> Algorithm[None]:
    strays = _Strays(subject.field)
    yield [Reading(subject, strays)]
    if strays.remaining:
        raise Error(
            Code.UNSUPPORTED,
            f"set {quote(subject.name)} has a point that this seed's field cannot hold, such as "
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
