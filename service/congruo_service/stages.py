"""The stages that a worker can run, by role."""

from collections.abc import Awaitable, Callable
from typing import TypeAlias

from congruo_service.catalog import stage as catalog
from congruo_service.context import Context
from congruo_service.fold import stage as fold
from congruo_service.jobs import stage as jobs

Stage: TypeAlias = Callable[[Context], Awaitable[None]]
"""Runs until it is cancelled. If it raises, it is started again."""

STAGES: dict[str, Stage] = {"fold": fold.run, "jobs": jobs.run, "catalog": catalog.run}
