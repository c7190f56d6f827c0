"""The jobs stage: requests, and the producer of their results."""

import asyncio

from congruo_service.context import Context
from congruo_service.jobs.requests import Requests


async def run(context: Context) -> None:
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(Requests(context).run())
        # By then they have reported what they still wait for.
        await asyncio.sleep(0.1)
        context.health.clear("jobs")
