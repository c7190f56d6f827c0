"""Decides what becomes of stored rows when the flag for their coordinate system is new to them.

Format 1 took every geometry as plane, and did not keep its SRID. So the topic is asked for that.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress

from confluent_kafka import Message

from congruo import Code, Error
from congruo_service.bridge import events, geometries, layout
from congruo_service.bridge.changes import change_if_readable
from congruo_service.bridge.fields import field
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.ground import globe_of
from congruo_service.bridge.partition_state import TO_PLANE, PartitionState
from congruo_service.bridge.rows import Rows

SAMPLE_RECORDS = 1000


def adopt(
    flags: Flags, rows: Rows, partition: int, state: PartitionState, srids: Callable[[], set[int]]
) -> None:
    """Records the flag in the state, and orders any conversion that the stored rows need.

    `srids` gives the SRIDs of the topic's first geometries.
    """
    if state.system == flags.system:
        return
    if state.system and rows.any_in(partition):
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"the topic has been bridged with {state.system}; pass the same or, to change it, "
            "stop the bridges and run `congruo bridge TOPIC --reset`",
        )
    state.system, state.may_be_degrees = flags.system, False
    state.converting_from = TO_PLANE if flags.plane and rows.ground.any_in(partition) else 0
    if flags.plane or not (flags.srid or flags.geometry) or not rows.any_in(partition):
        return
    found = {flags.srid} if flags.srid else srids()
    if len(found) == 1:
        (srid,) = found
        state.converting_from = srid if srid and globe_of(srid) else 0
    elif not found or any(srid and globe_of(srid) for srid in found):
        sample = next(rows.pages(partition, SAMPLE_RECORDS))
        points = (events.points_of(layout.content_in(stored)) for _, stored in sample)
        fits = [geometries.fits_degrees(events.positions_of(each)) for each in points]
        state.may_be_degrees = any(fits) if found else all(fits)


def srids_in(records: Iterable[Message], decoder: Decoder, name: str) -> set[int]:
    found = set()
    for record in records:
        if (change := change_if_readable(decoder, record)) and change.row is not None:
            with suppress(Error):
                found.add(geometries.srid_of(field(change, name)))
    return found
