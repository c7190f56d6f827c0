"""The fold's thread: one term after another, for as long as the worker runs."""

import asyncio
import logging
import threading
import time
from contextlib import closing

from confluent_kafka import KafkaError, KafkaException

from congruo import Code, Error
from congruo_service.blockage import report_blockage
from congruo_service.context import Context
from congruo_service.fold.directory import StateDirectory, claimed
from congruo_service.fold.membership import Assignment, Membership
from congruo_service.fold.term import Term
from congruo_service.threads import run_until_cancelled

log = logging.getLogger(__name__)

_PART = "fold"
_RETRY_SECONDS = 1
_PROBATION_SECONDS = 2
"""After a failure the fold is ready at its next commit or, if it has no work, after this long."""


async def run(context: Context) -> None:
    points, shelf = context.cluster.names.points, context.shelf
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(report_blockage(context, _PART, points, lambda: shelf.positions))
        await run_until_cancelled(_PART, lambda stopping: _Fold(context, stopping).run())


class _Fold:
    def __init__(self, context: Context, stopping: threading.Event) -> None:
        self._context = context
        self._health = context.health
        self._stopping = stopping
        self._term: Term | None = None
        self._failure: str | None = None

    def run(self) -> None:
        with (
            claimed(self._context.settings.state_dir) as directory,
            closing(Membership(self._context, self._commit_last)) as self._membership,
        ):
            try:
                while not self._stopping.is_set():
                    if assignment := self._membership.assignment:
                        self._serve(directory, assignment)
                    else:
                        self._not_ready("waiting for its share of the partitions", logging.INFO)
                        self._keep_place(0.1)
            finally:
                self._health.retire(_PART)

    def _serve(self, directory: StateDirectory, assignment: Assignment) -> None:
        self._term = term = Term(self._context, directory, assignment)
        restored_at = time.monotonic()
        try:
            with closing(term.steps()) as steps:
                for _ in steps:
                    if not term.is_folding:
                        restored_at = time.monotonic()
                        why = self._failure or f"restoring {assignment.partitions}"
                        self._not_ready(why, logging.INFO)
                    elif (
                        self._failure is None
                        or term.has_committed
                        or time.monotonic() - restored_at > _PROBATION_SECONDS
                    ):
                        self._failure = None
                        self._health.clear(_PART)
                    self._keep_place(0)
                    if self._stopping.is_set():
                        self._commit_last()
                    if self._term is None or self._membership.assignment is not assignment:
                        return
        except Error as error:
            if error.code not in (Code.UNAVAILABLE, Code.HISTORY_TRUNCATED):
                raise
            self._failure = error.message
            self._not_ready(error.message, logging.ERROR)
            if _was_fenced(error):
                # Workers started from copies of one directory would fence each other for ever.
                directory.renew_identity()
            until = time.monotonic() + _RETRY_SECONDS
            while time.monotonic() < until and not self._stopping.is_set():
                self._keep_place(0.1)

    def _commit_last(self) -> None:
        """Ends the term. Committing first only saves the next owner some work."""
        term, self._term = self._term, None
        if term is not None and term.is_folding:
            try:
                term.commit()
            except Error as error:
                log.warning("fold: the next owner will fold the last events again: %s", error)

    def _keep_place(self, timeout: float) -> None:
        self._health.beat(_PART)
        self._membership.poll(timeout)

    def _not_ready(self, why: str, level: int) -> None:
        self._health.report(_PART, why, level)
        self._context.shelf.close(f"its fold is not ready: {why}")


def _was_fenced(error: Error) -> bool:
    cause = error.__cause__
    fenced = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED)
    return isinstance(cause, KafkaException) and cause.args[0].code() in fenced
