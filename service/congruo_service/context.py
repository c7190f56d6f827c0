"""What the stages of one worker share."""

import asyncio
from collections.abc import Callable

from congruo.algebra.field import base_field
from congruo_service.monitoring.health import Health
from congruo_service.processes.pool import ProcessPool
from congruo_service.processes.runner import Runner
from congruo_service.queries.router import Router
from congruo_service.runtime.executor import Executor
from congruo_service.settings import Settings
from congruo_service.snapshots.reader import Sets


class Context:
    """Make it on the event loop."""

    def __init__(self, settings: Settings, router: Router) -> None:
        self.settings, self.router, self.cluster = settings, router, router.cluster
        self.field = base_field(settings.seed.get_secret_value())
        self.health, self.executor, self.loop = Health(), Executor(), asyncio.get_running_loop()
        self.sets = Sets(settings, router, self.field, self.executor)
        self.runner = Runner(ProcessPool(settings.job_memory_mib), settings)
        self.measurements: dict[str, Callable[[], None]] = {}
        """By stage. Each sets gauges when Prometheus asks; it may block, and raise `Error`."""
