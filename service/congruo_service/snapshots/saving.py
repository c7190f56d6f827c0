"""Brings a set's snapshot up to date. Only the set's home does that, one save at a time.

An earlier home may still wake from a freeze and finish a save. `manifests` says why that is safe.
"""

import uuid
from copy import copy

from congruo.protocol.passes import Tally
from congruo.sketch.clears import missed_clear
from congruo_schemas.snapshots import Manifest
from congruo_service.snapshots.chunks import Damaged
from congruo_service.snapshots.contents import Contents
from congruo_service.snapshots.net_set import NetSet, StartAgain
from congruo_service.snapshots.recipe import cover
from congruo_service.snapshots.writer import Draft


async def save(whole: NetSet, onlooker: Tally | None) -> Contents | None:
    """Checks and writes the next snapshot, or deletes the last if the set now fits in its rows.

    If the snapshot is all of the set, the onlooker is shown its points, and they are returned.
    """
    storage, name, rows, pieces = whole.storage, whole.name, whole.rows, whole.pieces
    if rows.is_from_standby:
        # The owner may yet forget an empty piece that the standby has added to. The points
        # would be the same, but the snapshot would name a start that no committed row has.
        raise StartAgain(name)
    versions = await storage.versions(name)
    # Older rows must not replace a snapshot: the events in between may have expired.
    if versions.are_ahead_of(rows):
        raise StartAgain(name)
    if not whole.is_outgrown:
        await storage.delete_all(versions)
        return None
    # Points that missed a clear can only be cleared or deleted, so they need no snapshot.
    missed, large = missed_clear(pieces), copy(whole)
    large.pieces = {p: each for p, each in pieces.items() if each.is_outgrown and p not in missed}
    if not large.pieces:
        return None
    is_whole = not any(pieces[p].sketch.dimensions for p in pieces.keys() - large.pieces.keys())
    contents = await large.load(versions)
    contents.onlooker = onlooker if is_whole else None
    draft = Manifest(
        set=name,
        version=versions.in_force.version + 1 if versions.in_force else 1,
        id=uuid.uuid4().hex,
        is_complete=False,
        points_topic_id=rows.topic.id,
        snapshots_topic_id=versions.snapshots_topic_id,
        at=rows.positions,
        pieces={partition: cover(piece) for partition, piece in large.pieces.items()},
        runs=[],
        count=contents.expected.count,
        has_negative_count=False,
    )
    try:
        in_force = (await storage.store(Draft(draft, contents))).in_force
    except Damaged as damage:
        raise await large.error_for(damage) from None
    if in_force is None or in_force.id != draft.id:
        raise StartAgain(name)
    return contents if is_whole else None
