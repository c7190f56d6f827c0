"""Says once whether the rows that table snapshots have omitted are gone, while no bridge runs.

Unlike a running bridge's `--sweep`, this does not apply to any snapshot that is read later.
"""

import msgspec

from congruo.errors import invalid
from congruo_service.bridge.names import BridgeNames
from congruo_service.bridge.partition_state import KEY, PartitionState
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.deletion import check_idle
from congruo_service.kafka.scan import partition_of


def settle(cluster: Cluster, topic: str, sweep: bool, dry_run: bool) -> int:
    """Returns how many rows that settles. The next bridge does the deleting."""
    own = BridgeNames.of(cluster.names, topic)
    if not dry_run:
        check_idle(cluster, [own.group], "the topic's bridges")
    records = changelog.all_records(cluster, own.changelog)
    stored = {partition_of(each): each.value() for each in records if each.key() == KEY}
    if not stored:
        raise invalid(f"no bridge has rows of {topic}; to start one, pass --columns or --geometry")
    rows, changed = 0, {}
    for partition, value in stored.items():
        state = PartitionState.from_bytes(value or b"{}")
        before = msgspec.json.encode(state)
        rows += state.settle(sweep)
        if (after := msgspec.json.encode(state)) != before:
            changed[partition] = after
    if not dry_run:
        producer = clients.transactional_producer(cluster.settings, f"{own.group}.settle")
        with clients.trying_to(f"write to {own.changelog}"), clients.transaction(producer):
            for partition, after in changed.items():
                clients.put(producer, own.changelog, KEY, after, partition=partition)
    return rows
