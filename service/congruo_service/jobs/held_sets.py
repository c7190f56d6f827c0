"""Signs sets in the kernel, many at once, from the points that saving them has left in memory."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from congruo import native
from congruo.auto.held import Placements
from congruo.protocol.outcomes import Signature
from congruo_service.sets.reader import SetReader, StoredSet

if TYPE_CHECKING:
    from congruo._kernel import Block


def sign_held_sets(reader: SetReader, sets: list[StoredSet]) -> list[Signature | None]:
    """The answers equal those of a task that signs the set. After a None, the caller runs one."""
    found: list[Signature | None] = [None] * len(sets)
    for place, stored in enumerate(sets if native.enabled else ()):
        # The set's own task will meet the same fault, and no other set should.
        with suppress(Exception):
            found[place] = _signature(reader, stored)
    return found


def _signature(reader: SetReader, stored: StoredSet) -> Signature | None:
    if stored.sums.saw_strays or (block := _one_block(reader, stored)) is None:
        return None
    found = Placements(stored.field, [block]).signature(0)
    if found is None or found.pose is None:
        return None
    # A task takes the heights from the sketch, where they cover the deleted points too.
    pose = replace(found.pose, heights=stored.sums.heights)
    return replace(found, pose=pose, replays=found.passes - 1)


def _one_block(reader: SetReader, stored: StoredSet) -> "Block | None":
    whole = None
    for batch in reader.held_points(stored):
        if isinstance(batch, list):
            return None
        if whole is None:
            whole = batch
        else:
            whole.extend(batch)
    return whole
