"""Kafka clients with safe settings.

The user's properties override our defaults, and the reserved properties override both.
"""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)
from confluent_kafka.admin import AdminClient

from congruo import Code, Error
from congruo.errors import invalid
from congruo.points import limits
from congruo_service.kafka import throttling
from congruo_service.monitoring.secrets import masked
from congruo_service.settings import ClientSettings

AnyClient = TypeVar("AnyClient")

TIMEOUT_SECONDS = 10
RECORD_BYTES = limits.EVENT_BYTES + 1024 * 1024
"""The largest event, with room for its key and headers."""
USUAL_RECORD_BYTES = 1_000_000
"""The largest value that a topic takes by default, leaving room for a key and headers."""

DENIED = (
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
)

_OFFSETS_SECONDS = 3
"""Short, since a worker that is stopping waits for it."""
_SESSION_MS = 10_000
_POLL_INTERVAL_MS = 30_000

_log = logging.getLogger("congruo_service.librdkafka")
# One set of properties serves producers and consumers, and each warns of the other's.
_log.addFilter(lambda record: "CONFWARN" not in record.getMessage())
# A failed connection is retried many times a second, and a transaction that has run out of time is
# logged as fenced. Each is reported once, with its cause, by whoever gets the error.
_log.addFilter(
    lambda record: not record.getMessage().startswith(("FAIL", "TXNERR", "FATAL", "ADDPARTS"))
)

_COMMON = {
    "client.id": "congruo",
    # A new client waits half of this between its first connection and its second.
    "reconnect.backoff.ms": 20,
    "reconnect.backoff.max.ms": 1000,
    "topic.metadata.refresh.interval.ms": 5000,
    "socket.nagle.disable": True,
    "log.connection.close": False,
    "logger": _log,
    "throttle_cb": throttling.note,
}


def admin(settings: ClientSettings, on_error: Callable[[KafkaError], None]) -> AdminClient:
    return _create(AdminClient, settings, {}, {"error_cb": on_error})


def producer(
    settings: ClientSettings,
    defaults: dict[str, Any] | None = None,
    fixed: dict[str, Any] | None = None,
) -> Producer:
    ours = {"partitioner": "murmur2_random", "message.max.bytes": RECORD_BYTES}
    reserved = {"enable.idempotence": True}
    return _create(Producer, settings, ours | (defaults or {}), reserved | (fixed or {}))


def transactional_producer(
    settings: ClientSettings,
    name: str,
    defaults: dict[str, Any] | None = None,
    seconds: float = TIMEOUT_SECONDS,
) -> Producer:
    """Any earlier producer with this `transactional.id` is fenced, and its transaction ended."""
    sink = producer(settings, defaults, {"transactional.id": name})
    with trying_to(f"start transactions with the transactional.id {name}"):
        sink.init_transactions(seconds)
    return sink


@contextmanager
def transaction(sink: Producer) -> Iterator[None]:
    sink.begin_transaction()
    try:
        yield
        sink.commit_transaction(TIMEOUT_SECONDS)
    except KafkaException:
        # Left open, it would hold up the topics' readers until it timed out.
        with suppress(KafkaException):
            sink.abort_transaction(1)
        raise


def consumer(
    settings: ClientSettings,
    group: str,
    defaults: dict[str, Any] | None = None,
    fixed: dict[str, Any] | None = None,
) -> Consumer:
    """It joins the group only if it subscribes."""
    ours = {
        "session.timeout.ms": _SESSION_MS,
        "max.poll.interval.ms": poll_interval_ms(settings),
        "heartbeat.interval.ms": 500,
        # A queued record takes several times its size, and a worker has up to seven queues.
        # Short ones keep the reader as busy, if they are refilled promptly.
        "queued.max.messages.kbytes": 4096,
        "queued.min.messages": 30_000,
        "fetch.queue.backoff.ms": 2,
        "fetch.wait.max.ms": 100,
        "fetch.error.backoff.ms": 100,
    }
    reserved = {
        "group.id": group,
        # The default is to change, and the new protocol refuses a client's session timeout.
        "group.protocol": "classic",
        "enable.auto.commit": False,
        "enable.partition.eof": True,
        "auto.offset.reset": "error",
        "isolation.level": "read_committed",
    }
    return _create(Consumer, settings, ours | (defaults or {}), reserved | (fixed or {}))


def take(source: Consumer, most: int, timeout: float) -> list[Message]:
    """What has arrived, as soon as anything has. `consume` alone waits for a full batch."""
    if messages := source.consume(most, 0):
        return messages
    first = source.poll(timeout)
    return [] if first is None else [first, *source.consume(most, 0)]


