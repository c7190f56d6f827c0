"""The JSON Schema of every record."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from congruo_schemas.catalog import ClassList, ClassPage, Match
from congruo_schemas.changelog import Checkpoint
from congruo_schemas.near import Membership, NearMember
from congruo_schemas.points import PointEvent
from congruo_schemas.probes import Probe
from congruo_schemas.questions import ANY_REQUEST, ANY_RESULT
from congruo_schemas.results import ClassRecord, SignResult
from congruo_schemas.sets import SetList, SetSummary

RECORDS: dict[str, Any] = {
    "point-event": PointEvent,
    "request": ANY_REQUEST,
    "result": ANY_RESULT,
    "signature": SignResult,
    "match": Match,
    "near-member": NearMember,
    "membership": Membership,
    "class": ClassRecord,
    "class-list": ClassList,
    "class-page": ClassPage,
    "set": SetSummary,
    "set-list": SetList,
    "probe": Probe,
    "checkpoint": Checkpoint,
}


def documents() -> dict[str, str]:
    """The text of each schema, by file name."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        f"{name}.json": json.dumps(dialect | TypeAdapter(record).json_schema(), indent=2) + "\n"
        for name, record in RECORDS.items()
    }


def components(records: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """For OpenAPI and AsyncAPI: each record's schema, and the models that those refer to."""
    found, shared = TypeAdapter.json_schemas(
        [(name, "validation", TypeAdapter(record)) for name, record in records.items()],
        ref_template="#/components/schemas/{model}",
    )
    return {name: schema for (name, _), schema in found.items()}, shared["$defs"]
