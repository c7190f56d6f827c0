"""What the bridge cannot know about its rows, and how to put that right."""

from collections.abc import Collection, Iterator

from congruo_service.bridge.partition_state import PartitionState
from congruo_service.text import counted

TAKE_SNAPSHOT = "have the connector take a snapshot of the whole table"
_RECONCILE = f"{TAKE_SNAPSHOT}, and start the bridge with --sweep"

LOST_DELETES = (
    "the topic is compacted, and the bridge was behind for longer than its delete.retention.ms, "
    f"so deletes may be lost; {_RECONCILE}, or stop it and run "
    "`congruo bridge TOPIC --reset`"
)
MOVED_KEY = (
    "a key is in two partitions, as after the topic has gained some, so a row may count twice; "
    f"{_RECONCILE}"
)
SHARED_KEY = (
    "two tables have had a row with the same key, so one may hide the other; unless the row has "
    f"moved, route them with key.enforce.uniqueness=true; then {_RECONCILE}"
)


def empty_and_reset(topic: str) -> str:
    return (
        f"stop the bridges, delete the records of {topic}, {TAKE_SNAPSHOT}, and run "
        f"`congruo bridge {topic} --reset --sweep`"
    )


def of(states: Collection[PartitionState]) -> Iterator[str]:
    """Each doubt that these partitions have, in words, with its remedy."""
    if omitted := sum(state.omitted for state in states):
        yield (
            f"a snapshot omitted {counted(omitted, 'row')}, whose points are kept; if it was of "
            "the whole table, start the bridge with --sweep to delete them, or else with --no-sweep"
        )
    yield from sorted({state.why_unsure for state in states} - {""})
    if any(state.has_truncated_rows for state in states):
        yield f"a table was truncated, and it is unknown which rows were its own; {_RECONCILE}"
    if any(state.lacks_start and state.tables for state in states):
        yield (
            "the topic's first records had expired, so rows may be missing; "
            f"{TAKE_SNAPSHOT}, or start the bridge with --no-sweep to accept what there is"
        )
    if any(state.may_be_degrees for state in states):
        yield (
            "some rows may be in longitude and latitude, and nothing says so; start the bridge "
            "with --srid 4326, or their own SRID, for metres on the ground, or with --plane"
        )
