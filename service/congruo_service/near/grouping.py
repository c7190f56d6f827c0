"""The tolerance and `reflect` that the classes were made under, on which all workers must agree.

A worker that finds none on record writes its own, at the head of the near-sets topic. Each
such claim has a key of its own, so compaction keeps them all, and the first one counts. A claim
is passed over if its topics were replaced before anything was stored under it.
"""

import uuid
from contextlib import closing
from fractions import Fraction
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from congruo import Code, Error
from congruo.points import numbers
from congruo_service.kafka import changelog, clients, topics
from congruo_service.kafka.cluster import Cluster, Topic
from congruo_service.settings import Settings

FORMAT = 1
REGROUP = "stop the workers and run `congruo reset --near`"

_CLAIM_KEY = b"\xffgrouping"


class Grouping(BaseModel):
    model_config = ConfigDict(frozen=True)

    tolerance: Fraction
    reflect: bool

    @classmethod
    def of(cls, settings: Settings) -> Self:
        tolerance = Fraction(numbers.parse(settings.tolerance or "0"))
        return cls(tolerance=tolerance, reflect=settings.reflect)

    def __str__(self) -> str:
        tolerance = numbers.spell(self.tolerance)
        return f"CONGRUO_TOLERANCE={tolerance} and CONGRUO_REFLECT={str(self.reflect).lower()}"


class _Claim(BaseModel):
    format: int
    grouping: Grouping
    topic_ids: dict[str, str]
    """The stage's topics make sense only together."""


def ensure_agreement(cluster: Cluster, own: Grouping) -> None:
    """Creates the stage's topics, and raises unless this worker may add to them. It blocks."""
    names, wanted = cluster.names, _topic_names(cluster)
    found = topics.ensure(cluster, wanted)
    topics.check_policies(cluster, wanted)
    _check_sizes(found[names.signatures], [found[n] for n in wanted if n != names.near_classes])
    ids = {name: topic.id for name, topic in found.items()}
    # In this order, since a worker writes rows only after it has seen a claim.
    state = found[names.near_state]
    has_rows = any(cluster.ends(state.name, range(state.partitions)).values())
    first, is_in_force = _claim_for(cluster, ids)
    if not (is_in_force or has_rows):
        _write(cluster, _Claim(format=FORMAT, grouping=own, topic_ids=ids))
        first, _ = _claim_for(cluster, ids)
    if first is None:
        raise replaced(names.near_sets)
    if first.grouping != own:
        raise Error(
            Code.INCOMPATIBLE_STATE,
            f"the near classes were made with {first.grouping}, and this worker has {own}; "
            f"give it the same or, to group every set again, {REGROUP}",
        )
    if others := [name for name in ids if first.topic_ids.get(name) != ids[name]]:
        raise replaced(others[0])


def on_record(cluster: Cluster) -> Grouping | None:
    """None if no worker has had a tolerance since the near classes were last reset. It blocks."""
    found = cluster.existing(_topic_names(cluster))
    if cluster.names.near_sets not in found:
        return None
    claim, _ = _claim_for(cluster, {name: topic.id for name, topic in found.items()})
    return claim.grouping if claim else None


def _topic_names(cluster: Cluster) -> list[str]:
    names = cluster.names
    return [names.signatures, *(spec.name for spec in topics.of_stages(names, ["near"]))]


def replaced(topic: str) -> Error:
    return Error(
        Code.HISTORY_TRUNCATED,
        f"the topic {topic} was deleted and made again, so the near classes are stale; {REGROUP}",
    )


def unreadable() -> Error:
    return Error(
        Code.INCOMPATIBLE_STATE,
        f"the near classes are damaged, or have a later format; upgrade, or {REGROUP}",
    )


def _check_sizes(signatures: Topic, own: list[Topic]) -> None:
    for topic in own:
        if topic.partitions != signatures.partitions:
            raise Error(
                Code.UNAVAILABLE,
                f"{signatures.name} has {signatures.partitions} partitions and {topic.name} has "
                f"{topic.partitions}; stop the workers and run `congruo reset`",
            )


def _claim_for(cluster: Cluster, ids: dict[str, str]) -> tuple[_Claim | None, bool]:
    """The claim that counts, and whether it is in force.

    That is the first claim for these topics or, failing that, the last before any other record.
    """
    topic, claim = cluster.names.near_sets, None
    with closing(changelog.records(cluster, topic, cluster.ends(topic, [0]))) as records:
        for record in records:
            if not (record.key() or b"").startswith(_CLAIM_KEY):
                return claim, True
            if (claim := _parsed(record.value())).topic_ids == ids:
                return claim, True
    return claim, False


def _parsed(stored: bytes | None) -> _Claim:
    try:
        claim = _Claim.model_validate_json(stored or b"")
    except ValidationError:
        raise unreadable() from None
    if claim.format != FORMAT:
        raise unreadable()
    return claim


def _write(cluster: Cluster, claim: _Claim) -> None:
    key, value = _CLAIM_KEY + uuid.uuid4().bytes, claim.model_dump_json().encode()
    clients.write_one(cluster.settings, cluster.names.near_sets, key, value)
