import asyncio
import threading

import pytest

from congruo_service.kafka.threads import run_until_cancelled


@pytest.mark.parametrize("cancellations", [1, 3])
@pytest.mark.parametrize("failure", [None, OSError])
def test_it_ends_only_with_its_thread_however_often_it_is_cancelled(cancellations, failure):
    """The thread holds its stage's lock, which a restart would take for another worker's."""
    may_end = threading.Event()

    def loop(stopping):
        stopping.wait()
        may_end.wait()
        if failure:
            raise failure

    async def scenario():
        task = asyncio.create_task(run_until_cancelled("test", loop))
        await asyncio.sleep(0)
        for _ in range(cancellations):
            task.cancel()
            await asyncio.wait([task], timeout=0.01)
        has_ended_early = task.done()
        may_end.set()
        assert not has_ended_early
        with pytest.raises(failure or asyncio.CancelledError):
            await task

    asyncio.run(scenario())
