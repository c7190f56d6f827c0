"""Keeps a catalog process running. A Faust app that has crashed cannot start again in its process.

The stage reports its trouble and tries again. It never raises, so it never stops another stage.
"""

import asyncio
import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from pydantic import SecretStr

from congruo import Code, Error
from congruo_service.catalog import child, messages
from congruo_service.context import Context
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import Topic
from congruo_service.monitoring import metrics
from congruo_service.queries.class_placement import CatalogTopics
from congruo_service.queries.fetch_classes import EXACT
from congruo_service.runtime.retry import until_available
from congruo_service.state.directory import locked

_PART = "catalog"
_LAYOUT = 3
"""The version of the local copy. One of another version is deleted, and restored."""
_WATCH_SECONDS = 2
_MOST_RETRY_SECONDS = 30
_FAILURES_BEFORE_WIPING = 3


async def run(context: Context) -> None:
    await _Supervisor(context).run()


class _Supervisor:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._failures = 0
        """How many there have been since the catalog was last ready."""
        self._last_failure: str | None = None
        """Shown until a later process has advanced, so that a lasting cause is named steadily."""

    async def run(self) -> None:
        while True:
            try:
                with _claimed(self._context.settings.state_dir) as folder:
                    await self._run_once(folder)
            except (Error, OSError) as error:
                self._last_failure = f"will restart: {error}"
                self._context.health.report(_PART, self._last_failure, logging.ERROR)
                metrics.CATALOG_RESTARTS.inc()
                await asyncio.sleep(min(2**self._failures / 2, _MOST_RETRY_SECONDS))
                self._failures = min(self._failures + 1, 10)

    async def _run_once(self, folder: Path) -> None:
        found, points = await self._topics()
        directory = folder / f"{found.edition}.{_LAYOUT}"
        # A damaged copy would keep it from ever starting, and the changelog has everything.
        is_suspect = self._failures == _FAILURES_BEFORE_WIPING
        for old in folder.glob("*"):
            if old != directory or is_suspect:
                await asyncio.to_thread(shutil.rmtree, old, ignore_errors=True)
        serving = self._context.router.serving
        async with child.running(self._start_message(found, points, directory)) as process:
            watch = asyncio.create_task(self._until_changed(found))
            try:
                with serving(EXACT.members, process.ask), serving(EXACT.largest, process.ask):
                    while not watch.done():
                        self._take(await process.next_report())
                self._take(messages.Report(problem="restarting, since its topics have changed"))
            finally:
                watch.cancel()
                _show(messages.Report())

    async def _topics(self) -> tuple[CatalogTopics, Topic]:
        """A broker that is down is no failure of the catalog's, so this waits for it."""
        cluster = self._context.cluster

        def find() -> tuple[CatalogTopics, Topic]:
            return self._ensure_topics(), cluster.topic(cluster.names.points)

        show = partial(self._context.health.report, _PART)
        return await until_available(
            lambda: asyncio.to_thread(find), pause=_WATCH_SECONDS, show=show
        )

    async def _until_changed(self, found: CatalogTopics) -> None:
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            try:
                if await asyncio.to_thread(self._ensure_topics) != found:
                    return
            except Error as error:
                if error.code != Code.UNAVAILABLE:
                    return

    def _ensure_topics(self) -> CatalogTopics:
        cluster = self._context.cluster
        topics.ensure(cluster, topics.of_stages(cluster.names, ["catalog"]))
        return CatalogTopics.find(cluster)

    def _start_message(
        self, found: CatalogTopics, points: Topic, directory: Path
    ) -> messages.Start:
        settings = self._context.settings
        plain = {
            name: value.get_secret_value() if isinstance(value, SecretStr) else value
            for name, value in settings
        }
        return messages.Start(
            settings=plain,
            kafka=settings.kafka,
            url=self._context.router.url,
            topics=found,
            points_topic_id=points.id,
            directory=directory,
        )

    def _take(self, report: messages.Report) -> None:
        _show(report)
        if report.has_advanced:
            self._last_failure = None
        if report.refusal:
            self._context.health.report(_PART, report.refusal)
        elif problem := self._last_failure or report.problem:
            self._context.health.report(_PART, problem, logging.INFO)
        else:
            self._failures = 0
            self._context.health.clear(_PART)


def _show(report: messages.Report) -> None:
    metrics.MATCHES.labels("exact").inc(report.exact_matches)
    metrics.MATCHES.labels("null").inc(report.bare_matches)
    metrics.CATALOG_SETS.set(report.sets)
    metrics.CATALOG_CLASSES.set(report.classes)
    metrics.BACKLOG.labels("catalog").set(report.backlog)


@contextmanager
def _claimed(state_dir: Path) -> Iterator[Path]:
    folder = state_dir.resolve() / "catalog"
    folder.mkdir(parents=True, exist_ok=True)
    with locked(state_dir, "catalog"):
        yield folder
