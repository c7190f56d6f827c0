"""Empties the topics that are derived from the log, so that the workers build them again.

Each is deleted and made anew with its own settings. Local state names the id of its changelog, so
every worker then drops its copy by itself.
"""

from dataclasses import dataclass
from typing import Literal

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import ConfigResource, ConfigSource, NewTopic, ResourceType

from congruo import Code, Error
from congruo.algebra.field import DEFAULT_SEED, base_field
from congruo.errors import invalid
from congruo_service.admin import stored_sets
from congruo_service.admin.expired_log import SAVE_THEM, topics_to_keep
from congruo_service.kafka import topics
from congruo_service.kafka.clients import TIMEOUT_SECONDS
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.deletion import check_idle, delete_group, delete_topic
from congruo_service.kafka.topic_spec import TopicSpec
from congruo_service.queries.class_placement import CatalogTopics
from congruo_service.runtime.retry import NotYet, block_until_available

_REMAKE_SECONDS = 60


@dataclass(frozen=True)
class Plan:
    topics: list[NewTopic]
    groups: list[str]
    kept: list[str]
    """Topics that are spared since the log has expired. The others are rebuilt from these."""
    lost: set[bytes]
    """The ids of the sets that the operator has agreed to give up."""


def plan(cluster: Cluster, seed: str = DEFAULT_SEED, discard_sets: bool = False) -> Plan:
    """Changes nothing. Raises if a worker still runs, or a stored set could not be rebuilt."""
    names = cluster.names
    points = _source(cluster, names.points)
    groups = [
        names.fold_group,
        names.signer_group,
        *_catalog_groups(cluster),
        *_near_groups(cluster),
    ]
    check_idle(cluster, groups, "every worker")
    kept = topics_to_keep(cluster, points)
    lost = _lost_sets(cluster, points, kept, seed, discard_sets)
    specs = [spec for spec in topics.specs(names) if spec.is_derived and spec.name not in kept]
    return Plan(_copies(cluster, specs), groups, kept, lost)


def plan_classes(cluster: Cluster, stage: Literal["catalog", "near"]) -> Plan:
    """As `plan`, for that stage alone. Workers that do not run it may keep running."""
    _source(cluster, cluster.names.signatures)
    specs = topics.of_stages(cluster.names, [stage])
    if stage == "catalog" and len(cluster.existing(spec.name for spec in specs)) == len(specs):
        # Signatures that were given more partitions are out of order, and must be rebuilt too.
        CatalogTopics.find(cluster)
    groups = _catalog_groups(cluster) if stage == "catalog" else _near_groups(cluster)
    check_idle(cluster, groups, "every worker")
    return Plan(_copies(cluster, specs), groups, [], set())


def _source(cluster: Cluster, name: str) -> Topic:
    if found := cluster.existing([name]).get(name):
        return found
    raise invalid(f"there is no topic {name} to rebuild from; check CONGRUO_PREFIX")


def _lost_sets(
    cluster: Cluster, points: Topic, kept: list[str], seed: str, discard_sets: bool
) -> set[bytes]:
    if kept:
        lost = stored_sets.not_in_snapshots(cluster, points)
        why = "their events have expired, and their snapshots are gone"
    else:
        lost = stored_sets.not_in_the_log(cluster, points, base_field(seed))
        why = (
            f"they come from another topic than today's {points.name}, which does not give them "
            f"again under this CONGRUO_SEED. {SAVE_THEM}"
        )
    if lost and not discard_sets:
        raise Error(
            Code.HISTORY_TRUNCATED,
            f"a reset would lose {stored_sets.in_words(lost)}: {why}. "
            "To give them up, add --discard-sets",
        )
    if not (kept or discard_sets):
        _check_log_stays(cluster, points)
    return lost


def _check_log_stays(cluster: Cluster, points: Topic) -> None:
    """Until the workers have rebuilt the sets, the log is the only record of them."""
    config = cluster.config(points.name)
    needed = {"retention.ms": "-1", "retention.bytes": "-1", "cleanup.policy": "delete"}
    if unmet := [f"{name}={it}" for name, it in needed.items() if config.get(name, it) != it]:
        raise Error(
            Code.UNAVAILABLE,
            f"{points.name} could lose events before the workers have read them again; give it "
            f"{' and '.join(unmet)} until congruo_unsaved_age_seconds has fallen to about a minute",
        )


def carry_out(cluster: Cluster, steps: Plan) -> None:
    """If it fails half way, it can be planned and carried out again."""
    for topic in steps.topics:
        _make_anew(cluster, topic)
    for group in steps.groups:
        delete_group(cluster, group)


def _near_groups(cluster: Cluster) -> list[str]:
    """There are none unless a worker has had a tolerance."""
    names = cluster.names
    has_run = cluster.existing([names.near_sets, names.near_state])
    return [names.near_dispatcher_group, names.near_group] if has_run else []


def _catalog_groups(cluster: Cluster) -> list[str]:
    with cluster.trying_to("list the groups"):
        listed = cluster.admin.list_consumer_groups(request_timeout=TIMEOUT_SECONDS).result()
        if listed.errors:
            raise KafkaException(listed.errors[0])
    start = cluster.names.catalog_groups
    found = (group.group_id for group in listed.valid if group.group_id.startswith(start))
    # With a dot, it is a group of another deployment, whose prefix starts like this one's.
    return sorted(group for group in found if "." not in group.removeprefix(start))


def _copies(cluster: Cluster, specs: list[TopicSpec]) -> list[NewTopic]:
    """Of those that exist, each with as many partitions as the topic that it is sized like."""
    models = {spec.name: spec.sized_like or spec.name for spec in specs}
    if cluster.names.catalog_moves in models:
        # New homes would take over what an earlier release left in this one.
        models[cluster.names.catalog_sets] = cluster.names.catalog_sets
    found = cluster.existing([*models, *models.values()])
    return [
        _copy_of(cluster, name, found.get(model, found[name]).partitions)
        for name, model in models.items()
        if name in found
    ]


def _copy_of(cluster: Cluster, name: str, partitions: int) -> NewTopic:
    resource = ConfigResource(ResourceType.TOPIC, name)
    answers = cluster.admin.describe_configs([resource], request_timeout=TIMEOUT_SECONDS)
    entries = cluster.result(f"read the settings of {name}", answers[resource]) or {}
    own = {
        setting: entry.value
        for setting, entry in entries.items()
        if ConfigSource(entry.source) == ConfigSource.DYNAMIC_TOPIC_CONFIG
    }
    return NewTopic(name, partitions, cluster.replicas(name), config=own)


def _make_anew(cluster: Cluster, topic: NewTopic) -> None:
    """A broker may show the old topic, or none, for a moment after it has acknowledged a change."""
    name, old = topic.topic, cluster.topic(topic.topic)
    delete_topic(cluster, name)

    def create() -> None:
        answer = cluster.admin.create_topics([topic], request_timeout=TIMEOUT_SECONDS)[name]
        cluster.result(f"create the topic {name}", answer, KafkaError.TOPIC_ALREADY_EXISTS)
        if cluster.existing([name]).get(name, old).id == old.id:
            raise NotYet(f"{name} was made again, but has not appeared yet")

    block_until_available(create, _REMAKE_SECONDS, only=NotYet)
