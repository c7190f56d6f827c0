"""Traps that freeze a process just before a write, and kill it just after. See `launcher`.

Run as a script, with the catalog's module as its argument, it is that process with its trap.
"""

import os
import runpy
import signal
import sys
from contextlib import contextmanager, nullcontext
from pathlib import Path

TRAPS = SIGNING, SIGNATURE, CLASS = "late-signer-commit", "late-signature", "late-class"
"""A signer freezes before its transaction, or just after its fence; a catalog before its own."""


@contextmanager
def _trap(name):
    trap = Path(os.environ["CONGRUO_STATE_DIR"]).with_name(name)
    try:
        trap.unlink()
    except FileNotFoundError:
        yield False
        return
    signal.raise_signal(signal.SIGSTOP)
    try:
        yield True
    finally:
        signal.raise_signal(signal.SIGKILL)


def _has_signature(records):
    return any(record.topic.endswith(".signatures") for record in records)


def set_traps():
    from congruo_service.catalog import child
    from congruo_service.state.task import Task
    from congruo_service.state.transactions import Transactions

    commit, publish = Task.commit, Transactions.publish

    def late_commit(self):
        with _trap(SIGNING) if _has_signature(self._output.records) else nullcontext():
            commit(self)

    def late_publish(self, records):
        with _trap(SIGNATURE) if _has_signature(records) else nullcontext() as is_sprung:
            publish(self, records)
            if is_sprung:
                self.commit()

    Task.commit, Transactions.publish = late_commit, late_publish
    child.PROGRAM = ("-P", __file__, child.PROGRAM[-1])


def _run_catalog():
    from congruo_service.catalog.app import Catalog
    from congruo_service.catalog.transactions import Transactions

    original, start = Transactions.commit, Transactions.__init__

    def commit(self, changes):
        with _trap(CLASS):
            return original(self, changes)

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
