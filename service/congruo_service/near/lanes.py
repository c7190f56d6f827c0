"""Where the arithmetic runs, so that a hard set holds up neither other sets nor the commit.

Each size of set has its own lane: so many sets in memory at once, and two threads. Small sets are
worked on by the table's own thread, which is quicker, unless a step takes too long there.
"""

import asyncio
from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import Any, TypeAlias, TypeVar

from congruo import Code, Error
from congruo.points.limits import KEPT_POINTS
from congruo.protocol import interrupt
from congruo.tolerance.net_points import MOST_POINTS
from congruo_service.near.loader import Loader
from congruo_service.runtime.executor import Compute

T = TypeVar("T")
Steps: TypeAlias = Generator[Future[Any] | None, Any, T]
"""Work that yields each future that it waits for, and is sent the result.

After yielding None, it goes on once all other work that is ready has taken a step.
"""

SIZES = ((KEPT_POINTS, 2000), (500, 500), (20_000, 32), (200_000, 4), (MOST_POINTS, 2))
"""For each lane, the most points in one of its sets, and the most sets in memory.

Those of the first come with their rows, so they never queue behind reads of snapshots.
"""

_INLINE_POINTS = 500
_INLINE_SECONDS = 0.05


class Lane:
    def __init__(self, number: int, loader: Loader, time_limit: float) -> None:
        self.most_points, self.most_sets = SIZES[number]
        self.is_inline = self.most_points <= _INLINE_POINTS
        self._compute = Compute(2, urgent=False)
        self._loader, self._time_limit = loader, time_limit

    def run(self, work: Callable[..., T], *arguments: object) -> Steps[T]:
        """The clock only chooses the thread. The work starts afresh there, to the same result."""
        if self.is_inline:
            try:
                return interrupt.run(interrupt.Deadline(_INLINE_SECONDS), work, *arguments)
            except interrupt.Abandoned:
                pass
        result: T = yield self._loader.start(self._in_thread(work, *arguments))
        return result

    async def _in_thread(self, work: Callable[..., T], *arguments: object) -> T:
        try:
            async with asyncio.timeout(self._time_limit):
                return await self._compute(work, *arguments)
        except TimeoutError:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"a comparison took more than {self._time_limit:g} s; "
                "raise CONGRUO_JOB_TIME_SECONDS",
            ) from None
