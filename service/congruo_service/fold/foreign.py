"""Knows records that the bridge is for, and those that it has already set aside."""

from contextlib import suppress

from confluent_kafka import Message

from congruo_service.kafka.names import SET_ASIDE_HEADER
from congruo_service.state.dead_letters import DeadLetter


def is_set_aside(record: Message) -> bool:
    """Whether it only stands for a dead letter, so that its set counts that."""
    with suppress(UnicodeDecodeError, SystemError):  # A header's name is not UTF-8.
        return SET_ASIDE_HEADER in dict(record.headers() or ())
    return False


def advice_on(letter: DeadLetter) -> str:
    value = letter.value or b""
    if any(name.startswith("__debezium.") for name, _ in letter.headers) or (
        b'"op"' in value and b'"after"' in value
    ):
        kind = "Debezium's"
    elif value.startswith(b"\0") and len(value) > 5 and value[5:6] != b"{":
        kind = "Avro or Protobuf"
    else:
        return ""
    return f"Some look like {kind}: leave those in a topic of their own, for `congruo bridge`"
