"""Traps that freeze a process just before a write, and kill it just after. See `launcher`.

Run as a script, with the catalog's module as its argument, it is that process with its trap.
"""

import os
import runpy
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

SIGNATURE, CLASS = "late-signature", "late-class"


@contextmanager
def _trap(name):
    trap = Path(os.environ["CONGRUO_STATE_DIR"]).with_name(name)
    try:
        trap.unlink()
    except FileNotFoundError:
        yield
        return
    signal.raise_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        signal.raise_signal(signal.SIGKILL)


def set_traps():
    from congruo_service.catalog import child
    from congruo_service.kafka.publisher import Publisher

    original = Publisher.attempt

    async def attempt(self, topic, records):
        if not (records and topic.endswith(".signatures")):
            return await original(self, topic, records)
        with _trap(SIGNATURE):
            return await original(self, topic, records)

    Publisher.attempt = attempt
    child.PROGRAM = ("-P", __file__, child.PROGRAM[-1])


def _run_catalog():
    from congruo_service.catalog.app import Catalog
    from congruo_service.catalog.transactions import Transactions

    original, start = Transactions.commit, Transactions.__init__

    def commit(self, writes):
        if not writes[0].topic.endswith(".catalog-moves"):
            return original(self, writes)
        with _trap(CLASS):
            return original(self, writes)

    def start_unfenced(self, settings, identity, *rest):
        start(self, settings, f"{identity}.{os.getpid()}", *rest)

    Transactions.commit = commit
    # It would end by itself when it wakes, before the write could be tried.
    Catalog._check_awake = lambda _: None
    if os.environ.get("CONGRUO_TEST_MUTANT") == "unfenced-catalog":
        Transactions.__init__ = start_unfenced
    runpy.run_module(sys.argv[1], run_name="__main__")


if __name__ == "__main__":
    _run_catalog()
