"""Signs small sets in the kernel, all at once, where their points are held in blocks.

The answers equal those of `sign` and `compare_signed`. After a None, the caller must use those.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from congruo import native
from congruo.algebra.field import Field
from congruo.algebra.motion import Matrix, Motion
from congruo.auto.sign import METHOD
from congruo.protocol.outcomes import Pose, Signature
from congruo.protocol.signature import mirror_of, prefix
from congruo.sketch.heights import Heights

if TYPE_CHECKING:
    from congruo._kernel import Block


class Placements:
    """The signatures and poses of many sets. Each set goes by its index in `blocks`."""

    def __init__(self, field: Field, blocks: "Sequence[Block | None]") -> None:
        self._blocks = blocks
        self._native = native.kernel.Placements(field.kernel, blocks)
        self.texts = self._native.signatures(prefix(METHOD, field))

    def signature(self, index: int) -> Signature | None:
        text, block, facts = self.texts[index], self._blocks[index], self._native.facts(index)
        if text is None or block is None or facts is None:
            return None
        symmetry_order, passes, (centroid, frame, mirror_frame, heights) = facts
        return Signature(
            passes=passes,
            signature=text,
            mirror_signature=mirror_of(text),
            count=block.total_weight,
            dimension=block.dimension,
            symmetry_order=symmetry_order,
            pose=Pose(centroid, frame, mirror_frame, Heights(*heights)),
        )

    def motion(self, a: int, b: int, fresh: Field) -> Motion | None:
        """The motion, confirmed and certified, between sets with equal or mirrored signatures."""
        ours, theirs = self._blocks[a], self._blocks[b]
        if ours is None or theirs is None:
            return None
        reflected = self.texts[a] != self.texts[b]
        found = self._native.motion((a, ours), (b, theirs), reflected, fresh.kernel)
        return None if found is None else kernel_motion(*found, reflected)


@lru_cache(maxsize=1024)
def kernel_motion(
    turn: tuple[int, ...], denominator: int, shift: tuple[int, ...], scale: int, reflected: bool
) -> Motion:
    translation = tuple([Fraction(each, scale) for each in shift])
    return Motion(_matrix(turn, denominator, len(shift)), translation, reflected)


@lru_cache(maxsize=64)
def _matrix(numerators: tuple[int, ...], denominator: int, size: int) -> Matrix:
    entries = tuple(Fraction(each, denominator) for each in numerators)
    return tuple(entries[start : start + size] for start in range(0, len(entries), size))
