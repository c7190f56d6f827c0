"""Reads the near-classes topic, and finds the record that describes a set as it is now."""

import json
import time
from collections.abc import Callable
from contextlib import closing
from typing import Any, TypeAlias

from confluent_kafka import Message

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.near import NearMember, NoNearClass
from congruo_schemas.questions import Result
from congruo_schemas.results import ErrorResult, SignResult
from congruo_service.client.following import Feed, parsed
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import headers_of
from congruo_service.kafka.tail import Tail

NearRecord: TypeAlias = NearMember | NoNearClass
Sign: TypeAlias = Callable[[dict[str, int] | None], Result]
"""Signs one set as of some offsets, or as it is now."""


def near_feed(cluster: Cluster) -> Feed[NearRecord]:
    return Feed(cluster.names.near_classes, near_record, "near class", "CONGRUO_TOLERANCE")


def has_near_classes(cluster: Cluster) -> bool:
    """Only a worker with a tolerance creates their state."""
    return bool(cluster.existing([cluster.names.near_state]))


def near_record(record: Message) -> NearRecord:
    if (value := record.value()) is not None:
        return NearMember.model_validate_json(value)
    headers: dict[str, Any] = dict(headers_of(record))
    fields = {"set": record.key(), **headers, "at": json.loads(headers.get("at") or b"{}")}
    return NoNearClass.model_validate(fields)


def current_record(
    cluster: Cluster, name: str, now: Result, sign: Sign, timeout: float
) -> NearRecord:
    """It reads the whole topic once, and then waits until the stage has caught up with `now`."""
    feed, key, deadline = near_feed(cluster), name.encode(), time.monotonic() + timeout
    with closing(Tail(cluster, [feed.topic])) as tail:
        own = [each for each in changelog.all_records(cluster, feed.topic) if each.key() == key]
        while not (own and _is_current(latest := parsed(feed, own[-1]), now, sign)):
            if time.monotonic() > deadline:
                raise Error(
                    Code.UNAVAILABLE,
                    f"{feed.topic} has not caught up with set {quote(name)} after {timeout:g} s; "
                    f"check that a worker with {feed.writer} runs, and its /readyz",
                )
            own = [each for each in tail.poll(0.2) if each.key() == key]
    return latest


def _is_current(record: NearRecord, now: Result, sign: Sign) -> bool:
    """Whether the record is no older than `now`, or the set then had the same shape and place."""
    at = None if isinstance(now, ErrorResult) else now.at
    if at and all(record.at.get(partition, 0) >= offset for partition, offset in at.items()):
        return True
    return bool(record.at) and _contents(sign(record.at)) == _contents(now)


def _contents(result: Result) -> object:
    if isinstance(result, SignResult):
        return result.signature, result.pose
    return result.error if isinstance(result, ErrorResult) else None
