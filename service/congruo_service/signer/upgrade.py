"""Takes over where formats 1 and 2 had sent each set, so that its next moves follow on from those.

They kept that in two topics, which nothing writes any more:

    catalog-sets   set id → the signatures of the classes that it may be in
    near-sets      set id → the partition and the number of its last near move
"""

from collections.abc import Collection, Generator
from contextlib import suppress

import msgspec
from msgspec.structs import replace

from congruo import Code, Error
from congruo_schemas.changelog import is_row_key
from congruo_schemas.changes import home_partition
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster
from congruo_service.signer.home import HOME, Tags, read_home
from congruo_service.state.processor import ChangedRows

_read_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def seed_homes(
    cluster: Cluster, rows: ChangedRows, own: Collection[int], partitions: int, tags: Tags
) -> Generator[None, None, None]:
    """Writes the homes of the `own` partitions, before any set is signed. It yields often."""
    names = cluster.names
    for topic in cluster.existing([names.catalog_sets, names.near_sets]).values():
        if topic.name == names.near_sets and cluster.members(names.near_dispatcher_group):
            raise Error(Code.UNAVAILABLE, "a worker of an earlier release still runs; stop it")
        ends = cluster.ends(topic.name, range(topic.partitions))
        for records in changelog.batches(cluster, topic.name, ends):
            for record in records:
                key, words = record.key() or b"", (record.value() or b"").split()
                if not is_row_key(key):
                    continue
                if (partition := home_partition(key, partitions)) not in own:
                    continue
                # Version 0 would mean that nothing has been published. Any other will do.
                home = replace(read_home(rows.get(partition, HOME + key)), version=1)
                if topic.name == names.catalog_sets:
                    home = replace(home, classes=tuple(each.decode() for each in words))
                else:
                    keeper, number = map(int, words)
                    home = replace(
                        home,
                        sent_to=Tags(near=tags.near),
                        near_partition=keeper,
                        near_number=number,
                    )
                rows.put(partition, HOME + key, home.to_bytes())
            yield


def has_signers_moves(cluster: Cluster) -> Generator[None, None, bool]:
    """Whether a signer has sent a move. Those of formats 1 and 2 lack `check` or `topic`."""
    names = cluster.names
    marks = {names.catalog_moves: "check", names.near_moves: "topic"}
    for topic in cluster.existing(marks).values():
        ends = cluster.ends(topic.name, range(topic.partitions))
        for records in changelog.batches(cluster, topic.name, ends):
            for record in records:
                with suppress(msgspec.DecodeError):
                    if marks[topic.name] in _read_fields(record.value() or b""):
                        return True
            yield
    return False
