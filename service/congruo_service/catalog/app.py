"""The Faust app: its agent and its table, its answers to queries, and its reports."""

import asyncio
import time
from collections.abc import Callable
from typing import Any, cast

import faust
from faust.auth import OAuthCredentials
from faust.types import TP

from congruo import Code, Error
from congruo_schemas.catalog import ClassList, ClassPage
from congruo_service.catalog import messages
from congruo_service.catalog.agents import add_agent
from congruo_service.catalog.credentials import credentials
from congruo_service.catalog.matcher import Matcher
from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.tables import ChangelogTable
from congruo_service.catalog.transport import Consumer, Transport
from congruo_service.classes import pages
from congruo_service.classes.index import ClassIndex
from congruo_service.classes.members import checking_field
from congruo_service.kafka.names import Names
from congruo_service.queries.class_placement import OWNER_PREFIX, class_partition
from congruo_service.queries.class_query import ClassQuery, LargestQuery
from congruo_service.settings import Settings

_HEARTBEAT_SECONDS = 0.5
_NOT_SERVING = "waiting for its partitions, or restoring them"


class _App(faust.App):
    on_failure: Callable[[BaseException], None]

    def _crash(self, reason: BaseException) -> None:
        self.on_failure(reason)

    def _new_transport(self) -> Transport:
        return Transport(self.conf.broker, self)

    _new_producer_transport = _new_transport


class Catalog:
    """`on_failure` must end the process: after it, anything that the app did could be wrong."""

    def __init__(
        self, settings: Settings, start: messages.Start, on_failure: Callable[[BaseException], None]
    ) -> None:
        self._names = names = Names(settings.prefix)
        self._partitions = start.topics.partitions
        field = checking_field(settings, start.topics.moves_id)
        group = names.catalog_groups + start.topics.edition
        self.app = app = _App(group, **_configuration(settings, start))
        app.on_failure = on_failure
        app.finalize()
        self._last_awake: float | None = None
        outbox = Outbox(settings, group, start.points_topic_id, lambda: self._consumer.is_member())
        self._outbox = outbox
        self._members = ChangelogTable(app, names.catalog_members, outbox)
        self._matcher = Matcher(self._members, outbox, field)
        add_agent(app, names.catalog_moves, self._matcher.move)
        self._consumer = cast(Consumer, app.consumer)
        self._consumer.take_over = self._take_over

    async def run(self) -> None:
        if isinstance(given := self.app.conf.broker_credentials, OAuthCredentials):
            # aiokafka would say only that it cannot connect.
            await given.oauth_cb.token()
        await asyncio.gather(self.app.start(), self._outbox.publisher.run())

    def answer(self, query: ClassQuery | LargestQuery) -> ClassPage | ClassList:
        if isinstance(query, LargestQuery):
            self._check_owned(query.partitions)
            with self._members.store.using() as rows:
                return pages.largest(rows, query)
        partition = class_partition(query.signature, self._partitions)
        self._check_owned([partition])
        with self._members.store.using() as rows:
            return pages.page(ClassIndex(rows, partition), query)

    def report(self) -> messages.Report:
        """Call it several times a second. Raises if the process must end."""
        self._check_awake()
        refusal = min(self._outbox.refusals.values(), default=None)
        if refusal and self.app.rebalancing:
            raise Error(Code.UNAVAILABLE, refusal)  # The whole group would wait for that write.
        published = self._matcher.published
        report = messages.Report(
            refusal=refusal,
            exact_matches=published.pop(True, 0),
            bare_matches=published.pop(False, 0),
        )
        if not self._is_serving():
            report.problem = _NOT_SERVING
            return report
        places = [TP(self._names.catalog_moves, partition) for partition in self._owned()]
        report.backlog = sum(self._consumer.backlog(tp) or 0 for tp in places)
        report.has_advanced = all(map(self._consumer.has_advanced, places))
        with self._members.store.using() as rows:
            for totals in (ClassIndex(rows, partition).totals() for partition in self._owned()):
                report.sets += totals.sets
                report.classes += totals.shapes
        return report

    async def _take_over(self, assigned: set[TP]) -> None:
        await self._outbox.take_over({tp.partition for tp in assigned})

    def _check_owned(self, partitions: list[int]) -> None:
        self._check_awake()
        if not self._is_serving():
            raise Error(Code.UNAVAILABLE, f"its catalog is {_NOT_SERVING}")
        if others := set(partitions).difference(self._owned()):
            raise Error(Code.UNAVAILABLE, f"its catalog does not own partition {min(others)}")

    def _check_awake(self) -> None:
        """Raises after a freeze as long as the session, since its table may be stale by then."""
        now, session = time.monotonic(), self.app.conf.broker_session_timeout
        frozen, self._last_awake = now - (self._last_awake or now), now
        if frozen > session - _HEARTBEAT_SECONDS:
            raise Error(
                Code.UNAVAILABLE,
                f"it stood still for {frozen:.0f} s, so its partitions may have a new owner",
            )

    def _is_serving(self) -> bool:
        return self.app.tables.actives_ready and not self.app.rebalancing

    def _owned(self) -> list[int]:
        actives = self.app.assignor.assigned_actives()
        return [tp.partition for tp in actives if tp.topic == self._names.catalog_members]


def _configuration(settings: Settings, start: messages.Start) -> dict[str, Any]:
    servers = settings.kafka.get("bootstrap.servers", settings.bootstrap_servers)
    addresses = [each.rpartition("://")[2] for each in servers.replace(",", " ").split()]
    session = int(settings.kafka.get("session.timeout.ms", 10_000)) / 1000
    return {
        "broker": [f"kafka://{address}" for address in addresses],
        "broker_credentials": credentials(settings.kafka),
        "broker_client_id": OWNER_PREFIX + start.url,
        "broker_session_timeout": session,
        "broker_heartbeat_interval": _HEARTBEAT_SECONDS,
        "broker_request_timeout": max(session, 90),
        "broker_commit_interval": 1,
        "broker_commit_every": None,
        "canonical_url": start.url,
        "key_serializer": "raw",
        "value_serializer": "raw",
        "store": "memory://",
        "datadir": start.directory,
        "table_standby_replicas": 0,
        "broker_max_poll_records": 1000,
        # In batches of up to that many records.
        "stream_buffer_maxsize": 8,
        "stream_recovery_delay": 0,
        "topic_allow_declare": False,
        "topic_disable_leader": True,
        # Its own server would listen on every address, and show the tables.
        "web_enabled": False,
        # It would take BROKER_URL and the like, which are meant for other programs.
        "env": {},
    }
