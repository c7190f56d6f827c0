"""Runs the real worker, with a trap after each step of a commit or of a snapshot.

A trap is a file beside the state directory, named for its step, that holds a signal's number. The
worker removes it and sends itself that signal.
CONGRUO_TEST_MUTANT names a deliberate fault to build in.
"""

import os
import threading
from pathlib import Path

from congruo_service.jobs.late_signatures import LateSignatures

from congruo_service.cli.main import main
from congruo_service.kafka import clients
from congruo_service.settings import ClientSettings
from congruo_service.snapshots.writer import Writer
from congruo_service.state.store import Store
from congruo_service.state.task import Task
from congruo_service.state.transactions import Transactions

STEPS = {
    "begin": (Transactions, "begin"),
    "rows": (Transactions, "write"),
    "checkpoint": (Transactions, "write_checkpoints"),
    "fence": (Transactions, "fence"),
    "commit": (Transactions, "commit"),
    "local-copy": (Store, "write"),
    "all": (Task, "commit"),
}
SNAPSHOT_STEPS = {
    "manifest": (Writer, "write_manifests"),
    "chunk": (Writer, "write_runs"),
    "snapshot": (Writer, "write"),
}


TABLES = ("near", "near dispatcher")
"""Each has traps of its own, named `<table>-<step>`. The plain ones catch any table."""


def set_trap(trap, owner, method, table=None):
    original = getattr(owner, method)

    def trapped(*arguments):
        outcome = original(*arguments)
        if table in (None, threading.current_thread().name) and trap.exists():
            number = int(trap.read_text())
            trap.unlink()
            os.kill(os.getpid(), number)
        return outcome

    setattr(owner, method, trapped)


def checkpoint_outside_the_transaction():
    original = Transactions.write_checkpoints
    plain = clients.producer(ClientSettings.load())

    def write_checkpoints(self, checkpoints):
        transactional, self._producer = self._producer, plain
        try:
            transactional.flush(clients.TIMEOUT_SECONDS)
            return original(self, checkpoints)
        finally:
            self._producer = transactional

    Transactions.write_checkpoints = write_checkpoints


def no_fence():
    Transactions.fence = lambda *_: None


def no_signature_check():
    LateSignatures.note = lambda _self, _record, pending: pending.finish()


def forgotten_moves():
    """A new owner does not start the moves that were under way."""
    from congruo_service.near.classifier import Classifier

    Classifier._resume = lambda *_: None


MUTANTS = {
    "checkpoint-outside": checkpoint_outside_the_transaction,
    "no-fence": no_fence,
    "forgotten-moves": forgotten_moves,
    "no-signature-check": no_signature_check,
    "unfenced-catalog": lambda: None,  # The catalog's own process builds it in.
}

if __name__ == "__main__":
    if mutant := os.environ.get("CONGRUO_TEST_MUTANT"):
        MUTANTS[mutant]()
    for step, place in (STEPS | SNAPSHOT_STEPS).items():
        set_trap(Path(os.environ["CONGRUO_STATE_DIR"]).with_name(step), *place)
    for table in TABLES:
        for step, place in STEPS.items():
            trap = Path(os.environ["CONGRUO_STATE_DIR"]).with_name(f"{table}-{step}")
            set_trap(trap, *place, table)
    import late_writes  # As a script, this file finds only those beside it.

    late_writes.set_traps()
    main()
