"""The names of what one topic's bridges share."""

import hashlib
import re
from typing import NamedTuple, Self

from congruo.errors import invalid, quote
from congruo_service.kafka.names import Names

_LONGEST_TOPIC = 249


def check_topic_name(topic: str) -> None:
    if not re.fullmatch(rf"[A-Za-z0-9._-]{{1,{_LONGEST_TOPIC}}}", topic):
        raise invalid(f"{quote(topic)} is not the name of a topic")


class BridgeNames(NamedTuple):
    changelog: str
    group: str
    folder: str
    """In the state directory, so that bridges of other topics, and a worker, can share that."""

    @classmethod
    def of(cls, names: Names, topic: str) -> Self:
        check_topic_name(topic)
        if topic in (names.points, names.dead_letters):
            raise invalid(f"the bridge writes to {topic}, so it cannot read it too")
        if len(topic) > (room := _LONGEST_TOPIC - len(names.bridge_changelogs)):
            topic = f"{topic[: room - 17]}-{hashlib.sha256(topic.encode()).hexdigest()[:16]}"
        return cls(names.bridge_changelogs + topic, names.bridge_groups + topic, f"bridge-{topic}")
