"""The query parameters that each route reads. Any other is refused, so that none is ignored."""

from aiohttp import web
from aiohttp.typedefs import Handler

from congruo.errors import invalid, quote

OF_ROUTE = {
    "/sets": ("contains", "errors", "after", "limit"),
    "/sets/{id}/points": ("at",),
    "/classes": ("limit", "near"),
    "/classes/{signature}": ("reflect", "limit", "after", "members"),
    "/page/classes": ("near", "size", "after"),
    "/page/class": ("name", "after", "member", "turn", "tilt"),
    "/page/sets": ("contains", "errors", "after", "a"),
    "/page/set": ("id", "turn", "tilt"),
    "/page/diff": ("a", "b", "tolerance", "reflect", "turn", "tilt"),
}


@web.middleware
async def refusing_others(request: web.Request, handler: Handler) -> web.StreamResponse:
    if (resource := request.match_info.route.resource) is not None:
        known = OF_ROUTE.get(resource.canonical, ())
        for name in request.query:
            if name not in known:
                takes = ", ".join(known) or "none"
                raise invalid(f"there is no parameter {quote(name)}; this route takes {takes}")
            if len(request.query.getall(name)) > 1:
                raise invalid(f"the parameter {quote(name)} is given more than once")
    return await handler(request)
