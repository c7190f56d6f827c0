"""The worker's end of one job's process."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple, cast

from congruo import Code, Error
from congruo.points.batch import Batch
from congruo.protocol.driver import LocalSet
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch import runs
from congruo_service.local.process import dying_with_parent
from congruo_service.processes import messages


class JobProcess:
    """Make it on the main thread: Linux ends it with the thread that started it."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            # With -P, no file in the working directory can stand in for a module.
            dying_with_parent(sys.executable, "-P", "-m", __package__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            # Ctrl-C then reaches the worker alone.
            start_new_session=True,
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._output = cast(IO[bytes], self._process.stdout)
        self.is_between_jobs = True

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def send(self, message: object) -> None:
        with self._talking():
            messages.send(self._input, message)

    def ask(self, message: object) -> Any:
        """Blocks until the process wants a pass or has an outcome. Raises the job's failure."""
        self.send(message)
        with self._talking():
            heard = pickle.load(self._output)
        if isinstance(heard, messages.Fault):
            raise RuntimeError(f"in a job's process: {heard.traceback}")
        self.is_between_jobs = not isinstance(heard, messages.Wanted)
        if isinstance(heard, Error):
            raise heard
        return heard

    def kill(self) -> None:
        """A thread that waits on it then gets an error."""
        self._process.kill()

    def reap(self) -> None:
        self._process.wait()
        with suppress(OSError):
            self._input.close()
        self._output.close()

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the job's process ended with status {self._process.wait()}; if memory ran out, "
                "give the worker more, or lower CONGRUO_JOB_MEMORY_MIB",
            ) from None


class _Forwarder(NamedTuple):
    process: JobProcess
    place: int

    def absorb(self, batch: Batch) -> None:
        self.process.send(messages.Points(self.place, runs.encode(batch)))


class RemoteTask:
    """As `Task`, with the algorithm in the process. Its calls block."""

    def __init__(
        self,
        process: JobProcess,
        algorithm: Callable[..., Algorithm[Any]],
        sets: Sequence[SketchedSet],
    ) -> None:
        self._process, self._sets = process, sets
        # An inline set goes whole, since its source has the order of its points.
        sent = {
            each: each if isinstance(each, LocalSet) else messages.PipedSet(each.name, each.sketch)
            for each in sets
        }
        self._to_send: messages.Start | None = messages.Start(algorithm, [sent[x] for x in sets])
        process.is_between_jobs = False

    def advance(self) -> list[Reading]:
        process = self._process
        self._to_send, self._heard = None, process.ask(self._to_send)
        places = self._heard.places if isinstance(self._heard, messages.Wanted) else ()
        return [Reading(self._sets[n], _Forwarder(process, n)) for n in places]

    def outcome(self) -> Any:
        return self._heard
