"""A job's process. It does one job after another, until its input closes."""

import os
import pickle
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO

from congruo import Error
from congruo.protocol.passes import Reading, Task
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch import runs
from congruo_service.processes import messages

_NICENESS = 5


def main() -> None:
    os.nice(_NICENESS)
    with suppress(OSError):  # If memory runs out, Linux is to end this process, not the worker.
        Path("/proc/self/oom_score_adj").write_text("1000")
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    with suppress(EOFError, BrokenPipeError):
        while True:
            messages.send(answers, _last_word(pickle.load(requests), requests, answers))


def _last_word(
    job: messages.Start | messages.Call, requests: IO[bytes], answers: IO[bytes]
) -> object:
    try:
        if isinstance(job, messages.Call):
            return job.work()
        task = Task(job.algorithm(*job.sets))
        while readings := task.advance():
            places = dict.fromkeys(job.sets.index(each) for each, _ in readings)
            messages.send(answers, messages.Wanted(list(places)))
            _take_pass(job.sets, readings, requests)
            del readings  # The tallies may be large, and the algorithm may be done with them.
        return task.outcome()
    except Error as error:
        return error
    except Exception:
        return messages.Fault(traceback.format_exc())


def _take_pass(sets: list[SketchedSet], readings: list[Reading], requests: IO[bytes]) -> None:
    """Reads to the end of the pass whatever happens, since the worker listens only then."""
    arriving = iter(lambda: pickle.load(requests), None)
    try:
        for place, entries in arriving:
            for batch in runs.decode(entries):
                for each, tally in readings:
                    if each is sets[place]:
                        tally.absorb(batch)
    finally:
        for _ in arriving:
            pass


if __name__ == "__main__":
    main()
