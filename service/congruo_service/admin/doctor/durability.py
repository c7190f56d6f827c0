"""Whether the cluster will keep what it has acknowledged, for as long as it is needed."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TypeAlias

from congruo import Error
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.topic_checks import Finding, how_to_start_over, warning
from congruo_service.text import counted

Configs: TypeAlias = Mapping[str, Mapping[str, str]]

_SAFE_REPLICAS = 3
_HOUR_MS = 3600 * 1000
_SAFE_RETENTION_MS = 7 * 24 * _HOUR_MS
_WHAT_IS_SAFE = (
    "an event is needed until its set is in a snapshot, so that is safe only while {}; "
    "watch congruo_snapshot_margin_seconds"
)


def of_replication(cluster: Cluster, configs: Configs) -> Iterator[Finding]:
    replicas = {name: cluster.replicas(name) for name in configs}
    in_sync = {name: int(config.get("min.insync.replicas", 2)) for name, config in configs.items()}
    unclean = "unclean.leader.election.enable"
    risks = {
        (
            "there are fewer than 3 replicas of {}, so a lost disk can lose sets",
            "in production, reassign them to 3 brokers, and set CONGRUO_REPLICATION_FACTOR=3",
        ): [name for name in configs if replicas[name] < _SAFE_REPLICAS],
        (
            "a write to {} is acknowledged by one replica, and can be lost with it",
            "set min.insync.replicas to 2",
        ): [name for name in configs if in_sync[name] == 1 < replicas[name]],
        (
            "writes to {} stop whenever one broker is down",
            "keep min.insync.replicas below the number of replicas",
        ): [name for name in configs if 1 < replicas[name] <= in_sync[name]],
        (
            "a replica that lacks records may become the leader of {}, and answers be wrong",
            f"set {unclean} to false",
        ): [name for name, config in configs.items() if config.get(unclean) == "true"],
    }
    for (problem, remedy), names in risks.items():
        if names:
            which = "every topic" if len(names) == len(configs) > 1 else ", ".join(names)
            yield warning(problem.format(which), remedy)


def of_new_topics(cluster: Cluster) -> Iterator[Finding]:
    brokers = cluster.brokers()
    replicas = cluster.settings.replication_factor
    if replicas is None:
        replicas = len(brokers)
        with suppress(Error, KeyError):  # Few principals may read a broker's settings.
            replicas = int(cluster.broker_config(brokers[0])["default.replication.factor"])
    if replicas < _SAFE_REPLICAS:
        yield warning(
            f"new topics will have only {counted(replicas, 'replica')}",
            "in production, run at least 3 brokers, and set CONGRUO_REPLICATION_FACTOR=3",
        )


def of_retention(cluster: Cluster, configs: Configs) -> Iterator[Finding]:
    names = cluster.names
    points = configs.get(names.points, {})
    if 0 <= (kept_ms := int(points.get("retention.ms", -1))) < _SAFE_RETENTION_MS:
        yield warning(
            f"{names.points} keeps events for {kept_ms / _HOUR_MS:.3g} h, and "
            + _WHAT_IS_SAFE.format("the workers are never stopped or behind for that long"),
            f"a retention.ms of {_SAFE_RETENTION_MS}, seven days, covers a long weekend",
        )
    if (kept_bytes := int(points.get("retention.bytes", -1))) >= 0:
        yield warning(
            f"a partition of {names.points} keeps {kept_bytes:,} bytes, and "
            + _WHAT_IS_SAFE.format("less than that arrives during any stop of the workers"),
            "set its retention.bytes to -1, or to a week's traffic",
        )
    for name in (names.requests, names.results):
        if 0 <= int(configs.get(name, {}).get("retention.ms", -1)) < _HOUR_MS:
            yield warning(
                f"{name} keeps records for under an hour, and one that expires unread is lost",
                "raise its retention.ms",
            )
    has_expired = names.points in configs and any(cluster.starts(names.points).values())
    if has_expired and not (
        names.sketches in configs and any(cluster.ends(names.sketches).values())
    ):
        yield Finding(
            f"{names.points} has lost its first events, and there are no sketches that hold them",
            "use another CONGRUO_PREFIX or, to give up every set, " + how_to_start_over(names),
        )
