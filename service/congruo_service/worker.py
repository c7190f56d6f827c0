"""One worker: the HTTP port, and the stages that its roles name, kept running until a signal."""

import asyncio
import faulthandler
import gc
import importlib
import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TypeAlias, TypeVar

import aiohttp
from aiohttp import web

from congruo import Code, Error, __version__, kernel_name
from congruo.errors import invalid, quote
from congruo_service.catalog import stage as catalog
from congruo_service.context import Context
from congruo_service.fold import compatibility
from congruo_service.fold import stage as fold
from congruo_service.jobs import stage as jobs
from congruo_service.kafka import topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.queries.router import Router
from congruo_service.runtime.executor import POOL
from congruo_service.runtime.retry import until_available
from congruo_service.settings import Settings
from congruo_service.signer import table as signer
from congruo_service.state import directory
from congruo_service.tuning import tune_process
from congruo_service.web.app import application, probes_application

log = logging.getLogger(__name__)

T = TypeVar("T")
Stage: TypeAlias = Callable[[Context], Awaitable[None]]


async def _near(context: Context) -> None:
    """NumPy and SciPy are slow to import and large, so only a worker that needs them does."""
    stage = await asyncio.to_thread(importlib.import_module, "congruo_service.near.stage")
    await stage.run(context)


STAGES: dict[str, Stage] = {
    "fold": fold.run,
    "jobs": jobs.run,
    "signer": signer.run,
    "catalog": catalog.run,
    "near": _near,
}
"""By role. Each runs until it is cancelled. If it raises, it is started again."""

_ALL = "stages"
"""The part under which the probes show a failure of what all the stages share."""
_STOP_SECONDS = 7
_RETRY_SECONDS = 1
_WATCH_SECONDS = 2
_PROBATION_SECONDS = 5
_BEYOND_RETRYING = (Code.INCOMPATIBLE_STATE, Code.INVALID_REQUEST)
_ASKED_TO_STOP = (signal.SIGTERM, signal.SIGINT)
_ALSO_FATAL = (signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU)
"""By default these end a process without a word."""


def run(settings: Settings, announce: Callable[[str], None] = lambda url: None) -> None:
    """Returns after SIGTERM or SIGINT, and raises `Error` if the settings can never work.

    Threads that wait on a broker that is down may be left behind, so end the process afterwards.
    """
    roles = roles_of(settings)

    def routes(context: Context) -> web.Application:
        announce(context.router.url)
        return application(context)

    _run(settings, ",".join(roles), routes, lambda context: _work(context, roles))


def roles_of(settings: Settings) -> list[str]:
    roles = list(dict.fromkeys(role.strip() for role in settings.roles.split(",")))
    if unknown := [role for role in roles if role not in STAGES]:
        raise invalid(f"there is no role {quote(unknown[0])}; there are {', '.join(STAGES)}")
    if "jobs" in roles:
        roles = list(dict.fromkeys([*roles, "signer"]))
    if settings.tolerance is not None:
        roles = list(dict.fromkeys([*roles, "near"]))
    elif "near" in roles:
        raise invalid("the role near needs a tolerance; set CONGRUO_TOLERANCE")
    return roles


def run_alone(settings: Settings, name: str, topic: str, stage: Stage) -> None:
    """As `run`, for a stage that reads this topic, and serves only probes and metrics."""

    async def once_the_topic_exists(context: Context) -> None:
        # A connector makes a table's topic only at its first row.
        while not await asyncio.to_thread(context.cluster.existing, [topic]):
            context.health.report(name, f"waiting for the topic {topic} to exist")
            await asyncio.sleep(_RETRY_SECONDS)
        await stage(context)

    async def work(context: Context) -> None:
        context.health.report(name, "starting", logging.DEBUG)
        context.health.clear(_ALL)
        async with asyncio.TaskGroup() as tasks:
            await _insist(context, _reach_broker)
            tasks.create_task(_keep_running(context, name, once_the_topic_exists))
            while True:
                await asyncio.sleep(_WATCH_SECONDS)
                await _insist(context, _reach_broker)

    _run(settings, name, probes_application, work)


def _run(
    settings: Settings, what: str, routes: Callable[[Context], web.Application], work: Stage
) -> None:
    """However it ends, short of SIGKILL, the log has the cause."""
    faulthandler.enable()
    try:
        settings.check_exposure()
        # A directory of a later format is refused before any stage can write to it.
        directory.stored_identity(settings.state_dir)
        tune_process()
        # `asyncio.run` would wait for those threads.
        received = asyncio.new_event_loop().run_until_complete(_serve(settings, what, routes, work))
    except (Error, OSError) as error:
        log.error("worker: ended by an error: %s", error)
        raise
    except BaseException as fault:
        log.exception("worker: ended by %r", fault)
        raise Error(Code.INTERNAL, "the worker failed; please report it, with its log") from None
    if received not in _ASKED_TO_STOP:
        raise SystemExit(128 + received)


