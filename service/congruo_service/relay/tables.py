"""Each output as flat rows. No column's name is a reserved word of SQL."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias

from gmpy2 import mpq

from congruo_schemas.catalog import Match
from congruo_schemas.geometry import MotionRecord
from congruo_schemas.near import NearMember
from congruo_schemas.results import SignResult
from congruo_service.kafka.names import Names

Type: TypeAlias = Literal["string", "long", "double", "boolean"]
Columns: TypeAlias = dict[str, Type]
Row: TypeAlias = Mapping[str, object]

SET_ID = "set_id"


class Table(NamedTuple):
    name: str
    source: Callable[[Names], str]
    key: Columns
    others: Columns
    """Any of them may be null."""
    row_of: Callable[[bytes], Row]
    """Raises `ValueError` if the value is not one of the source's."""


def _near_row(value: bytes) -> Row:
    member = NearMember.model_validate_json(value)
    return {
        SET_ID: member.set,
        "near_class": member.near_class,
        "founder": member.founder,
        "mirrored": member.motion.reflected,
        "residual": member.residual,
        "offsets": _text(member.at),
        **_motion_cells(member.motion),
    }


def _signature_row(value: bytes) -> Row:
    signed = SignResult.model_validate_json(value)
    return {
        SET_ID: signed.set,
        "signature": signed.signature,
        "mirror_signature": signed.mirror_signature,
        "point_count": signed.count if signed.count < 2**63 else None,
        "dimension": signed.dimension,
        "symmetry_order": signed.symmetry_order,
        "rejected_events": signed.rejected_events,
        "offsets": _text(signed.at),
    }


def _match_row(value: bytes) -> Row:
    match = Match.model_validate_json(value)
    return {
        SET_ID: match.set,
        "matched_set_id": match.matches,
        "signature": match.signature,
        "mirrored": match.reflected,
        "offsets": _text(match.at),
        "matched_offsets": _text(match.matches_at),
        **(_motion_cells(match.motion) if match.motion else {}),
    }


def _motion_cells(motion: MotionRecord) -> Row:
    exact = {f"t{axis}": shift for axis, shift in zip("xyz", motion.translation, strict=False)}
    for i, line in enumerate(motion.matrix, 1):
        exact |= {f"m{i}{j}": entry for j, entry in enumerate(line, 1)}
    doubles = {name: _double(rational) for name, rational in exact.items()}
    return {**doubles, "motion": motion.model_dump_json()}


def _double(rational: str) -> float | None:
    """None if it is too large for one."""
    with suppress(OverflowError):
        return float(mpq(rational))
    return None


def _text(offsets: object) -> str:
    return json.dumps(offsets, separators=(",", ":"))


def _all(kind: Type, names: str) -> Columns:
    return dict.fromkeys(names.split(), kind)


_MOTION = _all("double", "m11 m12 m13 m21 m22 m23 m31 m32 m33 tx ty tz") | _all("string", "motion")

TABLES = {
    "signatures": Table(
        "Signature",
        lambda names: names.signatures,
        _all("string", SET_ID),
        _all("string", "signature mirror_signature")
        | _all("long", "point_count dimension symmetry_order rejected_events")
        | _all("string", "offsets"),
        _signature_row,
    ),
    "near-classes": Table(
        "NearMember",
        lambda names: names.near_classes,
        _all("string", SET_ID),
        _all("string", "near_class founder")
        | _all("boolean", "mirrored")
        | _all("double", "residual")
        | _MOTION
        | _all("string", "offsets"),
        _near_row,
    ),
    "matches": Table(
        "Match",
        lambda names: names.matches,
        _all("string", f"{SET_ID} matched_set_id"),
        _all("string", "signature")
        | _all("boolean", "mirrored")
        | _MOTION
        | _all("string", "offsets matched_offsets"),
        _match_row,
    ),
}
