"""What the bridge cannot know about its rows, and how to put that right."""

from collections.abc import Collection, Iterator

from congruo_service.bridge.partition_state import Doubt, PartitionState
from congruo_service.bridge.table_snapshots import SILENCE_MS
from congruo_service.runtime.clock import now_ms
from congruo_service.text import counted

TAKE_SNAPSHOT = "have the connector take a blocking snapshot of the whole table"
_ACCEPT = "stop the bridges and run `congruo bridge TOPIC --no-sweep`"

_IN_WORDS = {
    Doubt.OMITTED: (
        "a snapshot omitted {rows}, whose points are kept; stop the bridges and, if it was of the "
        "whole table, run `congruo bridge TOPIC --sweep` to delete them, or else "
        "`congruo bridge TOPIC --no-sweep`"
    ),
    Doubt.UNREAD: (
        "a snapshot has stopped without marking its end, and has not read {rows}; to find out if "
        f"they are gone, {TAKE_SNAPSHOT}, with Debezium's envelope. To keep them, {_ACCEPT}"
    ),
    Doubt.LOST_DELETES: (
        "the topic is compacted, and the bridge was behind for longer than its "
        f"delete.retention.ms, so deletes may be lost; {TAKE_SNAPSHOT}, or stop the bridges and "
        "run `congruo bridge TOPIC --reset`"
    ),
    Doubt.MOVED_KEY: (
        "a key is in two partitions, as after the topic has gained some, so a row may count "
        f"twice; {TAKE_SNAPSHOT}"
    ),
    Doubt.SHARED_KEY: (
        "two tables have had a row with the same key, so one may hide the other; unless the row "
        f"has moved, route them with key.enforce.uniqueness=true; then {TAKE_SNAPSHOT}"
    ),
    Doubt.TRUNCATED: (
        f"a table was truncated, and it is unknown which rows were its own; {TAKE_SNAPSHOT}"
    ),
}


def empty_and_reset(topic: str) -> str:
    return (
        f"stop the bridges, delete the records of {topic}, {TAKE_SNAPSHOT}, and run "
        f"`congruo bridge {topic} --reset --sweep`"
    )


def of(states: Collection[PartitionState]) -> Iterator[str]:
    """Each doubt that these partitions have, in words, with its remedy."""
    for doubt, words in _IN_WORDS.items():
        counts = [state.doubted[doubt] for state in states if doubt in state.doubted]
        if counts and not (doubt == Doubt.UNREAD and _is_snapshot_running(states)):
            yield words.format(rows=counted(sum(counts), "row"))
    if any(state.lacks_start and state.tables for state in states):
        yield (
            f"the topic's first records had expired, so rows may be missing; {TAKE_SNAPSHOT}. "
            f"To accept what there is, {_ACCEPT}"
        )
    if any(state.may_be_degrees for state in states):
        yield (
            "some rows may be in longitude and latitude, and nothing says so; start the bridge "
            "with --srid 4326, or their own SRID, for metres on the ground, or with --plane"
        )


def _is_snapshot_running(states: Collection[PartitionState]) -> bool:
    tables = (table for state in states for table in state.all_tables())
    return now_ms() - max(max(each.read_at, each.unmarked_at) for each in tables) < SILENCE_MS