async def _serve(
    settings: Settings, what: str, routes: Callable[[Context], web.Application], work: Stage
) -> signal.Signals:
    """Returns the signal that stopped it."""
    signals = asyncio.Queue[signal.Signals]()
    # Under `nohup`, for one, a signal is to stay ignored.
    heeded = [number for number in _ALSO_FATAL if signal.getsignal(number) != signal.SIG_IGN]
    for number in (*_ASKED_TO_STOP, *heeded):
        asyncio.get_running_loop().add_signal_handler(number, signals.put_nowait, number)
    asyncio.get_running_loop().set_default_executor(POOL)
    listener, url = _listen(settings)
    secret = settings.http_token
    headers = {"Authorization": f"Bearer {secret.get_secret_value()}"} if secret else {}
    async with aiohttp.ClientSession(headers=headers, timeout=aiohttp.ClientTimeout(5)) as peers:
        context = Context(
            settings, Router(Cluster(settings), url, peers, settings.job_wait_seconds)
        )
        log.info("congruo %s (%s) runs %s at %s", __version__, kernel_name(), what, url)
        context.health.report("broker", f"connecting to {settings.bootstrap_servers}", logging.INFO)
        server = web.AppRunner(routes(context), access_log=None, shutdown_timeout=0.2)
        await server.setup()
        await web.SockSite(server, listener).start()
        # If what the stages share fails, they all start again.
        working = asyncio.create_task(_keep_running(context, _ALL, work))
        stop = asyncio.create_task(signals.get())
        await asyncio.wait([working, stop], return_when=asyncio.FIRST_COMPLETED)
        cause = stop.result().name if stop.done() else "a failure"
        always_shown = max(logging.INFO, log.getEffectiveLevel())
        context.health.report("worker", f"stopping after {cause}", always_shown)
        working.cancel()
        await asyncio.wait([working], timeout=_STOP_SECONDS)
        await server.cleanup()
        context.runner.processes.close()
        if working.done() and not working.cancelled() and (error := working.exception()):
            raise _first_cause(error)
        if not stop.done():
            raise RuntimeError("the stages were cancelled, though no signal came")
        return stop.result()


def _listen(settings: Settings) -> tuple[socket.socket, str]:
    host, is_ipv6 = settings.http_host, ":" in settings.http_host
    try:
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        listener = socket.create_server((host, settings.http_port), family=family)
    except OSError as error:
        raise invalid(
            f"cannot listen on {host}:{settings.http_port} ({error.strerror}); "
            "set CONGRUO_HTTP_HOST or CONGRUO_HTTP_PORT"
        ) from None
    own = f"http://{f'[{host}]' if is_ipv6 else host}:{listener.getsockname()[1]}"
    return listener, (settings.advertised_url or own).rstrip("/")


async def _work(context: Context, roles: list[str]) -> None:
    """Offsets mean nothing in a topic that was made again, so then every stage starts afresh."""
    context.health.clear(_ALL)
    checked_topic_ids = partial(_topic_ids, roles)
    while True:
        for role in roles:
            context.health.report(role, "starting", logging.DEBUG)
        topic_ids = await _insist(context, checked_topic_ids)
        # Before it joins a group, where a worker of another seed would take others' requests.
        await _insist(context, _check_compatibility)
        # So that the signer finds them at once. A stage reports any trouble with its own topics.
        with suppress(Error):
            own = topics.of_stages(context.cluster.names, roles)
            await asyncio.to_thread(topics.ensure, context.cluster, own)
        async with asyncio.TaskGroup() as tasks:
            stages = [
                tasks.create_task(_keep_running(context, role, STAGES[role])) for role in roles
            ]
            stages.append(tasks.create_task(context.sets.run(context.health)))
            while await _insist(context, checked_topic_ids) == topic_ids:
                await asyncio.sleep(_WATCH_SECONDS)
            log.warning("a topic was deleted and made again; restarting the stages")
            for stage in stages:
                stage.cancel()


def _topic_ids(roles: list[str], context: Context) -> dict[str, str]:
    found = topics.ensure(context.cluster)
    topics.check_policies(context.cluster, topics.of_stages(context.cluster.names, [None, *roles]))
    return {name: topic.id for name, topic in found.items()}


def _reach_broker(context: Context) -> None:
    context.cluster.existing([context.cluster.names.points])


def _check_compatibility(context: Context) -> None:
    for _ in compatibility.check_changelog(context.cluster, context.field):
        pass


async def _insist(context: Context, question: Callable[[Context], T]) -> T:
    """Waits for the broker for as long as it takes, and shows that it does."""
    show = partial(context.health.report, "broker")
    answer = await until_available(
        lambda: asyncio.to_thread(question, context), pause=_RETRY_SECONDS, show=show
    )
    context.health.clear("broker")
    return answer


async def _keep_running(context: Context, role: str, stage: Stage) -> None:
    """A stage clears its role's problem once it is ready."""
    own_task = asyncio.current_task()
    # A stage that fails while it is being cancelled raises its failure, not the cancellation.
    while own_task is not None and not own_task.cancelling():
        # A stage that fails soon after each start must not be ready in between.
        probation = context.loop.call_later(
            _PROBATION_SECONDS, context.health.clear, f"{role} restart"
        )
        try:
            # In a task of its own, since a failed task group leaves its parent marked as cancelled.
            await asyncio.ensure_future(stage(context))
        except (Exception, asyncio.CancelledError) as failure:
            probation.cancel()
            # A stage that awaits something cancelled has failed, and must not end unnoticed.
            if isinstance(failure, asyncio.CancelledError) and own_task.cancelling():
                raise
            cause = _first_cause(failure)
            if isinstance(cause, Error) and cause.code in _BEYOND_RETRYING:
                raise cause from None
            if not isinstance(cause, Error | OSError):
                log.exception("%s failed", role)
            problem = f"restarting after a failure: {str(cause) or repr(cause)}"
            context.health.report(role, problem, logging.ERROR)
            context.health.report(f"{role} restart", problem, logging.DEBUG)
            await asyncio.sleep(_RETRY_SECONDS)
            # Tracebacks keep the clients of earlier attempts, and so their threads and sockets.
            gc.collect()


def _first_cause(error: BaseException) -> BaseException:
    return _first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
