import asyncio
import threading
import time
from functools import partial

import pytest

from congruo.protocol import interrupt
from congruo_service.runtime.batches import Batches
from congruo_service.runtime.executor import Compute


def on_threads(work):
    return Batches(partial(Compute(2, urgent=False), work))


def gathered(batches, items):
    async def scenario():
        return await asyncio.gather(*map(batches, items), return_exceptions=True)

    return asyncio.run(scenario())


def test_callers_share_calls_of_a_bounded_size_and_each_gets_its_own_outcome():
    sizes, fault = [], ValueError()

    def squares(items):
        sizes.append(len(items))
        return [fault if each == 7 else each**2 for each in items]

    found = gathered(on_threads(squares), range(450))
    assert found == [fault if each == 7 else each**2 for each in range(450)]
    assert sizes == [200, 200, 50]


class Panic(BaseException):
    pass


@pytest.mark.parametrize("fault", [ValueError, Panic])
def test_work_that_raises_fails_its_own_batch_only(fault):
    def failing(items):
        if 0 in items:
            raise fault
        return items

    found = gathered(on_threads(failing), range(201))
    assert [type(each) for each in found] == [fault] * 200 + [int]


def test_work_goes_on_for_any_caller_that_is_left_and_stops_for_none():
    began, go_on, stopped = threading.Semaphore(0), threading.Event(), threading.Event()

    def waiting(items):
        began.release()
        try:
            while not go_on.is_set():
                interrupt.check()
                time.sleep(0.01)
        except interrupt.Abandoned:
            stopped.set()
        return items

    async def scenario():
        batches = on_threads(waiting)
        lone = asyncio.create_task(batches("lone"))
        await asyncio.to_thread(began.acquire)
        lone.cancel()
        assert await asyncio.to_thread(stopped.wait, 60)

        gone, left = (asyncio.create_task(batches(each)) for each in ("gone", "left"))
        await asyncio.to_thread(began.acquire)
        gone.cancel()
        with pytest.raises(asyncio.CancelledError):
            await gone
        go_on.set()
        assert await left == "left"

    asyncio.run(scenario())
