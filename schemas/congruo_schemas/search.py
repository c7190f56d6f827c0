"""A look-up among the service's classes, as a request and its result."""

from typing import Annotated, ClassVar, Literal

from pydantic import ConfigDict, Field

from congruo_schemas.base import ExactNumber, Outgoing
from congruo_schemas.requests import PLAIN, GivenSet, Reflect, Request
from congruo_schemas.results import Answer, AnyMotion


class SearchRequest(Request):
    """Have we seen this shape? The classes that the set fits, the nearest first."""

    type: Literal["search"]
    set: GivenSet
    reflect: Reflect = False
    tolerance: Annotated[
        ExactNumber | None,
        Field(description="How far a representative may be. By default, twice the service's."),
    ] = None
    limit: Annotated[int, Field(ge=1, le=100), PLAIN] = Field(10, description="The most classes.")


class FoundClass(Outgoing):
    model_config = ConfigDict(populate_by_name=True)

    name: str = Field(alias="class", description="A signature, or the name of a near class.")
    exact: bool
    size: int
    sets: list[str] = Field(description="A few of its members.")
    motion: AnyMotion = Field(
        description="Takes the representative, or if `exact` the first of `sets`, onto the set."
    )
    residual: float | None = Field(
        description="The largest distance between matched points; null if no float can hold it."
    )


class SearchResult(Answer):
    """The classes that a set fits."""

    omitted_when_null: ClassVar[tuple[str, ...]] = ("id", "at", "peak_state_bits")

    type: Literal["search"] = "search"
    set: str
    classes: list[FoundClass] = Field(description="The exact class, then the nearest first.")
    undecided: list[str] = Field(description="Near classes that may or may not fit.")
    tolerance: float | None = Field(description="Null if the service has no near classes.")

    @property
    def is_yes(self) -> bool | None:
        return None if self.undecided and not self.classes else bool(self.classes)
