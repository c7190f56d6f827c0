"""Signs many small sets in the kernel, straight from their stored rows.

The answers equal those of `auto.sign`. After a None, the caller must use that.
"""

from collections.abc import Sequence
from typing import NamedTuple

from congruo import native
from congruo.algebra.field import Field
from congruo.auto.held import Placements
from congruo.protocol.outcomes import Signature
from congruo.sketch.clears import have_close_clears


class SignedSet(NamedTuple):
    signature: Signature
    rejected_events: int


def sign_rows(field: Field, sets: Sequence[Sequence[bytes]]) -> list[SignedSet | None]:
    """Takes the rows of each set, from every partition that has one."""
    if not native.enabled:
        return [None] * len(sets)
    sure = [[] if have_close_clears(rows) else rows for rows in sets]
    small = native.kernel.small_sets(field.kernel, sure)
    placed = Placements(field, [each[0] if each else None for each in small])
    return [
        SignedSet(signature, each[1]) if each and (signature := placed.signature(index)) else None
        for index, each in enumerate(small)
    ]
