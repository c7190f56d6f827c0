"""Creates topics and partitions, leaving out the settings that a cluster's policy forbids."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future

from confluent_kafka import KafkaError
from confluent_kafka.admin import NewPartitions, NewTopic

from congruo import Error
from congruo_service.kafka.clients import TIMEOUT_SECONDS, code_of
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.kafka.topic_spec import TopicSpec
from congruo_service.runtime.retry import NotYet, block_until_available

log = logging.getLogger(__name__)

_ANOTHER_WORKER_WAS_FIRST = (KafkaError.TOPIC_ALREADY_EXISTS, KafkaError.INVALID_PARTITIONS)
_SETTINGS_REFUSED = (
    KafkaError.POLICY_VIOLATION,
    KafkaError.INVALID_CONFIG,
    KafkaError.INVALID_REQUEST,
)
_SECOND_BEST = {"max.message.bytes": str(8 * 1024 * 1024)}
"""The most that managed clusters commonly allow."""


def ensure(cluster: Cluster, specs: Sequence[TopicSpec]) -> dict[str, Topic]:
    names = {spec.name for spec in specs} | {spec.sized_like for spec in specs if spec.sized_like}

    def look() -> dict[str, Topic]:
        found = cluster.existing(names)
        sizes = {spec.name: _partitions_for(cluster, spec, found) for spec in specs}
        if missing := [spec for spec in specs if spec.name not in found]:
            _create(cluster, missing, sizes)
        elif more := [
            NewPartitions(spec.name, sizes[spec.name])
            for spec in specs
            if spec.grows and found[spec.name].partitions < sizes[spec.name]
        ]:
            changes = cluster.admin.create_partitions(more, request_timeout=TIMEOUT_SECONDS)
            for name, change in changes.items():
                cluster.result(f"add partitions to {name}", change, *_ANOTHER_WORKER_WAS_FIRST)
        else:
            return {spec.name: found[spec.name] for spec in specs}
        raise NotYet("the topics were created, but have not appeared yet")

    return block_until_available(look, TIMEOUT_SECONDS, only=NotYet)


def _partitions_for(cluster: Cluster, spec: TopicSpec, found: dict[str, Topic]) -> int:
    if spec.sized_like in found:
        return found[spec.sized_like].partitions
    # Partitions can be added once the other topic is known, but never taken away.
    return 1 if spec.grows else cluster.settings.partitions


def allowed_config(cluster: Cluster, spec: TopicSpec, partitions: int) -> dict[str, str]:
    """As much of the topic's config as the cluster would accept. It creates nothing."""

    def check(config: dict[str, str]) -> Future[None]:
        return _request(cluster, spec.name, partitions, config, validate_only=True)

    if _is_allowed(cluster, spec, check(spec.config)):
        return spec.config
    config = {"cleanup.policy": spec.config["cleanup.policy"]}
    _wait_for(cluster, spec, check(config))
    for setting, best in spec.config.items():
        for value in dict.fromkeys((best, _SECOND_BEST.get(setting, best))):
            if _is_allowed(cluster, spec, check(config | {setting: value})):
                config[setting] = value
                break
    return config


def left_out(spec: TopicSpec, allowed: dict[str, str]) -> str:
    """The settings that had to give way, in words."""
    return ", ".join(
        f"{setting}={value}" + (f" (it has {allowed[setting]})" if setting in allowed else "")
        for setting, value in spec.config.items()
        if allowed.get(setting) != value
    )


def _create(cluster: Cluster, specs: Sequence[TopicSpec], sizes: dict[str, int]) -> None:
    changes = [_request(cluster, spec.name, sizes[spec.name], spec.config) for spec in specs]
    for spec, change in zip(specs, changes, strict=True):
        if not _is_allowed(cluster, spec, change):
            allowed = allowed_config(cluster, spec, sizes[spec.name])
            _wait_for(cluster, spec, _request(cluster, spec.name, sizes[spec.name], allowed))
            if omitted := left_out(spec, allowed):
                log.warning("created %s without %s: the cluster forbids it", spec.name, omitted)


def _request(
    cluster: Cluster,
    name: str,
    partitions: int,
    config: dict[str, str],
    validate_only: bool = False,
) -> Future[None]:
    topic = NewTopic(name, partitions, cluster.settings.replication_factor or -1, config=config)
    changes = cluster.admin.create_topics(
        [topic], request_timeout=TIMEOUT_SECONDS, validate_only=validate_only
    )
    return changes[name]


def _wait_for(cluster: Cluster, spec: TopicSpec, creation: Future[None]) -> None:
    cluster.result(f"create the topic {spec.name}", creation, *_ANOTHER_WORKER_WAS_FIRST)


def _is_allowed(cluster: Cluster, spec: TopicSpec, creation: Future[None]) -> bool:
    """False if the cluster refuses its settings. Any other refusal is raised."""
    try:
        _wait_for(cluster, spec, creation)
    except Error as error:
        if code_of(error) not in _SETTINGS_REFUSED:
            raise
        return False
    return True
