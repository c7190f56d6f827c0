"""A set's point group, as a request and its result."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from congruo_schemas.base import ExactNumber
from congruo_schemas.requests import GivenSet, Request
from congruo_schemas.results import Answer, AnyMotion


class SymmetryRequest(Request):
    """What is the set's point group, and by what motions does it go onto itself?"""

    type: Literal["symmetry"]
    set: GivenSet
    tolerance: Annotated[
        ExactNumber | None, Field(description="Let a point end up to this far from its partner.")
    ] = None


class SymmetryResult(Answer):
    """A set's point group."""

    omitted_when_null: ClassVar[tuple[str, ...]] = ("id", "at", "peak_state_bits", "tolerance")

    type: Literal["symmetry"] = "symmetry"
    set: str
    group: str = Field(description="Schoenflies' symbol in 3D, and Cn or Dn in 2D.")
    order: int = Field(description="Its motions, reflections included; 0 if infinitely many.")
    rotations: int = Field(description="Those that do not reflect; 0 if infinitely many.")
    motions: list[AnyMotion] = Field(description="The rotations come first. It may be cut short.")
    residual: float | None = Field(description="The farthest that any leaves a point's partner.")
    best: bool = Field(description="Whether it is proved that no more motions make a larger group.")
    tolerance: float | None = Field(None, description="For a file, the one that was applied.")
