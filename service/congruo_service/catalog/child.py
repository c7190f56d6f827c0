"""The worker's end of one catalog process."""

import asyncio
import itertools
import logging
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, cast

from congruo import Code, Error
from congruo_service.catalog import messages
from congruo_service.local.process import dying_with_parent
from congruo_service.queries.class_query import ClassQuery, LargestQuery

log = logging.getLogger(__name__)

PROGRAM: tuple[str, ...] = ("-P", "-m", "congruo_service.catalog")
"""With -P, no file in the working directory can stand in for a module."""

_SILENCE_SECONDS = 120
_ANSWER_SECONDS = 3
_STOP_SECONDS = 4


class Child:
    def __init__(self, process: Process) -> None:
        self._process = process
        self._input = cast(asyncio.StreamWriter, process.stdin)
        self._output = cast(asyncio.StreamReader, process.stdout)
        self._numbers = itertools.count()
        self._waiting: dict[int, asyncio.Future[messages.Answer]] = {}
        self._has_spoken = False

    def tell(self, message: messages.Start | messages.Question) -> None:
        self._input.write(messages.line(message))

    async def next_report(self) -> messages.Report:
        """Passes on any answers meanwhile. Raises `unavailable` if the child ends or hangs."""
        while True:
            try:
                async with asyncio.timeout(_SILENCE_SECONDS):
                    line = await self._output.readline()
            except TimeoutError:
                raise Error(Code.UNAVAILABLE, f"it hung for {_SILENCE_SECONDS} s") from None
            if not line.endswith(b"\n"):
                raise Error(Code.UNAVAILABLE, f"it ended with status {await self._process.wait()}")
            self._has_spoken = True
            match message := messages.FROM_CHILD.validate_json(line):
                case messages.Report():
                    return message
                case messages.Failure():
                    raise Error(Code.UNAVAILABLE, message.cause)
                case messages.Answer():
                    if (answer := self._waiting.get(message.number)) and not answer.done():
                        answer.set_result(message)

    async def ask(self, query: ClassQuery | LargestQuery) -> Any:
        """The reply that goes with that kind of query."""
        number = next(self._numbers)
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._input.drain()
                self.tell(messages.Question(number=number, query=query))
                answer = await self._waiting[number]
        except (TimeoutError, ConnectionError):
            raise Error(Code.UNAVAILABLE, "its catalog does not answer") from None
        finally:
            del self._waiting[number]
        if answer.reply is None:
            raise Error(Code.UNAVAILABLE, answer.problem)
        return answer.reply

    async def stop(self) -> None:
        """The child gets a moment to leave its group, so that others need not await a timeout."""
        self._input.close()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_STOP_SECONDS if self._has_spoken else 0):
                    await self._output.read()
                    # A kill just after its exit would reap it behind asyncio's back, which warns.
                    await self._process.wait()
        finally:
            with suppress(ProcessLookupError):
                self._process.kill()
        await self._process.communicate()


@asynccontextmanager
async def running(start: messages.Start) -> AsyncIterator[Child]:
    process = await asyncio.create_subprocess_exec(
        *dying_with_parent(sys.executable, *PROGRAM),
        stdin=PIPE,
        stdout=PIPE,
        limit=messages.MOST_LINE_BYTES,
        # Ctrl-C then reaches the worker alone.
        start_new_session=True,
    )
    log.debug("catalog: runs as process %d", process.pid)
    child = Child(process)
    try:
        child.tell(start)
        yield child
    finally:
        await child.stop()
