"""The near stage's table with no broker: a real store, event loop and job processes."""

import asyncio
import json
import threading
import time
from collections import Counter
from contextlib import ExitStack
from fractions import Fraction
from types import SimpleNamespace

from congruo.points.batch import joined
from congruo.sketch import runs
from congruo.tolerance.shape import unpacked_entries
from congruo_schemas.near import NearMember
from congruo_service.classes.moves import Bucket, Move
from congruo_service.kafka.names import Names
from congruo_service.near.arithmetic import Arithmetic
from congruo_service.near.classifier import Classifier
from congruo_service.near.grouping import Grouping
from congruo_service.near.rows import CELL_PREFIX_BYTES, NearRows
from congruo_service.processes.pool import ProcessPool
from congruo_service.processes.runner import Runner
from congruo_service.runtime.executor import Executor
from congruo_service.state.processor import Output
from congruo_service.state.store import Store
from tests.support import near

NAMES = Names("test")


class Record(bytes):
    """What the table reads of a message."""

    place = 0

    def value(self):
        return bytes(self)

    def partition(self):
        return self.place

    def offset(self):
        return 0

    def error(self):
        return None


def carried(points, label=None):
    """A move's fields for a set of these points, each taken as it prints."""
    entries = [(tuple(Fraction(str(x)) for x in point), 1, label) for point in points]
    bucket = Bucket(len(points[0]), len(points))
    return {"bucket": bucket, "points": runs.encode(joined([entries]))}


class Table(ExitStack):
    def __init__(self, folder, tolerance=near.T, reflect=False, job_time_seconds=3600):
        super().__init__()
        loop, pool = asyncio.new_event_loop(), ProcessPool(2048)
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        self.callback(loop.close)
        self.callback(thread.join)
        self.callback(lambda: asyncio.run_coroutine_threadsafe(_stop(pool), loop))
        settings = SimpleNamespace(job_time_seconds=job_time_seconds, job_wait_seconds=60)
        runner = Runner(pool, settings)
        self.context = SimpleNamespace(loop=loop, executor=Executor(), runner=runner)
        self.grouping = Grouping(tolerance=Fraction(tolerance), reflect=reflect)
        self.store = Store(folder / "state", "changelog", hot_prefix_bytes=CELL_PREFIX_BYTES)
        self.callback(self.store.close)
        self.published, self._numbers, self._waiting = [], Counter(), []
        self._classifier = None
        self.restart()
        self.callback(lambda: self._classifier.close())

    def restart(self):
        """As a new owner, which has only what was committed."""
        if self._classifier is not None:
            self._classifier.close()
        self._output = Output({NAMES.near_state: 1 << 20})
        arithmetic = Arithmetic(self.context, self.grouping)
        self._classifier = Classifier(self.store, self._output, NAMES, arithmetic, 0)
        self._classifier.positions.update({0: 0, 1: 0})

    def change(self, name, **fields):
        """The set's next move, in partition 0."""
        self._numbers[name] += 1
        number = self._numbers[name]
        move = Move(set=name, number=number, hands_over=number == 1, partition=0, **fields)
        self.send(move.to_bytes(), 0)

    def send(self, value, partition):
        self._waiting.append(record := Record(value))
        record.place = partition

    def settled(self, *names, timeout=120):
        """Each set's outcome, once these, or by default all, have no move under way."""
        deadline, placing = time.monotonic() + timeout, self._classifier.placing
        while True:
            del self._waiting[: self._classifier.process(self._waiting, 1 << 20)]
            self._commit()
            if not (self._waiting or (any(map(placing.move_of, names)) if names else placing)):
                return dict(self.published)
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def representative(self, name):
        rows = NearRows(self.store, 0)
        packed = rows.representative(0, name, rows.near_class(0, name).chunks)
        entries = (entry for batch in unpacked_entries(packed) for entry in batch)
        return [(point, label) for point, count, label in entries for _ in range(count)]

    def _commit(self):
        if len(self._classifier):
            self.store.write(self._classifier.drain(), {})
        for each in self._output.records:
            if each.topic == NAMES.near_moves:
                self.send(each.value, each.partition)
            elif each.value:
                fields = NearMember.model_validate_json(each.value).model_dump(by_alias=True)
                assert json.loads(each.value) == fields
                self.published.append((each.key.decode(), json.loads(each.value)))
            else:
                self.published.append((each.key.decode(), dict(each.headers)["reason"].decode()))
        self._output.clear()


async def _stop(pool):
    if others := asyncio.all_tasks() - {asyncio.current_task()}:
        await asyncio.wait(others, timeout=30)
    pool.close()
    asyncio.get_running_loop().stop()
