"""Keeps copies of the partitions that this worker would get if another one left or joined."""

import logging
import threading
from collections.abc import Collection, Generator
from contextlib import closing

from confluent_kafka import Consumer

from congruo import Error
from congruo_service.kafka import changelog
from congruo_service.kafka.cluster import Cluster
from congruo_service.monitoring import metrics
from congruo_service.state.committed import CommittedRows
from congruo_service.state.membership import Assignment
from congruo_service.state.replica import Replica
from congruo_service.state.table import Table

log = logging.getLogger(__name__)

_FOLLOW_SECONDS = 1


class Standbys:
    def __init__(self, cluster: Cluster, table: Table, shown: CommittedRows) -> None:
        self.assignment: Assignment | None = None
        """The table's latest. Only a rebalance changes which partitions are to be kept."""
        self._failure = ""
        self._cluster, self._table, self._shown = cluster, table, shown
        self._count = metrics.STANDBY_PARTITIONS.labels(table.name)
        self._lag = metrics.STANDBY_LAG.labels(table.name)

    def wanted(self) -> set[int]:
        """With those that it owns, as if it had joined. A worker that is alone needs none."""
        cluster, table = self._cluster, self._table
        warm = cluster.warm(table.group, table.input, joining=table.client_id)
        return warm[table.client_id] if len(warm) > 1 else set()

    def catch_up(
        self, replica: Replica, consumer: Consumer, partitions: Collection[int]
    ) -> Generator[None, None, None]:
        """To what is committed now. It yields often."""
        reached, ends = replica.lags(partitions)
        if ends:
            replica.drop_stale(ends)
        # A partition that has nothing new is copied too, which notes that it is not stale.
        with closing(replica.copy(consumer, reached | ends)) as steps:
            for left in steps:
                self._lag.set(left)
                yield
        self._lag.set(0)

    def run(self, stopping: threading.Event) -> None:
        """A failure here leaves the worker ready, since its own partitions do not depend on it."""
        alone_in = None
        while not stopping.wait(_FOLLOW_SECONDS):
            if (assignment := self.assignment) is None or assignment is alone_in:
                continue
            try:
                with closing(self._follow(assignment)) as pauses:
                    for pause in pauses:
                        if stopping.wait(pause) or self.assignment is not assignment:
                            break
                    else:
                        alone_in = assignment
            except Error as error:
                if error.message != self._failure and not stopping.is_set():
                    log.warning("%s: its standbys must wait: %s", self._table.name, error)
                self._failure = error.message
                self._count.set(0)

    def _follow(self, assignment: Assignment) -> Generator[float, None, None]:
        """Yields how long to pause. It ends only if there is nothing to copy."""
        others = self.wanted().difference(assignment.partitions)
        self._count.set(0)
        if not others:
            return
        with closing(changelog.reader(self._cluster)) as consumer:
            while True:
                if replica := self._shown.replica:
                    with closing(self.catch_up(replica, consumer, others)) as steps:
                        yield from (0 for _ in steps)
                    self._failure = ""
                    self._count.set(len(others))
                yield _FOLLOW_SECONDS
