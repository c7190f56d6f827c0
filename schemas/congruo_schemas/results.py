"""The results and signatures topics, which the commands' `--json` also prints."""

from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field

from congruo import Error, Motion, Signature
from congruo.protocol.outcomes import Hit, ShapeClass
from congruo_schemas.base import Offsets, Outgoing, Sparse
from congruo_schemas.geometry import (
    Anchors,
    MotionRecord,
    NotedPose,
    PoseRecord,
    ScaledMotionRecord,
    motion_record,
)

AnyMotion: TypeAlias = Annotated[
    ScaledMotionRecord | MotionRecord,
    Field(union_mode="left_to_right"),
    BeforeValidator(lambda x: motion_record(x) if isinstance(x, Motion) else x),
]
"""A field that `Answer.of` fills from an outcome's `Motion`."""


class Answer(Sparse):
    """A subclass adds `type`, a name for each of its request's sets, and its outcome's fields."""

    omitted_when_null: ClassVar[tuple[str, ...]] = (
        "id",
        "at",
        "peak_state_bits",
        "residual",
        "try_diff",
        "anchors",
        "mirror_anchors",
    )

    id: str | None = Field(None, description="The request's id. Absent if there was no request.")
    status: Literal["ok"] = "ok"
    algorithm: str
    passes: int = Field(description="Passes over the points. The live sketch counts as the first.")
    replays: int = Field(description="The later passes that read the log or file again.")
    peak_state_bits: int | None = Field(None, description="Only the paper's algorithms report it.")
    rejected_events: int = Field(0, description="The sets' dead letters since their last clear.")
    at: Offsets | None = None
    type: str

    @classmethod
    def of(cls, outcome: Any, **context: Any) -> Self:
        return cls.model_validate(vars(outcome) | context, from_attributes=True)

    @property
    def is_yes(self) -> bool | None:
        """It decides a command's exit status. None is "undecided"."""
        return True


class CompareResult(Answer):
    """Whether set b is a rigid copy of set a, and by what motion."""

    type: Literal["compare"] = "compare"
    a: str
    b: str
    congruent: bool | None
    motion: AnyMotion | None
    reason: str
    error_bound: float = Field(description="A bound on the chance that the verdict is wrong.")
    residual: float | None = Field(
        None, description="Under a tolerance, the largest distance between matched points."
    )
    try_diff: bool | None = Field(
        None, description="After a no between sets of about one size: `diff` tells what differs."
    )

    @property
    def is_yes(self) -> bool | None:
        return self.congruent


class MatchedResult(CompareResult):
    """What `congruo compare --matching --json` prints."""

    matching: tuple[int | None, ...] | None = Field(
        description="After a yes, point i of a goes to point matching[i] of b, counting from 0. "
        "It is null for a vertex that was left out, since it lies on a straight edge."
    )


class SignResult(Answer):
    """A set's signature. On the signatures topic it has no `id`."""

    type: Literal["sign"] = "sign"
    set: str
    count: int
    dimension: int | None
    signature: str
    mirror_signature: str
    symmetry_order: int = Field(description="The rotations that fix the set; 0 if infinitely many.")
    pose: PoseRecord | None
    anchors: Anchors | None = Field(
        None, description="From reference-points: the two points that gave `signature`."
    )
    mirror_anchors: Anchors | None = Field(None, description="Those that gave `mirror_signature`.")

    @classmethod
    def of(cls, outcome: Signature, **context: Any) -> Self:
        pose = outcome.pose and PoseRecord.of(outcome.pose)
        return cls.model_validate(vars(outcome) | context | {"pose": pose})


class NotedSignResult(SignResult):
    """What `congruo sign --json` prints."""

    pose: NotedPose | None

    @classmethod
    def of(cls, outcome: Signature, **context: Any) -> Self:
        pose = outcome.pose and NotedPose.of(outcome.pose)
        return cls.model_validate(vars(outcome) | context | {"pose": pose})


class Problem(Outgoing):
    code: str
    message: str


class ErrorResult(Outgoing):
    """No answer can be given. `id` and `type` are null where the request did not show them."""

    id: str | None = None
    type: str | None = None
    status: Literal["error"] = "error"
    error: Problem

    @classmethod
    def of(cls, error: Error, id: str | None = None, type: str | None = None) -> Self:
        return cls(id=id, type=type, error=Problem(code=error.code, message=error.message))


class ClassRecord(Outgoing):
    """A class that `congruo classes` found. Each motion takes the first set onto its member."""

    signature: str
    sets: list[str]
    motions: list[AnyMotion]

    @classmethod
    def of(cls, found: ShapeClass) -> Self:
        motions = list(map(motion_record, found.motions))
        return cls(signature=found.signature, sets=found.sets, motions=motions)


class HitRecord(Outgoing):
    """A set that `congruo search` found. The motion takes the query onto it."""

    set: str
    motion: AnyMotion
    residual: float | None

    @classmethod
    def of(cls, hit: Hit) -> Self:
        return cls(set=hit.set, motion=motion_record(hit.motion), residual=hit.residual)
