"""The routes."""

from collections.abc import Awaitable, Callable
from functools import partial

from aiohttp import web

from congruo.points import limits
from congruo_schemas import backup
from congruo_schemas.probes import Probe
from congruo_service.context import Context
from congruo_service.queries import router
from congruo_service.web import classes, hosts, measuring, openapi, parameters, sets, token
from congruo_service.web.export import export
from congruo_service.web.gauges import Gauges
from congruo_service.web.page import access
from congruo_service.web.replies import errors_as_records, json_reply, reply
from congruo_service.web.requests import RequestRoute


def probes_application(context: Context) -> web.Application:
    app = web.Application(
        middlewares=[measuring.measured, errors_as_records], client_max_size=limits.EVENT_BYTES
    )
    app.on_startup.append(measuring.start_series)
    app.middlewares.append(hosts.checking(context.settings))
    if secret := context.settings.http_token:
        app.middlewares.append(token.requiring(secret.get_secret_value()))
    app.middlewares.append(parameters.refusing_others)
    health = context.health
    app.router.add_get("/healthz", partial(_probe, health.stalls))
    app.router.add_get("/readyz", partial(_probe, health.problems))
    app.router.add_get("/metrics", Gauges(context).scrape)
    return app


def application(context: Context) -> web.Application:
    app = probes_application(context)
    handlers: dict[str, Callable[[Context, web.Request], Awaitable[web.StreamResponse]]] = {
        "/openapi.json": _description,
        "/sets": sets.listed,
        r"/sets/{id:[\s\S]+}/points": sets.points,
        r"/sets/{id:[\s\S]+}": sets.summary,
        "/classes": classes.largest,
        "/classes/{signature}": classes.members,
        "/classes/{name}/points": classes.representative,
        r"/membership/{id:[\s\S]+}": classes.membership,
        backup.ROUTE + "{scope}": export,
    }
    for path, handler in handlers.items():
        app.router.add_get(path, partial(handler, context))
    app.router.add_post("/requests", RequestRoute(context).post)
    app.router.add_post(router.PATH + "{route}", partial(_from_a_worker, context))
    access.add_routes(app, context)
    return app


async def _probe(find: Callable[[], dict[str, str]], _: web.Request) -> web.Response:
    if problems := find():
        return reply(Probe(status="failing", problems=problems), 503)
    return reply(Probe(status="ok", problems={}))


async def _description(context: Context, _: web.Request) -> web.Response:
    return json_reply(await context.executor.urgent(openapi.document))


async def _from_a_worker(context: Context, request: web.Request) -> web.Response:
    return reply(await context.router.answer(request.match_info["route"], await request.read()))
