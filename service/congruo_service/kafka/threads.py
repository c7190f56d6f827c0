"""Kafka's clients block, so their loops run in threads that the event loop waits on."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress


async def run_until_cancelled(name: str, loop: Callable[[threading.Event], None]) -> None:
    """Run `loop(stopping)` in a thread. Cancelling sets the event, and waits for the loop's end."""
    stopping = threading.Event()
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            loop(stopping)
        except BaseException as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)

    threading.Thread(target=run, name=name, daemon=True).start()
    ended = asyncio.wrap_future(outcome)
    try:
        await asyncio.shield(ended)
    finally:
        stopping.set()
        # Even if it is cancelled again, since the thread may hold a lock that its successor needs.
        while not ended.done():
            with suppress(asyncio.CancelledError):
                await asyncio.wait([ended])
        ended.result()
