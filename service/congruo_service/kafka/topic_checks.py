"""Checks topics against their specs: their settings now, and any harm that earlier ones did."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from congruo import Code, Error
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.names import Names
from congruo_service.kafka.topic_spec import TopicSpec

log = logging.getLogger(__name__)


class Finding(NamedTuple):
    problem: str
    remedy: str
    is_vital: bool = True
    """If not, the service runs, and it is a warning."""

    def __str__(self) -> str:
        return f"{self.problem}; {self.remedy}"


def warning(problem: str, remedy: str) -> Finding:
    return Finding(problem, remedy, is_vital=False)


def how_to_start_over(names: Names) -> str:
    return (
        f"delete {names.points}, let a worker make it again, stop the workers, "
        "run `congruo reset --discard-sets` and send the sets again"
    )


def enforce(cluster: Cluster, specs: Sequence[TopicSpec]) -> None:
    for finding in findings(cluster, specs):
        if finding.is_vital:
            raise Error(Code.INCOMPATIBLE_STATE, str(finding))
        _warn_once(finding)


def findings(cluster: Cluster, specs: Sequence[TopicSpec]) -> Iterator[Finding]:
    """What is wrong with those of the topics that exist."""
    found = cluster.existing(spec.name for spec in specs)
    configs = cluster.configs(found)
    for spec in specs:
        if topic := found.get(spec.name):
            yield from _unmet_needs(spec, configs[spec.name])
            if spec.is_compacted:
                yield from _lost_records(spec, cluster.starts(spec.name, range(topic.partitions)))


def _unmet_needs(spec: TopicSpec, config: Mapping[str, str]) -> Iterator[Finding]:
    for need in spec.kind.needs:
        # A managed cluster may hide a setting that it does not let its users choose.
        if (value := config.get(need.setting)) is not None and not need.accepts(value):
            yield Finding(
                f"the topic {spec.name} has {need.setting}={value}, so {need.otherwise}",
                f"set its {need.setting} to {need.value}",
                need.is_vital,
            )


def _lost_records(spec: TopicSpec, starts: Mapping[int, int]) -> Iterator[Finding]:
    """Compaction never moves the start of a log, so a loss shows after the policy is mended."""
    if lost := [(partition, start) for partition, start in starts.items() if start]:
        partition, start = lost[0]
        yield Finding(
            f"retention has removed the records before offset {start:,} from partition "
            f"{partition} of {spec.name}, which only compaction may shorten",
            spec.if_records_lost,
        )


@cache
def _warn_once(finding: Finding) -> None:
    log.warning("%s", finding)
