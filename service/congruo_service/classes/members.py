"""A set in its exact class: the value of a catalog move, and of the catalog's row for the set.

Anyone can compute signatures, and so can craft two different sets that share one. A match therefore
rests on a second signature, the check, in a field whose prime and probe no producer knows.
"""

import msgspec

from congruo import Pose
from congruo.algebra.field import Field, base_field
from congruo_service.settings import Settings


class Check(msgspec.Struct, array_like=True):
    signature: str
    pose: Pose


class Member(msgspec.Struct):
    pose: msgspec.Raw
    """The pose that was published with its signature, as an encoded `PoseRecord`."""
    at: dict[str, int]
    check: Check | None = None
    """It must never be published. A row of an earlier release has none until it is signed again."""

    def to_bytes(self) -> bytes:
        return msgspec.json.encode(self)


read_member = msgspec.json.Decoder(Member).decode


def checking_field(settings: Settings, moves_topic_id: str) -> Field:
    """Kafka draws a topic's id at random, and shows it only to those with a right on that topic.

    Every worker thus finds the same secret, and a catalog that is reset gets a new one.
    """
    return base_field(f"{settings.seed.get_secret_value()}\0{moves_topic_id}")
