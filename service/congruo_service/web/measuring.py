"""Counts and times the calls of each route."""

import time

from aiohttp import web
from aiohttp.typedefs import Handler

from congruo_service.monitoring import metrics


async def start_series(app: web.Application) -> None:
    for resource in app.router.resources():
        metrics.start_route(resource.canonical)


@web.middleware
async def measured(request: web.Request, handler: Handler) -> web.StreamResponse:
    """The label is the route's pattern, since a path holds users' text."""
    resource, began, status = request.match_info.route.resource, time.monotonic(), 500
    try:
        response = await handler(request)
        status = response.status
        return response
    except web.HTTPException as refusal:
        status = refusal.status
        raise
    finally:
        route = metrics.NO_ROUTE if resource is None else resource.canonical
        metrics.HTTP_CALLS.labels(route, f"{status // 100}xx").inc()
        metrics.HTTP_TIME.labels(route).observe(time.monotonic() - began)
