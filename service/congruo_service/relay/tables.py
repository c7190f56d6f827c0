"""Each output as flat rows. No column's name is a reserved word of SQL."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

from gmpy2 import mpq
from pydantic import BaseModel

from congruo_schemas.catalog import Match
from congruo_schemas.near import NearMember
from congruo_schemas.results import SignResult
from congruo_service.kafka.names import Names

Type: TypeAlias = Literal["string", "long", "double", "boolean"]
Columns: TypeAlias = dict[str, tuple[Type, Callable[[Any], object]]]
"""By name: each column's type, and its cell for a record of the output."""
Row: TypeAlias = Mapping[str, object]

SET_ID = "set_id"


class Table(NamedTuple):
    name: str
    source: Callable[[Names], str]
    record: type[BaseModel]
    key: Columns
    others: Columns
    """Any of them may be null."""

    def row_of(self, value: bytes) -> Row:
        """Raises `ValueError` if the value is not one of the source's."""
        record = self.record.model_validate_json(value)
        return {name: cell(record) for name, (_, cell) in (self.key | self.others).items()}


def _of_motion(row: int, column: int | None, record: Match | NearMember) -> float | None:
    """With no column, the shift. None if the motion lacks it, or it is too large for a double."""
    with suppress(IndexError, OverflowError):
        if motion := record.motion:
            exact = motion.translation[row] if column is None else motion.matrix[row][column]
            return float(mpq(exact))
    return None


def _text(offsets: object) -> str:
    return json.dumps(offsets, separators=(",", ":"))


_SET: Columns = {SET_ID: ("string", lambda it: it.set)}
_OFFSETS: Columns = {"offsets": ("string", lambda it: _text(it.at))}
_MOTION: Columns = {
    **{
        f"m{row + 1}{column + 1}": ("double", partial(_of_motion, row, column))
        for row in range(3)
        for column in range(3)
    },
    **{f"t{axis}": ("double", partial(_of_motion, row, None)) for row, axis in enumerate("xyz")},
    "motion": ("string", lambda it: it.motion and it.motion.model_dump_json()),
}

TABLES = {
    "signatures": Table(
        "Signature",
        lambda names: names.signatures,
        SignResult,
        _SET,
        {
            "signature": ("string", lambda it: it.signature),
            "mirror_signature": ("string", lambda it: it.mirror_signature),
            "point_count": ("long", lambda it: it.count if it.count < 2**63 else None),
            "dimension": ("long", lambda it: it.dimension),
            "symmetry_order": ("long", lambda it: it.symmetry_order),
            "rejected_events": ("long", lambda it: it.rejected_events),
            **_OFFSETS,
        },
    ),
    "near-classes": Table(
        "NearMember",
        lambda names: names.near_classes,
        NearMember,
        _SET,
        {
            "near_class": ("string", lambda it: it.near_class),
            "founder": ("string", lambda it: it.founder),
            "mirrored": ("boolean", lambda it: it.motion.reflected),
            "residual": ("double", lambda it: it.residual),
            **_MOTION,
            **_OFFSETS,
        },
    ),
    "matches": Table(
        "Match",
        lambda names: names.matches,
        Match,
        {**_SET, "matched_set_id": ("string", lambda it: it.matches)},
        {
            "signature": ("string", lambda it: it.signature),
            "mirrored": ("boolean", lambda it: it.reflected),
            **_MOTION,
            **_OFFSETS,
            "matched_offsets": ("string", lambda it: _text(it.matches_at)),
        },
    ),
}
