"""Every topic of a deployment. Creation, checks, `congruo reset` and `doctor` follow this list."""

from collections.abc import Collection, Iterable

from congruo_service.kafka import topic_checks, topic_creation
from congruo_service.kafka.clients import RECORD_BYTES, TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.names import Names
from congruo_service.kafka.topic_spec import (
    COMPACTED,
    WITH_TOMBSTONES,
    Kind,
    TopicSpec,
    at_least,
    exactly,
    log,
)
from congruo_service.kafka.topic_spec import TOMBSTONE_SECONDS as TOMBSTONE_SECONDS

LARGE_RECORDS = {"max.message.bytes": RECORD_BYTES}

_POINTS = (
    log("it is compacted, which keeps only each set's last event")
    .needing(
        exactly(
            "message.timestamp.type",
            "CreateTime",
            "the copies of a clear lose the one timestamp that they are known by",
        )
    )
    .preferring({**LARGE_RECORDS, "retention.ms": -1, "retention.bytes": -1})
)
_SNAPSHOTS = COMPACTED.needing(
    at_least("max.message.bytes", 1_000_000, "a chunk of a snapshot cannot be written")
)
_DEAD_LETTERS = log("a bad event with no key could not be set aside").preferring(LARGE_RECORDS)
_MESSAGES = log("a record is dropped unread if a later one has its key", is_vital=False)
_FOR_A_WEEK = {"retention.ms": TOMBSTONE_SECONDS * 1000, "retention.bytes": -1}
_CHANGES = log("its records have no keys, and could not be written").preferring(_FOR_A_WEEK)
_MOVES = log("a set's moves must all be read, in turn").preferring(_FOR_A_WEEK)


def specs(names: Names) -> list[TopicSpec]:
    def of_classes(stage: str, name: str, kind: Kind) -> TopicSpec:
        remedy = f"stop the workers and run `congruo reset --{stage}`"
        return TopicSpec(
            name, kind, stage, names.signatures, is_derived=True, if_records_lost=remedy
        )

    return [
        TopicSpec(names.points, _POINTS),
        TopicSpec(names.sketches, COMPACTED, sized_like=names.points, grows=True, is_derived=True),
        TopicSpec(names.snapshots, _SNAPSHOTS, is_derived=True),
        TopicSpec(names.snapshot_manifests, COMPACTED, is_derived=True),
        TopicSpec(names.dead_letters, _DEAD_LETTERS),
        TopicSpec(names.requests, _MESSAGES),
        TopicSpec(names.results, _MESSAGES),
        TopicSpec(names.signatures, WITH_TOMBSTONES, is_derived=True),
        TopicSpec(names.changes, _CHANGES, sized_like=names.signatures, is_derived=True),
        TopicSpec(names.homes, COMPACTED, sized_like=names.signatures, is_derived=True),
        TopicSpec(names.matches, _MESSAGES),
        of_classes("catalog", names.catalog_moves, WITH_TOMBSTONES),
        of_classes("catalog", names.catalog_members, WITH_TOMBSTONES),
        of_classes("near", names.near_sets, COMPACTED),
        of_classes("near", names.near_moves, _MOVES),
        of_classes("near", names.near_state, COMPACTED),
        of_classes("near", names.near_classes, WITH_TOMBSTONES),
        TopicSpec(names.bridge_snapshots, COMPACTED, "bridge", if_records_lost="delete that topic"),
    ]


def of_stages(names: Names, stages: Collection[str | None]) -> list[TopicSpec]:
    """None stands for the topics that every worker needs."""
    return [spec for spec in specs(names) if spec.stage in stages]


def ensure(cluster: Cluster, wanted: Iterable[str | TopicSpec] | None = None) -> dict[str, Topic]:
    """Creates those that are missing, and describes them all. By default, every worker's topics.

    A topic that the list cannot know, since its name comes from the user, is given as a spec.
    """
    return topic_creation.ensure(cluster, _resolve(cluster.names, wanted))


def bridge_changelogs(cluster: Cluster) -> list[str]:
    """Those that exist. The list above cannot know them, since users' topics name them."""
    with cluster.trying_to("list the topics"):
        listed = cluster.admin.list_topics(timeout=TIMEOUT_SECONDS).topics
    return sorted(name for name in listed if name.startswith(cluster.names.bridge_changelogs))


def check_policies(cluster: Cluster, wanted: Iterable[str | TopicSpec] | None = None) -> None:
    """Raises `incompatible_state` if one that exists could lead to a wrong answer."""
    topic_checks.enforce(cluster, _resolve(cluster.names, wanted))


def _resolve(names: Names, wanted: Iterable[str | TopicSpec] | None) -> list[TopicSpec]:
    if wanted is None:
        return of_stages(names, [None])
    known = {spec.name: spec for spec in specs(names)}
    return [known[each] if isinstance(each, str) else each for each in wanted]
