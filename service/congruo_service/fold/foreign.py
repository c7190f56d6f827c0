"""Recognises bad events that are really another system's records, and so need a bridge."""

from congruo_service.state.dead_letters import DeadLetter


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
