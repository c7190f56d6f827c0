"""The jobs stage: requests and the signer, over shared replays and one producer."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from congruo_service.context import Context
from congruo_service.jobs.publisher import Publisher
from congruo_service.jobs.replays import Replays
from congruo_service.jobs.requests import Requests
from congruo_service.jobs.runner import Runner
from congruo_service.jobs.signer import Signer


async def run(context: Context) -> None:
    # The threads are there so that short jobs overtake long ones, not for speed.
    for_requests, for_signer = ThreadPoolExecutor(8, "job"), ThreadPoolExecutor(1, "sign")
    replays, publisher = Replays(context), Publisher(context.settings)
    parts = (
        replays,
        publisher,
        Requests(context, Runner(context, replays, for_requests, urgent=True), publisher),
        Signer(context, Runner(context, replays, for_signer, urgent=False), publisher),
    )
    try:
        async with asyncio.TaskGroup() as tasks:
            for part in parts:
                tasks.create_task(part.run())
            # By then the parts have reported what they still wait for.
            await asyncio.sleep(0.1)
            context.health.clear("jobs")
    finally:
        for pool in (for_requests, for_signer):
            pool.shutdown(wait=False, cancel_futures=True)
