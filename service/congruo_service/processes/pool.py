"""Lends processes to jobs, in the order of their asking, within a budget of memory."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from congruo import Code, Error
from congruo_service.monitoring import metrics
from congruo_service.processes.process import JobProcess
from congruo_service.processes.sizes import Memory

_IDLE_SECONDS = 60
_SIZES = {True: 4, False: 3}
"""How many run at once: for requests (True), and for the signer and the near stage together."""


class ProcessPool:
    def __init__(self, budget_mib: int) -> None:
        self._budget = self._free = budget_mib
        self._turn, self._freed = asyncio.Lock(), asyncio.Event()
        self._slots = {urgent: asyncio.Semaphore(size) for urgent, size in _SIZES.items()}
        # Large jobs leave one process for the small ones.
        self._large_slots = {urgent: asyncio.Semaphore(size - 1) for urgent, size in _SIZES.items()}
        self._idle: dict[JobProcess, asyncio.TimerHandle] = {}

    @asynccontextmanager
    async def lent(self, memory: Memory | None, urgent: bool) -> AsyncIterator[JobProcess]:
        """Waits for a process. `memory` is what a large job needs, and None for a small one."""
        async with AsyncExitStack() as stack:
            with metrics.JOBS_WAITING.track_inprogress():
                if memory:
                    await stack.enter_async_context(self._large_slots[urgent])
                    await stack.enter_async_context(self._reserved(memory))
                await stack.enter_async_context(self._slots[urgent])
            process = self._take_idle() or JobProcess()
            try:
                yield process
            finally:
                # A process keeps much of the memory that a large job has used.
                if process.is_between_jobs and not memory:
                    loop = asyncio.get_running_loop()
                    self._idle[process] = loop.call_later(_IDLE_SECONDS, self._end, process)
                else:
                    self._end(process)

    def close(self) -> None:
        for process in list(self._idle):
            self._end(process)

    @asynccontextmanager
    async def _reserved(self, memory: Memory) -> AsyncIterator[None]:
        if memory.usual > self._budget:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job needs about {memory.usual:,} MiB, and a worker's jobs may take "
                f"{self._budget:,}; raise CONGRUO_JOB_MEMORY_MIB, or compare exactly",
            )
        share = min(memory.most, self._budget)
        async with self._turn:
            while self._free < share:
                self._freed.clear()
                await self._freed.wait()
            self._free -= share
        try:
            yield
        finally:
            self._free += share
            self._freed.set()

    def _take_idle(self) -> JobProcess | None:
        while self._idle:
            process, timer = self._idle.popitem()
            timer.cancel()
            if not process.has_ended:
                return process
            self._end(process)
        return None

    def _end(self, process: JobProcess) -> None:
        if timer := self._idle.pop(process, None):
            timer.cancel()
        process.kill()
        threading.Thread(target=process.reap, name="reaper", daemon=True).start()
