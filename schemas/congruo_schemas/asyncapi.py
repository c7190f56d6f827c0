"""The AsyncAPI description of the public topics, from the models."""

import json
from typing import Any, NamedTuple

from congruo import __version__
from congruo_schemas.export import RECORDS, components


class _Channel(NamedTuple):
    action: str
    """What the service does with it."""
    key: str
    record: str | None
    description: str
    headers: tuple[str, ...] = ()


_ERROR_HEADERS = ("exception", "message", "topic", "partition", "offset")
_CHANNELS = {
    "points": _Channel("receive", "The set id.", "point-event", "Changes to the sets."),
    "requests": _Channel("receive", "Any.", "request", "Questions about the sets."),
    "results": _Channel(
        "send", "The request id.", "result", "The answers. One may repeat: take the first."
    ),
    "signatures": _Channel(
        "send",
        "The set id.",
        "signature",
        "Each set's latest signature, or a tombstone whose reason says why it has none. Compacted.",
        ("at", "points_topic_id", "reason", "message"),
    ),
    "matches": _Channel("send", "The set id.", "match", "Sets whose shape the catalog has seen."),
    "near-classes": _Channel(
        "send",
        "The set id.",
        "near-member",
        "With CONGRUO_TOLERANCE: each set's near class, or a tombstone whose reason says why it "
        "has none. Compacted, and written in transactions.",
        ("at", "reason", "message"),
    ),
    "dead-letters": _Channel(
        "send",
        "As it came.",
        None,
        "Events that were refused, as they came.",
        (*(f"__streams.errors.{name}" for name in _ERROR_HEADERS), "__congruo.omitted"),
    ),
}


def document() -> str:
    records = [channel.record for channel in _CHANNELS.values() if channel.record]
    payloads, models = components({name: RECORDS[name] for name in records})
    whole = {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Congruo",
            "version": __version__,
            "description": "Tells, exactly, whether one point set is a rigid copy of another.",
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:9092", "protocol": "kafka"}},
        "channels": {
            name: {
                "address": f"{{prefix}}.{name}",
                "description": channel.description,
                "parameters": {"prefix": {"default": "congruo", "description": "CONGRUO_PREFIX"}},
                "messages": {channel.record or "dead-letter": _message(channel, payloads)},
            }
            for name, channel in _CHANNELS.items()
        },
        "operations": {
            f"{channel.action}-{name}": {
                "action": channel.action,
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name, channel in _CHANNELS.items()
        },
        "components": {"schemas": models},
    }
    return json.dumps(whole, indent=2) + "\n"


def _message(channel: _Channel, payloads: dict[str, Any]) -> dict[str, Any]:
    message: dict[str, Any] = {
        "bindings": {"kafka": {"key": {"type": "string", "description": channel.key}}}
    }
    if channel.record:
        message["payload"] = payloads[channel.record]
    else:
        message["contentType"] = "application/octet-stream"
    if channel.headers:
        properties = {name: {"type": "string"} for name in channel.headers}
        message["headers"] = {"type": "object", "properties": properties}
    return message
