"""The moves that are under way. Each has a task on the event loop.

The task reads its set, and then asks the table's thread what to work out next, until the set has
a class. Only the table's thread reads or changes rows, so no two sets found the same class.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import attrgetter

from congruo import Code, Error
from congruo.errors import quote
from congruo_schemas.near import NoNearClass
from congruo_service.classes.moves import MOST_CARRIED_POINTS, Bucket, Move
from congruo_service.monitoring import metrics
from congruo_service.near.arithmetic import Arithmetic
from congruo_service.near.choosing import Chooser, Compare, Known, Mark, Member
from congruo_service.state.errands import Errands
from congruo_service.state.processor import STEP_SECONDS

log = logging.getLogger(__name__)

_MOST_SETS = 50_000
_MOST_CARRIED_POINTS, _LEAST_POINTS = 300_000, 100
"""The most points that all moves under way may carry, and the least that each counts for."""
_ROOMS = {MOST_CARRIED_POINTS: 3000, 20_000: 32, 200_000: 4}
_ROOM_FOR_LARGER = 2
"""How many sets of up to so many points are in memory at once."""
_HURRIED_SECONDS = 1
"""For so long after the table has given a task work, it polls often for the task's report."""
_PAIRS = {verdict: metrics.NEAR_PAIRS.labels(word) for verdict, word in metrics.VERDICTS.items()}
_CHANGED = "it changed again before it could be read, and will be given a class after that change"


@dataclass(slots=True, eq=False)
class _Turn:
    move: Move
    bucket: Bucket
    task: asyncio.Task[None] | None = None
    answer: asyncio.Future[Compare | Mark | None] | None = None

    @property
    def weight(self) -> int:
        return max(self.bucket.points, _LEAST_POINTS) if self.move.points else 0


class Placing:
    """For the table's thread. A set has one move at most, since only its keeper starts them."""

    def __init__(self, chooser: Chooser, arithmetic: Arithmetic) -> None:
        self._chooser, self._arithmetic, self._loop = chooser, arithmetic, arithmetic.loop
        self._errands = Errands[tuple[_Turn, Known | NoNearClass]](self._loop)
        self._turns: dict[str, _Turn] = {}
        self._added: list[_Turn] = []
        self._weight, self._hurried_until = 0, 0.0
        self._rooms = {points: asyncio.Semaphore(sets) for points, sets in _ROOMS.items()}
        self._room_for_larger = asyncio.Semaphore(_ROOM_FOR_LARGER)

    def __len__(self) -> int:
        return len(self._turns)

    @property
    def is_full(self) -> bool:
        """Whether to leave further moves in the topic.

        Only carried points count, since small sets are soon done. Large ones must not block them.
        """
        return self._weight >= _MOST_CARRIED_POINTS or len(self._turns) >= _MOST_SETS

    @property
    def has_work(self) -> bool:
        is_hurried = bool(self._turns) and time.monotonic() < self._hurried_until
        return self._errands.have_reported or (is_hurried and not self.is_full)

    def move_of(self, name: str) -> Move | None:
        turn = self._turns.get(name)
        return turn.move if turn else None

    def add(self, move: Move, bucket: Bucket) -> None:
        self._turns[move.set] = turn = _Turn(move, bucket)
        self._weight += turn.weight
        self._added.append(turn)

    def start_added(self) -> None:
        if self._added:
            # Sets of one size are quicker in one batch.
            self._errands.start(self._place_each(sorted(self._added, key=attrgetter("bucket"))))
            self._added, self._hurried_until = [], time.monotonic() + _HURRIED_SECONDS

    def cancel(self, name: str) -> None:
        turn = self._remove(name)
        self._loop.call_soon_threadsafe(lambda: turn.task and turn.task.cancel())

    def close(self) -> None:
        self._errands.close()

    def outcomes(
        self, must_pause: Callable[[], bool]
    ) -> Iterator[tuple[Move, Member | NoNearClass]]:
        """Answers the waiting tasks, and yields each set that is done.

        The caller must put each outcome in the rows before it takes the next.
        """
        answers: list[tuple[_Turn, Compare | Mark | None]] = []
        end = time.monotonic() + STEP_SECONDS
        for turn, known in () if must_pause() else self._errands.reports():
            if self._turns.get(turn.move.set) is not turn:
                continue
            step = self._chooser.choose(known) if isinstance(known, Known) else known
            if isinstance(step, Compare | Mark):
                answers.append((turn, step))
            else:
                answers.append((self._remove(turn.move.set), None))
                yield turn.move, step
            if must_pause() or time.monotonic() > end:
                break
        if answers:
            self._loop.call_soon_threadsafe(_resume, answers)
            self._hurried_until = time.monotonic() + _HURRIED_SECONDS

    def _remove(self, name: str) -> _Turn:
        turn = self._turns.pop(name)
        self._weight -= turn.weight
        return turn

    async def _place_each(self, turns: list[_Turn]) -> None:
        async with asyncio.TaskGroup() as tasks:
            for turn in turns:
                if self._turns.get(turn.move.set) is turn:
                    turn.task = tasks.create_task(self._place(turn))
            turns.clear()

    async def _place(self, turn: _Turn) -> None:
        move, points = turn.move, turn.bucket.points
        fitting = (room for most, room in self._rooms.items() if points <= most)
        try:
            async with next(fitting, self._room_for_larger):
                if read := await self._arithmetic.read(move, turn.bucket):
                    await self._work_out(turn, Known(move, turn.bucket, read))
                    return
            failure = move.no_class("changed", _CHANGED)
        except Error as error:
            if error.code in (Code.UNAVAILABLE, Code.INCOMPATIBLE_STATE):
                raise
            failure = move.no_class(error.code, error.message)
        except Exception:
            log.exception("set %s could not be given a near class", quote(move.set))
            failure = move.no_class(Code.INTERNAL)
        self._errands.report([(turn, failure)])

    async def _work_out(self, turn: _Turn, known: Known) -> None:
        arithmetic, (shape, size, _) = self._arithmetic, known.read
        while step := await self._ask(turn, known):
            if isinstance(step, Compare):
                comparison = await arithmetic.compare((step.representative, shape.packed), size)
                _PAIRS[comparison.congruent].inc()
                known.comparisons[step.name] = comparison
            else:
                marks = (arithmetic.mark(each, size) for each in step.packed.values())
                known.marks.update(zip(step.packed, await asyncio.gather(*marks), strict=True))

    def _ask(self, turn: _Turn, known: Known) -> asyncio.Future[Compare | Mark | None]:
        """Asks the table's thread for the next step. None means that the set is done."""
        turn.answer = self._loop.create_future()
        self._errands.report([(turn, known)])
        return turn.answer


def _resume(answers: list[tuple[_Turn, Compare | Mark | None]]) -> None:
    for turn, step in sorted(answers, key=lambda each: each[0].bucket):
        if turn.answer and not turn.answer.done():
            turn.answer.set_result(step)
