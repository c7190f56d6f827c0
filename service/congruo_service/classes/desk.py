"""Where the catalog stage takes queries from the routes."""

from collections.abc import Awaitable, Callable

from congruo import Code, Error
from congruo_schemas.catalog import ClassPage
from congruo_service.classes.query import ClassQuery


class Desk:
    def __init__(self) -> None:
        self.clerk: Callable[[ClassQuery], Awaitable[ClassPage]] | None = None

    async def ask(self, query: ClassQuery) -> ClassPage:
        """Raises `unavailable` unless this worker's catalog holds the class, fully restored."""
        if self.clerk is None:
            raise Error(Code.UNAVAILABLE, "its catalog is not running")
        return await self.clerk(query)
