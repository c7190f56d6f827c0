"""`GET /metrics`. Those that no stage keeps are measured when Prometheus asks."""

import asyncio
import shutil
from contextlib import suppress
from pathlib import Path

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from congruo import Error
from congruo_service.context import Context
from congruo_service.monitoring import metrics

_WAIT_SECONDS = 2


class Gauges:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._measuring: asyncio.Task[None] | None = None

    async def scrape(self, _: web.Request) -> web.Response:
        """A scrape must succeed while the broker is down, so the lag may keep its last value."""
        problems = self._context.health.problems()
        metrics.READY.set(not problems)
        # A part with no label of its own is one of the loops of the jobs stage.
        stages = (part.partition(" ")[0] for part in problems)
        troubled = {part if part in metrics.PARTS else "jobs" for part in stages}
        for part in metrics.PARTS:
            metrics.PROBLEM.labels(part).set(part in troubled)
        if self._measuring is None or self._measuring.done():
            self._measuring = asyncio.create_task(asyncio.to_thread(self._measure))
        await asyncio.wait([self._measuring], timeout=_WAIT_SECONDS)
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    def _measure(self) -> None:
        state_dir = self._context.settings.state_dir
        with suppress(OSError):
            metrics.STATE_SIZE.set(sum(map(_size, state_dir.rglob("*"))))
            on_its_disk = next(p for p in (state_dir, *state_dir.resolve().parents) if p.exists())
            metrics.STATE_ROOM.set(shutil.disk_usage(on_its_disk).free)
        for measure in list(self._context.measurements.values()):
            with suppress(Error):
                measure()


def _size(path: Path) -> int:
    try:
        return path.stat().st_size if path.is_file() else 0
    except FileNotFoundError:
        return 0
