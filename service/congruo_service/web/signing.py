"""A set's signature, for a route that shows one."""

from functools import partial

from congruo import Signature
from congruo.auto.sign import sign
from congruo_service.context import Context
from congruo_service.processes.runner import Job
from congruo_service.runtime.executor import Compute


async def signature_of(
    context: Context, name: str, compute: Compute, at: dict[int, int] | None = None
) -> Signature:
    """Of the set as it is now, or as it was at these offsets. Raises its error, if it has one."""
    opener = partial(context.sets.open, [name], compute, at)
    signature: Signature = (await context.runner.run(Job(sign), opener, compute))[1]
    return signature
