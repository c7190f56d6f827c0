"""Signs the sets that are due, on the event loop.

They share one fetch of their rows, and the small ones are signed together. Each of the others is
saved and signed by itself, so that a slow one holds up no other.
"""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import partial

from congruo import Code, Error, Signature
from congruo.algebra.field import Field
from congruo.auto.many import sign_in_each_field, sign_many, small_sets
from congruo.errors import quote
from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.sketch import runs
from congruo.sketch.live import Sketch
from congruo_service.classes.moves import MOST_CARRIED_BYTES, MOST_CARRIED_POINTS, Bucket
from congruo_service.context import Context
from congruo_service.processes.runner import Job
from congruo_service.queries.set_rows import SetRows
from congruo_service.runtime.batches import Batches
from congruo_service.signer.home import Home
from congruo_service.signer.outputs import Outputs, Signed, Update
from congruo_service.snapshots.net_set import StartAgain
from congruo_service.snapshots.reader import StoredSet

log = logging.getLogger(__name__)

_MOST_JOBS = 1000
_MOST_GATHERED_POINTS = 4096
_STILL_A_SET = (Code.LIMIT_EXCEEDED, Code.UNSUPPORTED, Code.INTERNAL)
"""After these errors only the exact method has failed, so the set can still have a near class."""


class Signing:
    def __init__(
        self, context: Context, outputs: Outputs, report: Callable[[list[Update]], None]
    ) -> None:
        self._context, self._outputs, self._report = context, outputs, report
        self._job_slots = asyncio.Semaphore(_MOST_JOBS)
        self._sign_together = Batches(partial(context.executor.quick, self._sign_many))

    async def sign(self, homes: Mapping[str, Home], is_urgent: bool, damaged: Set[str]) -> None:
        """Reports an update for each set, as soon as it has it.

        The `damaged` are saved again even if they have not changed.
        """
        try:
            rows = await self._context.sets.fetch(list(homes), is_urgent)
        except Error as error:
            self._report([_put_off(name, home, error) for name, home in homes.items()])
            return
        updates = await self._context.executor.quick(self._from_rows_alone, homes, rows, damaged)
        self._report(updates)
        others = homes.keys() - {update.name for update in updates}
        async with asyncio.TaskGroup() as tasks:
            for name in sorted(others):
                tasks.create_task(self._sign_one(name, homes[name], rows.of(name)))
            del rows, updates

    def _from_rows_alone(
        self, homes: Mapping[str, Home], rows: SetRows, damaged: Set[str]
    ) -> list[Update]:
        """Updates for the sets that need no snapshot and no job: the unchanged, empty and small."""
        unchanged, small, signed = [], [], {}
        for name, home in homes.items():
            if name not in rows.rows and not home.version:
                unchanged.append(Update(name, None, []))  # It has been forgotten.
            elif name in damaged and home.has_snapshot:
                continue
            elif self._outputs.are_current(name, home, rows):
                unchanged.append(Update(name, home, []))
            elif name in rows.rows and (home.has_snapshot or not rows.keep_all_points(name)):
                continue
            elif rows.are_blank(name):
                signed[name] = Signed(reason="empty")
            else:
                small.append(name)
        found = small_sets(rows.field, [list(rows.rows[name].values()) for name in small])
        sets = {name: each for name, each in zip(small, found, strict=True) if each}
        for name, each in zip(sets, self._sign_many(list(sets.values())), strict=True):
            if each:
                signed[name] = each
        return unchanged + self._outputs.updates(rows, homes, signed)

    def _sign_many(self, sets: Sequence[tuple[Batch, int]]) -> list[Signed | None]:
        """Takes each set's points and count of rejected events.

        None stands for one that needs a job.
        """
        points, secret = [each for each, _ in sets], self._outputs.checking_field
        signatures = sign_many(self._context.field, points)
        checks = sign_many(secret, points) if secret else signatures
        return [
            self._signed(signature, check, *given) if signature and check else None
            for given, signature, check in zip(sets, signatures, checks, strict=True)
        ]

    def _signed(
        self, signature: Signature, check: Signature | None, points: Batch, rejected_events: int
    ) -> Signed:
        is_carried = self._outputs.near and 0 < signature.count <= MOST_CARRIED_POINTS
        run = runs.encode(points) if is_carried and len(points) else b""
        bucket = Bucket(signature.dimension or 0, signature.count)
        run = run if len(run) <= MOST_CARRIED_BYTES else b""
        return Signed(bucket, signature, check, run, rejected_events)

    async def _sign_one(self, name: str, home: Home, rows: SetRows) -> None:
        first_pass = _FirstPass(self._outputs.checking_field)
        stored = None
        try:
            async with self._job_slots:
                stored = await self._context.sets.save(name, rows, first_pass)
                signed = await self._sign_saved(stored, first_pass)
        except Error as error:
            if error.code in (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE):
                self._report([_put_off(name, home, error)])
                return
            signed = Signed(reason=error.code, message=error.message)
        except Exception:
            log.exception("set %s could not be signed", quote(name))
            signed = Signed(reason=Code.INTERNAL)
        if self._outputs.are_current(name, home, rows):
            # It was only to be saved again. What was published is right, even if that has failed.
            self._report([Update(name, home, [])])
            return
        if signed.reason in _STILL_A_SET and stored and stored.count:
            signed = signed._replace(bucket=Bucket(stored.dimension, stored.count))
        self._report(self._outputs.updates(rows, {name: home}, {name: signed}))

    async def _sign_saved(self, stored: StoredSet, first_pass: "_FirstPass") -> Signed:
        if not stored.count:
            return Signed(reason="empty")
        points, rejected = first_pass.points(), stored.rejected_events
        if len(points) and (signed := await self._sign_together((points, rejected))):
            assert signed.signature is not None
            replays = 0 if stored.kept is not None else signed.signature.passes - 1
            return signed._replace(signature=replace(signed.signature, replays=replays))
        executor, runner = self._context.executor, self._context.runner
        job = Job(partial(sign_in_each_field, await executor.quick(first_pass.sketches)))

        async def opened() -> list[StoredSet]:
            return [stored]

        _, found = await runner.run_once(job, opened, executor.quick)
        return self._signed(found.own, next(iter(found.others), None), points, rejected)


class _FirstPass:
    """Is shown a set's points while the set is saved, which spares the signing a pass.

    It keeps the points of a set of a few thousand. A larger set is only sketched, for its check.
    """

    def __init__(self, checking_field: Field | None) -> None:
        self._sketches = [Sketch(checking_field)] if checking_field else []
        self._gathered: list[Batch] = []
        self._seen = 0

    def absorb(self, batch: Batch) -> None:
        self._gathered.append(batch)
        self._seen += len(batch)
        if self._seen > _MOST_GATHERED_POINTS:
            self.sketches()

    def points(self) -> Batch:
        """The set's points or, if there were too many to keep, an empty batch."""
        return batches.joined(self._gathered)

    def sketches(self) -> list[Sketch]:
        """The set's sketch in the checking field. The list is empty if there is no catalog."""
        while self._gathered:
            batch = self._gathered.pop()
            for sketch in self._sketches:
                sketch.absorb(batch)
        return self._sketches


def _put_off(name: str, home: Home, error: Error) -> Update:
    """After `unavailable`, has the set tried again. Any other error is raised."""
    if error.code != Code.UNAVAILABLE:
        raise error
    obstacle = None if isinstance(error, StartAgain) else error.message
    return Update(name, home, [], must_repeat=True, obstacle=obstacle)
