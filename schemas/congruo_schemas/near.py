"""The near-classes topic, and the reply of `/membership/{id}`."""

from pydantic import ConfigDict, Field

from congruo_schemas.base import Offsets, Outgoing
from congruo_schemas.geometry import MotionRecord


class NearMember(Outgoing):
    """The set lies within the tolerance of its class's representative."""

    model_config = ConfigDict(populate_by_name=True)

    set: str
    near_class: str = Field(alias="class")
    founder: str = Field(
        description="The set that the representative was taken from. It may have changed or gone."
    )
    motion: MotionRecord = Field(description="Takes the representative onto the set.")
    residual: float | None = Field(
        description="The largest distance between matched points; null if no float can hold it."
    )
    at: Offsets


class NoNearClass(Outgoing):
    """What a tombstone on the near-classes topic says, in its key and headers."""

    set: str
    reason: str = Field(description="`empty`, `changed`, or an error's code.")
    message: str = ""
    at: Offsets = Field({}, description="Empty if that is not known.")


NEAR_CLASSES_OFF = "there are no near classes; give the workers CONGRUO_TOLERANCE"


class Membership(Outgoing):
    """The classes that a set is in."""

    set: str
    signature: str | None = Field(description="Names its exact class. Null if it has none.")
    near: NearMember | None = Field(
        None, description="Null if it has no near class, or is on its way to one."
    )
    no_near_class: NoNearClass | None = Field(
        None, description="Why it has none, if that is known."
    )