def committed(source: Consumer, topic: str, partitions: Iterable[int]) -> list[TopicPartition]:
    """The offsets of its group, for those partitions that have one."""
    places = [TopicPartition(topic, partition) for partition in partitions]
    with trying_to(f"read a group's offsets in {topic}"):
        found = source.committed(places, _OFFSETS_SECONDS) if places else []
    return [place for place in found if place.offset >= 0]


def resume(
    source: Consumer, partitions: list[TopicPartition], stamp: str, seconds: float = TIMEOUT_SECONDS
) -> dict[int, int]:
    """Assigns each at its group's offset if that has this metadata, and otherwise at its start."""
    places = source.committed(partitions, seconds) if partitions else []
    for place in places:
        if place.error:
            raise unavailable(f"find its place in {place.topic}", place.error)
        if place.metadata != stamp:
            place.offset = OFFSET_BEGINNING
    source.incremental_assign([TopicPartition(p.topic, p.partition, p.offset) for p in places])
    return {place.partition: max(place.offset, 0) for place in places}


def put(sink: Producer, topic: str, key: bytes | None, value: bytes | None, **rest: Any) -> None:
    """Produce a record. Blocks while the queue is full, which its message timeout bounds."""
    while True:
        try:
            sink.produce(topic, value, key, **rest)
        except BufferError:
            sink.poll(0.05)
        else:
            return


def write_one(settings: ClientSettings, topic: str, key: bytes, value: bytes | None) -> None:
    """Writes to partition 0, where all writers agree on the order, and waits for the broker."""
    sink, action = producer(settings), f"write to {topic}"
    outcomes: list[KafkaError | None] = []
    with trying_to(action):
        sink.produce(topic, value, key, 0, on_delivery=lambda error, _: outcomes.append(error))
        sink.flush(TIMEOUT_SECONDS)
    if outcomes != [None]:
        raise unavailable(action, next(filter(None, outcomes), "no answer"))


@contextmanager
def trying_to(action: str) -> Iterator[None]:
    """Turns the client's exceptions into `unavailable`."""
    try:
        yield
    except KafkaException as error:
        raise unavailable(action, error.args[0]) from error
    except SystemError as error:
        # The client wraps a fatal error in this if a delivery report follows it.
        if not isinstance(error.__cause__, KafkaException):
            raise
        raise unavailable(action, error.__cause__.args[0]) from error.__cause__


def unavailable(action: str, cause: KafkaError | str) -> Error:
    detail = cause if isinstance(cause, str) else cause.str()
    # Some of the client's texts stop at the colon that should lead to the cause.
    if isinstance(cause, KafkaError) and detail.endswith(": "):
        detail += KafkaError(cause.code()).str()
    if isinstance(cause, KafkaError) and cause.code() in DENIED:
        detail = f"{detail.rstrip('. ')}; grant the ACL that `congruo doctor` finds missing"
    return Error(Code.UNAVAILABLE, f"could not {action}: {detail}")


def code_of(error: Error) -> int | None:
    """The code of the `KafkaError` that caused it, if one did."""
    cause = error.__cause__
    return cause.args[0].code() if isinstance(cause, KafkaException) else None


def is_denial(error: Error) -> bool:
    """Whether Kafka refused for want of an ACL."""
    return code_of(error) in DENIED


def poll_interval_ms(settings: ClientSettings) -> int:
    """Also how long a rebalance waits for a dead member that a restarted broker has kept."""

    def given(name: str, default: int) -> int:
        text = settings.kafka.get(name, "")
        return int(text) if text.isdecimal() else default  # The client refuses what is no number.

    usual = max(_POLL_INTERVAL_MS, given("session.timeout.ms", _SESSION_MS))
    return given("max.poll.interval.ms", usual)


def _create(
    kind: Callable[[dict[str, Any]], AnyClient],
    settings: ClientSettings,
    defaults: dict[str, Any],
    fixed: dict[str, Any],
) -> AnyClient:
    servers = {"bootstrap.servers": settings.bootstrap_servers, "allow.auto.create.topics": False}
    try:
        return kind(_COMMON | servers | defaults | settings.kafka | fixed)
    except KafkaException as error:
        cause = error.args[0].str()
    except TypeError as error:  # A property of the Python client's own, which takes no text.
        cause = str(error)
    raise invalid(f"a Kafka property is wrong: {masked(cause, settings.secrets)}")
