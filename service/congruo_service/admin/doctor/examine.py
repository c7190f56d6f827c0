"""The checks, in their order. A topic that fails one is left out of those that would fail too."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from confluent_kafka.admin import AclOperation

from congruo import Error
from congruo_service.admin.doctor import durability, rights
from congruo_service.kafka import topic_checks, topic_creation, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.rights import on_topics
from congruo_service.kafka.topic_checks import Finding, warning
from congruo_service.kafka.topic_spec import TopicSpec
from congruo_service.text import counted

CHECKS = ("connection", "rights", "settings", "replication", "retention")


def examine(cluster: Cluster, roles: list[str], create: bool) -> dict[str, list[Finding]]:
    """By check. Those that could not be made are absent. Only `create` changes anything."""
    try:
        cluster.brokers()
    except Error as error:
        remedy = "a cluster with TLS or SASL also needs its CONGRUO_KAFKA_* properties"
        return {"connection": [Finding(error.message, remedy)]}
    found: dict[str, list[Finding]] = {check: [] for check in CHECKS}
    specs = topics.of_stages(cluster.names, [None, *roles])
    allowed = on_topics(cluster, (spec.name for spec in specs))
    if missing := [spec for spec in specs if spec.name not in allowed]:
        found["settings"] += _of_creation(cluster, missing, create)
        allowed = on_topics(cluster, (spec.name for spec in specs))
    specs, unseen = [spec for spec in specs if spec.name in allowed], len(specs) - len(allowed)
    found["rights"] += rights.of_topics(cluster, specs, allowed)
    found["rights"] += rights.of_groups(cluster, roles)
    found["rights"] += rights.of_transactions(cluster, roles)

    readable = [spec for spec in specs if AclOperation.DESCRIBE_CONFIGS in allowed[spec.name]]
    configs = cluster.configs(spec.name for spec in readable)
    found["settings"] += topic_checks.findings(cluster, readable)
    found["replication"] += durability.of_replication(cluster, configs)
    found["retention"] += durability.of_retention(cluster, configs)
    if unseen:
        found["replication"] += durability.of_new_topics(cluster)
        found["rights"].append(
            warning(
                f"Kafka cannot show the rights on {counted(unseen, 'topic')} that a "
                "worker has yet to create",
                "to create them now and check them too, add --create",
            )
        )
    return found


def _of_creation(cluster: Cluster, missing: Iterable[TopicSpec], create: bool) -> Iterator[Finding]:
    refused, trimmed, allowed = defaultdict(list), defaultdict(list), []
    for spec in missing:
        try:
            config = topic_creation.allowed_config(cluster, spec, cluster.settings.partitions)
        except Error as error:
            refused[error.message.replace(spec.name, "…")].append(spec.name)
            continue
        allowed.append(spec)
        if left_out := topic_creation.left_out(spec, config):
            trimmed[left_out].append(spec.name)
    for cause, names in refused.items():
        yield Finding(
            f"a worker cannot create {', '.join(names)} ({cause})",
            "grant Create on them, and set CONGRUO_REPLICATION_FACTOR and CONGRUO_PARTITIONS to "
            "what the cluster allows; or create them yourself",
        )
    for left_out, names in trimmed.items():
        yield warning(
            f"the cluster forbids {left_out} for {', '.join(names)}",
            "nothing needs doing: they are created without it",
        )
    if create and allowed:
        topics.ensure(cluster, allowed)
