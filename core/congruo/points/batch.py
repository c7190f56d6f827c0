"""A batch is some of a set's points: a kernel `Block` if the kernel can hold them, else a list."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from congruo import native
from congruo.errors import Error
from congruo.points.events import Entry, parse_event
from congruo.points.numbers import Point

if TYPE_CHECKING:
    from congruo._kernel import Block

Batch: TypeAlias = "Block | list[Entry]"
"""Entries of one dimension. Their order does not matter."""

BATCH_POINTS = 8192


def entries(batch: Batch) -> list[Entry]:
    return batch if isinstance(batch, list) else batch.entries()


def entries_at(batch: Batch, indexes: Sequence[int]) -> list[Entry]:
    """In the batch's order."""
    if isinstance(batch, list):
        return [batch[index] for index in sorted(indexes)]
    return batch.entries_at(indexes)


def dimension(batch: Batch) -> int:
    """The dimension of a batch that is not empty."""
    return len(batch[0][0]) if isinstance(batch, list) else batch.dimension


def total_weight(batch: Batch) -> int:
    return sum(entry[1] for entry in batch) if isinstance(batch, list) else batch.total_weight


def has_deletes(batch: Batch) -> bool:
    return any(entry[1] < 0 for entry in batch) if isinstance(batch, list) else batch.has_deletes


def negative_point(batch: Batch) -> Point | None:
    """The first point that has a negative weight."""
    if not has_deletes(batch):
        return None
    return next(point for point, weight, _ in entries(batch) if weight < 0)


def unweighted(batch: Batch) -> Batch:
    """The same points, each with the weight 1."""
    if isinstance(batch, list):
        return [(point, 1, label) for point, _, label in batch]
    return batch.unweighted()


def packed(batch: Batch) -> Iterator[Batch]:
    """Splits the batch into a block and a list of what the kernel cannot hold. Skips empty ones."""
    if isinstance(batch, list) and batch and native.enabled:
        block, rest = native.kernel.pack(batch, dimension(batch))
        parts: list[Batch] = [block, rest]
        yield from (part for part in parts if len(part))
    elif len(batch):
        yield batch


def joined(batches: Sequence[Batch]) -> Batch:
    """One batch of all their entries: a block, if the kernel can hold them all."""
    parts = [part for batch in batches for part in packed(batch)]
    blocks = [part for part in parts if not isinstance(part, list)]
    if not blocks or len(blocks) < len(parts):
        return [entry for part in parts for entry in entries(part)]
    whole = blocks[0].copy()
    for block in blocks[1:]:
        whole.extend(block)
    return whole


def from_values(values: list[bytes | None], wanted_dimension: int) -> tuple[list[Batch], int]:
    """The points of one dimension in values of the points topic, and how many values are bad."""
    batches: list[Batch] = []
    if native.enabled:
        block, left = native.kernel.parse_events(values, wanted_dimension)
        if not left:
            return [block] if len(block) else [], 0
        batches.append(block)
        values = [values[index] for index in left]
    rest: list[Entry] = []
    rejected = 0
    for value in values:
        try:
            event = parse_event(value)
        except Error:
            rejected += 1
        else:
            rest += (entry for entry in event.entries if len(entry[0]) == wanted_dimension)
    return [batch for batch in (*batches, rest) if len(batch)], rejected
