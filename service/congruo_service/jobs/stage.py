"""The jobs stage: requests and the signer, which share one producer."""

import asyncio
from contextlib import closing

from congruo_service.context import Context
from congruo_service.jobs.processes.pool import ProcessPool
from congruo_service.jobs.requests import Requests
from congruo_service.jobs.runner import Runner
from congruo_service.jobs.signer import Signer
from congruo_service.kafka.publisher import Publisher
from congruo_service.sets.compute import Compute


async def run(context: Context) -> None:
    publisher, budget = Publisher(context.settings), context.settings.job_memory_mib
    with (
        closing(Compute("job", 8, urgent=True)) as for_requests,
        closing(Compute("sign", 1, urgent=False)) as for_signer,
        closing(ProcessPool(4, budget, urgent=True)) as request_processes,
        closing(ProcessPool(1, budget, urgent=False)) as signer_processes,
    ):
        parts = (
            publisher,
            Requests(context, Runner(context, for_requests, request_processes), publisher),
            Signer(context, Runner(context, for_signer, signer_processes), publisher),
        )
        async with asyncio.TaskGroup() as tasks:
            for part in parts:
                tasks.create_task(part.run())
            # By then the parts have reported what they still wait for.
            await asyncio.sleep(0.1)
            context.health.clear("jobs")
