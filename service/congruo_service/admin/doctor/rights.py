"""The rights that a worker's roles need, and that this principal lacks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from confluent_kafka.admin import AclOperation

from congruo import Error
from congruo_service.kafka import clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.names import Names
from congruo_service.kafka.topic_checks import Finding, warning
from congruo_service.kafka.topic_spec import TopicSpec
from congruo_service.runtime.retry import block_until_available

_COORDINATOR_SECONDS = 20
_READ, _WRITE, _SETTINGS = AclOperation.READ, AclOperation.WRITE, AclOperation.DESCRIBE_CONFIGS


def of_topics(
    cluster: Cluster, specs: Sequence[TopicSpec], rights: dict[str, set[AclOperation]]
) -> Iterator[Finding]:
    lacking = defaultdict(list)
    for spec in specs:
        allowed = rights[spec.name]
        if denied := [
            each for each in _operations(cluster.names, spec.name) if each not in allowed
        ]:
            words = (each.name.title().replace("_", "") for each in denied)
            lacking[", ".join(words)].append(spec.name)
        if spec.grows and _WRITE in allowed and AclOperation.ALTER not in allowed:
            yield warning(
                f"a worker could not add partitions to {spec.name} when {spec.sized_like} grows",
                "grant Alter on it, or add them yourself then",
            )
    for operations, names in lacking.items():
        yield _denied(cluster, operations, "topic", names)


def of_groups(cluster: Cluster, roles: list[str]) -> Iterator[Finding]:
    names = cluster.names
    by_role = {
        "fold": [names.fold_group, names.snapshots_group],
        "jobs": [names.jobs_group, names.dropped_group],
        "signer": [names.signer_group],
        "catalog": [f"{names.catalog_groups}*"],
        "near": [names.near_group],
    }
    groups = [names.reader_group, *(group for role in roles for group in by_role[role])]
    if denied := [group for group in groups if not _may_read(cluster, group)]:
        yield _denied(cluster, "Read", "group", denied)


def of_transactions(cluster: Cluster, roles: list[str]) -> Iterator[Finding]:
    """Kafka can be asked this only by starting a producer. It writes to no topic."""
    names = cluster.names
    by_role = {
        "fold": [f"{names.fold_group}."],
        "signer": [f"{names.signer_group}."],
        "catalog": [names.catalog_groups],
        "near": [f"{names.near_group}."],
    }
    denied = []
    for start in (start for role in roles for start in by_role.get(role, ())):
        try:
            clients.transactional_producer(cluster.settings, f"{start}doctor")
        except Error as error:
            if not clients.is_denial(error):
                yield Finding(
                    error.message,
                    "the cluster must support them, and have at least as many brokers as its "
                    "transaction.state.log.replication.factor",
                )
                return
            denied.append(f"{start}*")
    if denied:
        yield _denied(cluster, "Write", "transactional id", denied)


def _operations(names: Names, topic: str) -> tuple[AclOperation, ...]:
    if topic in (names.points, names.requests):
        return _READ, _SETTINGS
    if topic in (names.results, names.matches, names.dead_letters):
        return _WRITE, _SETTINGS
    return _READ, _WRITE, _SETTINGS


def _may_read(cluster: Cluster, group: str) -> bool:
    def ask() -> bool:
        try:
            allowed = cluster.group(group, with_rights=True).authorized_operations
        except Error as error:
            if clients.is_denial(error):
                return False
            raise
        return allowed is None or _READ in allowed

    # A new cluster makes its coordinators when it is first asked, which takes a moment.
    return block_until_available(ask, _COORDINATOR_SECONDS, pause=0.2)


def _denied(cluster: Cluster, operations: str, kind: str, names: list[str]) -> Finding:
    kinds = kind + "s" * (len(names) > 1)
    return Finding(
        f"this principal lacks {operations} on the {kinds} {', '.join(names)}",
        f"grant it; a prefixed ACL on {cluster.settings.prefix}. covers every {kind}",
    )
