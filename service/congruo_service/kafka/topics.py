"""Creates the topics that are missing, and refuses settings under which answers could be wrong."""

import time
from collections.abc import Iterable
from concurrent.futures import Future

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import NewPartitions, NewTopic

from congruo import Code, Error
from congruo_service.kafka.clients import RECORD_BYTES, TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.names import Names

_ANOTHER_WORKER_WAS_FIRST = (KafkaError.TOPIC_ALREADY_EXISTS, KafkaError.INVALID_PARTITIONS)

TOMBSTONE_SECONDS = 7 * 24 * 3600
"""How long the catalog may be away, and still hear of every set that left."""

_WITH_TOMBSTONES = {
    "cleanup.policy": "compact",
    "delete.retention.ms": str(TOMBSTONE_SECONDS * 1000),
    "segment.bytes": str(64 * 1024 * 1024),
}


def configs(names: Names) -> dict[str, dict[str, str]]:
    plain = {"cleanup.policy": "delete"}
    compacted = {"cleanup.policy": "compact"}
    return {
        names.points: plain
        | {
            "retention.ms": "-1",
            "retention.bytes": "-1",
            "max.message.bytes": str(RECORD_BYTES),
            # The copies of a clear are known by their one timestamp.
            "message.timestamp.type": "CreateTime",
        },
        # Only closed segments are compacted, and a restore reads all the rest.
        names.sketches: compacted | {"segment.bytes": str(64 * 1024 * 1024)},
        names.dead_letters: plain | {"max.message.bytes": str(RECORD_BYTES)},
        names.requests: plain,
        names.results: plain,
        names.signatures: _WITH_TOMBSTONES,
        names.matches: plain,
    }


def catalog_configs(names: Names) -> dict[str, dict[str, str]]:
    """Topics that only a worker with the catalog role creates."""
    own = (names.catalog_sets, names.catalog_moves, names.catalog_members)
    return dict.fromkeys(own, _WITH_TOMBSTONES)


def ensure(cluster: Cluster, wanted: Iterable[str] | None = None) -> dict[str, Topic]:
    """These topics, by default all, as they now stand. The changelog grows to match the points."""
    names, settings = cluster.names, cluster.settings
    known = configs(names) | catalog_configs(names)
    wanted = list(configs(names) if wanted is None else wanted)
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while True:
        is_last_look = time.monotonic() > deadline
        found = cluster.existing(wanted)
        points, sketches = found.get(names.points), found.get(names.sketches)
        if missing := [name for name in wanted if name not in found]:
            sizes = {names.sketches: points.partitions if points else 1}
            if signatures := found.get(names.signatures):
                sizes |= dict.fromkeys(catalog_configs(names), signatures.partitions)
            replicas = settings.replication_factor or -1
            topics = [
                NewTopic(name, sizes.get(name, settings.partitions), replicas, config=known[name])
                for name in missing
            ]
            _wait(cluster, cluster.admin.create_topics(topics, request_timeout=TIMEOUT_SECONDS))
        elif points and sketches and sketches.partitions < points.partitions:
            more = [NewPartitions(names.sketches, points.partitions)]
            _wait(cluster, cluster.admin.create_partitions(more, request_timeout=TIMEOUT_SECONDS))
        else:
            return found
        if is_last_look:
            raise Error(Code.UNAVAILABLE, "the topics were created, but have not appeared yet")
        time.sleep(0.05)


def check_policies(cluster: Cluster) -> None:
    points, sketches = cluster.names.points, cluster.names.sketches
    if "compact" in cluster.config(points)["cleanup.policy"]:
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"the topic {points} is compacted, which keeps only each set's last event; "
            "set its cleanup.policy to delete",
        )
    if cluster.config(sketches)["cleanup.policy"] != "compact":
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"retention could delete sketches from {sketches}; set its cleanup.policy to compact",
        )


def _wait(cluster: Cluster, changes: dict[str, Future[None]]) -> None:
    for name, change in changes.items():
        with cluster.trying_to(f"create the topic {name}, or its partitions"):
            try:
                change.result()
            except KafkaException as error:
                if error.args[0].code() not in _ANOTHER_WORKER_WAS_FIRST:
                    raise
