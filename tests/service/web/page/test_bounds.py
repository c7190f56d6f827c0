import asyncio

import pytest

from congruo import Code, Error
from congruo_service.monitoring import metrics
from congruo_service.web.page import budget
from congruo_service.web.page.cache import Cache, Cached


def test_a_value_is_made_once_and_the_least_recent_is_dropped():
    made = []

    async def ask(keys):
        cache = Cache(2, 1)

        async def get(key):
            async def make():
                made.append(key)
                return key

            assert (await cache.get(key, make, 60)).value == key

        for key in keys:
            await asyncio.gather(get(key), get(key))

    asyncio.run(ask("abacab"))
    assert made == list("abcb")


def test_an_old_value_stands_in_but_is_marked_and_an_error_replaces_it():
    async def ask():
        cache, finish = Cache(1, 1), asyncio.Event()

        async def fail():
            await finish.wait()
            raise Error(Code.NEGATIVE_COUNT, "broken")

        await cache.get("set", lambda: asyncio.sleep(0, "old"), 60, version=1)
        meanwhile = await cache.get("set", fail, 0, version=2)
        assert (meanwhile.value, meanwhile.current) == ("old", Cached())
        finish.set()
        failed = await cache.get("set", fail, 60, version=2)
        assert (failed.value, failed.error.code) == (None, Code.NEGATIVE_COUNT)

    asyncio.run(ask())


@pytest.mark.parametrize("folded, share", [(0, budget.IDLE_SHARE), (10**6, budget.BUSY_SHARE)])
def test_the_page_gets_only_its_share_of_the_time(monkeypatch, folded, share):
    now = 0.0

    async def sleep(seconds):
        nonlocal now
        now += seconds + 1e-6
        metrics.POINTS.inc(folded * seconds)

    async def work():
        own = budget.Budget()
        for _ in range(1000):
            await own.spend(0.1)

    monkeypatch.setattr(budget, "time", type("Clock", (), {"monotonic": lambda: now}))
    monkeypatch.setattr(budget.asyncio, "sleep", sleep)
    asyncio.run(work())
    assert 100 / now == pytest.approx(share, rel=0.05)
