"""The reply of `/healthz` and `/readyz`."""

from typing import Literal

from pydantic import Field

from congruo_schemas.base import Outgoing


class Probe(Outgoing):
    status: Literal["ok", "failing"]
    problems: dict[str, str] = Field(description="Each part that fails, with the cause.")
