"""The routes."""

from contextlib import suppress
from functools import partial

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from congruo import Code, Error
from congruo.points import limits
from congruo.points.events import set_id
from congruo_schemas import backup
from congruo_schemas.probes import Probe
from congruo_schemas.sets import SetSummary
from congruo_service.context import Context
from congruo_service.queries import class_query, near_placement, router
from congruo_service.queries.fetch_classes import EXACT, class_page, largest_classes
from congruo_service.queries.fetch_near import NEAR
from congruo_service.queries.set_rows import merge, offsets_record
from congruo_service.web import hosts, measuring, openapi, parameters, token
from congruo_service.web.export import export
from congruo_service.web.gauges import Gauges
from congruo_service.web.near import NearRoutes
from congruo_service.web.page import access
from congruo_service.web.points import set_points
from congruo_service.web.replies import errors_as_records, json_reply, reply
from congruo_service.web.requests import RequestRoute
from congruo_service.web.set_list import set_list


def probes_application(context: Context) -> web.Application:
    app = web.Application(
        middlewares=[measuring.measured, errors_as_records], client_max_size=limits.EVENT_BYTES
    )
    app.on_startup.append(measuring.start_series)
    app.middlewares.append(hosts.checking(context.settings))
    if secret := context.settings.http_token:
        app.middlewares.append(token.requiring(secret.get_secret_value()))
    app.middlewares.append(parameters.refusing_others)
    routes = _Routes(context)
    app.router.add_get("/healthz", routes.live)
    app.router.add_get("/readyz", routes.ready)
    app.router.add_get("/metrics", routes.metrics)
    return app


def application(context: Context) -> web.Application:
    app, routes = probes_application(context), _Routes(context)
    app.router.add_get("/openapi.json", routes.description)
    app.router.add_post("/requests", RequestRoute(context).post)
    app.router.add_get("/sets", routes.sets)
    app.router.add_get(r"/sets/{id:[\s\S]+}/points", routes.points)
    app.router.add_get(r"/sets/{id:[\s\S]+}", routes.set)
    app.router.add_get("/classes", routes.classes)
    app.router.add_get("/classes/{signature}", routes.shape_class)
    near = NearRoutes(context)
    app.router.add_get("/classes/{name}/points", near.representative)
    app.router.add_get(r"/membership/{id:[\s\S]+}", near.membership)
    app.router.add_post(router.PATH + "{route}", routes.internal)
    app.router.add_get(backup.ROUTE + "{scope}", partial(export, context))
    access.add_routes(app, context)
    return app


class _Routes:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._gauges = Gauges(context)

    async def live(self, _: web.Request) -> web.Response:
        return _probe(self._context.health.stalls())

    async def ready(self, _: web.Request) -> web.Response:
        return _probe(self._context.health.problems())

    async def metrics(self, _: web.Request) -> web.Response:
        await self._gauges.refresh()
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    async def description(self, _: web.Request) -> web.Response:
        return json_reply(await self._context.executor.urgent(openapi.document))

    async def sets(self, request: web.Request) -> web.Response:
        return reply(await set_list(self._context, request.query))

    async def points(self, request: web.Request) -> web.StreamResponse:
        name = set_id(request.match_info["id"])
        try:
            return await set_points(request, name, self._context)
        except Error as error:
            # A slash in an id need not be encoded, so this may ask for the set "<name>/points".
            if error.code == Code.UNKNOWN_SET and not request.query:
                with suppress(Error):
                    return await self._summary(set_id(f"{name}/points"))
            raise

    async def set(self, request: web.Request) -> web.Response:
        return await self._summary(set_id(request.match_info["id"]))

    async def _summary(self, name: str) -> web.Response:
        field = self._context.field
        rows = await self._context.sets.fetch([name], urgent=True)
        pieces = rows.pieces(name)
        sketch = merge(name, pieces, field)
        summary = SetSummary(
            set=name,
            count=sketch.count,
            dimension=sketch.dimensions[0] if len(sketch.dimensions) == 1 else None,
            rejected_events=sum(piece.rejected for piece in pieces.values()),
            at=offsets_record(rows.positions),
        )
        return reply(summary)

    async def classes(self, request: web.Request) -> web.Response:
        limit = class_query.parse_limit(request.query)
        kind = NEAR if class_query.parse_flag(request.query, "near") else EXACT
        return reply(await largest_classes(self._context.router, kind, limit))

    async def shape_class(self, request: web.Request) -> web.Response:
        name = request.match_info["signature"]
        kind = NEAR if name.startswith(class_query.NEAR_PREFIX) else EXACT
        if kind is NEAR:
            near_placement.checked_tag(name)
        else:
            class_query.check_signature(name, self._context.field)
        query = class_query.parse_query(name, request.query)
        return reply(await class_page(self._context.router, kind, query))

    async def internal(self, request: web.Request) -> web.Response:
        name = request.match_info["route"]
        return reply(await self._context.router.answer(name, await request.read()))


def _probe(problems: dict[str, str]) -> web.Response:
    probe = Probe(status="failing" if problems else "ok", problems=problems)
    return reply(probe, 503 if problems else 200)
