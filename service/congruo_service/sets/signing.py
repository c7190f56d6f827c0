"""A set's signature, for a caller that wants one outside a request."""

from congruo import Signature
from congruo.algorithms import Options, signing
from congruo.protocol.passes import Task
from congruo_service.queries.set_rows import SetRows
from congruo_service.sets.compute import Compute
from congruo_service.sets.reader import SetReader


async def signature_of(name: str, rows: SetRows, sets: SetReader, compute: Compute) -> Signature:
    """As of the rows. Raises the set's error, if it has one."""
    task = Task(signing(await sets.open(name, rows, compute), Options()))
    while readings := await compute(task.advance):
        await sets.read(readings, compute)
    return task.outcome()
