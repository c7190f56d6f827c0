"""Motions and poses, as they appear in records."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Annotated, Any, Self, TypeAlias

from gmpy2 import mpq
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from congruo import Motion, Pose
from congruo_schemas.base import Outgoing

_RATIONAL = r"^-?[0-9]+(/[0-9]+)?$"

Rational: TypeAlias = Annotated[str, Field(pattern=_RATIONAL)]
Natural: TypeAlias = Annotated[str, Field(pattern=r"^[0-9]+$")]


# Python's own conversions refuse more than 4,300 digits, which a certified motion can have.
def _text(number: Fraction) -> str:
    return str(mpq(number.numerator, number.denominator))


def _fraction(text: str) -> Fraction:
    return Fraction(*map(int, mpq(text).as_integer_ratio()))


def _coordinate(value: object) -> Fraction:
    if isinstance(value, Fraction | int):
        return Fraction(value)
    if isinstance(value, str) and re.fullmatch(_RATIONAL, value) and not re.search("/0+$", value):
        return _fraction(value)
    raise ValueError("expected a rational, as text")


Coordinate: TypeAlias = Annotated[
    Fraction,
    PlainValidator(_coordinate),
    PlainSerializer(_text, return_type=str),
    WithJsonSchema({"type": "string", "pattern": _RATIONAL}),
]
Anchors: TypeAlias = tuple[tuple[Coordinate, ...], tuple[Coordinate, ...]]


def motion_fields(motion: Motion) -> dict[str, Any]:
    """Those of its `MotionRecord`, for a stage that writes too many to check each with pydantic."""
    return {
        "matrix": [list(map(_text, row)) for row in motion.matrix],
        "translation": list(map(_text, motion.translation)),
        "reflected": motion.reflected,
    }


class MotionRecord(Outgoing):
    """b = matrix · a + translation, in lowest terms."""

    matrix: list[list[Rational]]
    translation: list[Rational]
    reflected: bool

    @classmethod
    def of(cls, motion: Motion) -> Self:
        return cls(**motion_fields(motion))

    def to_motion(self) -> Motion:
        matrix = tuple(tuple(map(_fraction, row)) for row in self.matrix)
        return Motion(matrix, tuple(map(_fraction, self.translation)), self.reflected)


class ScaledMotionRecord(MotionRecord):
    """The matrix is a rotation or a reflection, times `scale`."""

    scale: float | None = Field(description="b's size over a's. Null if too large for a float.")

    @classmethod
    def of(cls, motion: Motion) -> Self:
        return cls(**motion_fields(motion), scale=motion.scale)

    def to_motion(self) -> Motion:
        return replace(super().to_motion(), scale=self.scale or math.inf)


def motion_record(motion: Motion) -> MotionRecord:
    return (MotionRecord if motion.scale is None else ScaledMotionRecord).of(motion)


class PoseRecord(Outgoing):
    """A set's position and orientation, modulo the seed's prime, with bounds on its numbers."""

    centroid: list[Natural] = Field(description="Residues modulo the prime, not coordinates.")
    frame: list[Natural]
    mirror_frame: list[Natural]
    magnitude_bits: int
    denominator_bits: int
    common_denominator: Natural = Field(description="0 when there is none below 2^128.")

    @classmethod
    def of(cls, pose: Pose) -> Self:
        return cls(
            centroid=list(map(str, pose.centroid)),
            frame=list(map(str, pose.frame)),
            mirror_frame=list(map(str, pose.mirror_frame)),
            magnitude_bits=pose.heights.magnitude_bits,
            denominator_bits=pose.heights.denominator_bits,
            common_denominator=str(pose.heights.common_denominator),
        )


class _Noted(Outgoing):
    note: str = "these are residues modulo the seed's prime, not coordinates"


class NotedPose(PoseRecord, _Noted):
    """For a command's output, which people read. The note comes first."""
