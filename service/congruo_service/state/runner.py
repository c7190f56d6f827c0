"""A table's thread: one task after another, for as long as the worker runs."""

import asyncio
import logging
import threading
import time
from contextlib import closing, suppress
from typing import Protocol

from confluent_kafka import KafkaError

from congruo import Code, Error
from congruo_service.kafka import changelog, clients
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.fetches import FetchSizes
from congruo_service.kafka.stalled_input import report_stalled_input
from congruo_service.kafka.threads import run_until_cancelled
from congruo_service.monitoring.health import Health
from congruo_service.settings import Settings
from congruo_service.state.committed import CommittedRows
from congruo_service.state.directory import StateDirectory, claimed
from congruo_service.state.membership import Assignment, Membership
from congruo_service.state.pace import Pace
from congruo_service.state.standbys import Standbys
from congruo_service.state.table import Table
from congruo_service.state.task import Task, open_replica
from congruo_service.state.transactions import Spare

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1
_PROBATION_SECONDS = 2
"""After a failure the stage is ready at its next commit or, if it has no work, after this long."""


class Worker(Protocol):
    settings: Settings
    cluster: Cluster
    health: Health


async def run_table(context: Worker, table: Table, shown: CommittedRows) -> None:
    """Runs until it is cancelled, and keeps `shown` at the rows of its last commit."""
    watch = report_stalled_input(
        context.cluster,
        context.health,
        context.settings.job_wait_seconds,
        (table.name, table.input),
        lambda: shown.positions,
    )
    standbys = Standbys(context.cluster, table, shown)

    def run(stopping: threading.Event) -> None:
        _Runner(context, table, shown, standbys, stopping).run()

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(watch)
        if context.settings.standbys:
            tasks.create_task(run_until_cancelled(f"{table.name} standbys", standbys.run))
        tasks.create_task(run_until_cancelled(table.name, run))


class _Runner:
    def __init__(
        self,
        context: Worker,
        table: Table,
        shown: CommittedRows,
        standbys: Standbys,
        stopping: threading.Event,
    ) -> None:
        self._context = context
        self._health = context.health
        self._table, self._shown, self._standbys = table, shown, standbys
        self._stopping = stopping
        self._task: Task | None = None
        self._pace, self._spare = Pace(), Spare()

    def run(self) -> None:
        with claimed(self._context.settings.state_dir, self._table.name) as directory:
            self._fetches = FetchSizes(self._context.cluster, self._table.input, directory.has_died)
            try:
                if self._context.settings.standbys:
                    with suppress(Error):  # The first task meets it again, and reports it.
                        self._warm_up(directory)
                while not self._stopping.is_set():
                    self._run_as_member(directory)
            finally:
                self._health.retire(self._table.name)
                self._spare.drop()
                replica, self._shown.replica = self._shown.replica, None
                if replica:
                    replica.close()

    def _warm_up(self, directory: StateDirectory) -> None:
        """Copies the partitions that it will get, while other workers still have them."""
        cluster, table = self._context.cluster, self._table
        if not (wanted := self._standbys.wanted()):
            return
        self._not_ready(f"copying {sorted(wanted)} before it joins", logging.INFO)
        table.ensure_topics()
        own = cluster.topic(table.changelog)
        replica = open_replica(cluster, table, self._shown, directory, own)
        with (
            closing(changelog.reader(cluster)) as consumer,
            closing(self._standbys.catch_up(replica, consumer, wanted)) as steps,
        ):
            for _ in steps:
                self._health.beat(table.name)
                if self._stopping.is_set():
                    return

    def _run_as_member(self, directory: StateDirectory) -> None:
        """Returns if a step takes much of what the group allows, to join again with more time."""
        cluster, pace = self._context.cluster, self._pace
        self._membership = Membership(cluster, self._table, self._commit_early, pace.slowest_step)
        with closing(self._membership):
            while not self._stopping.is_set():
                if 2 * pace.slowest_step > self._membership.poll_seconds:
                    log.warning(
                        "%s: one step took %.0f s, so it joins its group again with more time",
                        self._table.name,
                        pace.slowest_step,
                    )
                    return
                assignment = self._membership.assignment
                if assignment and not self._membership.is_rebalancing:
                    self._serve(directory, assignment)
                else:
                    self._not_ready("waiting for its share of the partitions", logging.INFO)
                    self._stay_in_group(0.1)

    def _serve(self, directory: StateDirectory, assignment: Assignment) -> None:
        cluster, table = self._context.cluster, self._table
        self._task = task = Task(
            cluster,
            table,
            self._shown,
            directory,
            assignment,
            self._pace,
            self._fetches,
            self._spare,
        )
        self._standbys.assignment = assignment
        restored_at = time.monotonic()
        try:
            with closing(task.steps()) as steps:
                for _ in steps:
                    if not task.is_processing:
                        restored_at = time.monotonic()
                        why = self._shown.failure or f"restoring {assignment.partitions}"
                        self._not_ready(why, logging.INFO)
                    elif (
                        self._shown.failure is None
                        or task.has_committed
                        or (
                            task.has_caught_up
                            and time.monotonic() - restored_at > _PROBATION_SECONDS
                        )
                    ):
                        self._shown.failure = None
                        self._health.clear(self._table.name)
                    self._stay_in_group(0)
                    if self._stopping.is_set():
                        self._commit_early()
                        return
                    if self._task is None or self._membership.assignment is not assignment:
                        return
        except Error as error:
            if error.code not in (Code.UNAVAILABLE, Code.HISTORY_TRUNCATED):
                raise
            if self._membership.is_rebalancing:
                log.info("%s: its group is changing: %s", table.name, error)
                return
            self._spare.drop()
            self._shown.failure = error.message
            self._not_ready(error.message, logging.ERROR)
            if clients.code_of(error) in (KafkaError._FENCED, KafkaError.PRODUCER_FENCED):
                # Workers started from copies of one directory would fence each other for ever.
                directory.renew_identity()
            until = time.monotonic() + _RETRY_SECONDS
            while time.monotonic() < until and not self._stopping.is_set():
                self._stay_in_group(0.1)

    def _commit_early(self) -> None:
        """It only saves the next owner some work. A failure ends the task."""
        if self._task is not None and self._task.is_processing:
            try:
                self._task.commit()
            except Error as error:
                self._task = None
                log.warning(
                    "%s: the next owner will read the last records again: %s",
                    self._table.name,
                    error,
                )

    def _stay_in_group(self, timeout: float) -> None:
        self._health.beat(self._table.name)
        self._membership.poll(timeout)

    def _not_ready(self, why: str, level: int) -> None:
        self._health.report(self._table.name, why, level)
        self._shown.close(f"its {self._table.name} is not ready: {why}")
