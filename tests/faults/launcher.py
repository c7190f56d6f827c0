"""Runs the real worker, with a trap after each step of a commit or of a snapshot.

A trap is a file beside the state directory, named for its step, that holds a signal's number. The
worker removes it and sends itself that signal.
CONGRUO_TEST_MUTANT names a deliberate fault to build in.
"""

import asyncio
import os
import threading
from pathlib import Path

from congruo_service.cli.main import main
from congruo_service.fold.standby import Standby
from congruo_service.kafka import clients
from congruo_service.queries import fetch_pieces
from congruo_service.settings import ClientSettings
from congruo_service.signer.outputs import Outputs
from congruo_service.signer.processor import Signer
from congruo_service.signer.table import HomeTable
from congruo_service.snapshots.reader import Sets
from congruo_service.snapshots.writer import Writer
from congruo_service.state.standbys import Standbys
from congruo_service.state.store import Store
from congruo_service.state.task import Task
from congruo_service.state.transactions import Transactions

STEPS = {
    "begin": (Transactions, "begin"),
    "rows": (Transactions, "write"),
    "checkpoint": (Transactions, "write_checkpoints"),
    "fence": (Transactions, "fence"),
    "publish": (Transactions, "publish"),
    "commit": (Transactions, "commit"),
    "local-copy": (Store, "write"),
    "all": (Task, "commit"),
}
SNAPSHOT_STEPS = {
    "manifest": (Writer, "write_manifests"),
    "chunk": (Writer, "write_runs"),
    "snapshot": (Writer, "write"),
}
FORGETTING_STEPS = _DECIDING, _DROPPING, _UNSAVING = "deciding", "dropping", "unsaving"
"""A signer has found sets to be empty; the folds have dropped them; their snapshots are gone."""

TABLES = ("signer", "near")
"""Each has traps of its own, named `<table>-<step>`. The plain ones catch any other table."""

SLOW = "slow"
"""While a file of this name is beside the workers' folders, sets named so cannot be saved."""
LAGGING = "lagging"
"""While one of this name is, standbys read nothing until they are asked."""


def spring(name):
    trap = Path(os.environ["CONGRUO_STATE_DIR"]).with_name(name)
    if trap.exists():
        number = int(trap.read_text())
        trap.unlink()
        os.kill(os.getpid(), number)


def set_trap(step, owner, method):
    original = getattr(owner, method)

    def trapped(self, *arguments):
        outcome = original(self, *arguments)
        if step == "publish":
            if not any(arguments):
                return outcome
            # So that a reader of aborted records gets them.
            with clients.trying_to("publish"):
                self._producer.flush(self.seconds)
        table = threading.current_thread().name
        spring(f"{table}-{step}" if table in TABLES else step)
        return outcome

    setattr(owner, method, trapped)


def set_signers_traps():
    forget, forgotten, save = fetch_pieces.forget, Outputs.forgotten, Sets.save

    async def trapped_forget(router, rows, names):
        if names:
            spring(f"signer-{_DECIDING}")
        await forget(router, rows, names)
        if names:
            spring(f"signer-{_DROPPING}")

    async def slow_save(self, name, *rest):
        stall = Path(os.environ["CONGRUO_STATE_DIR"]).parent.with_name(SLOW)
        while name.startswith(SLOW) and stall.exists():
            await asyncio.sleep(0.1)
        return await save(self, name, *rest)

    fetch_pieces.forget, Sets.save = trapped_forget, slow_save
    Outputs.forgotten = lambda *given: spring(f"signer-{_UNSAVING}") or forgotten(*given)


def let_standbys_lag():
    catch_up = Standbys.catch_up

    def unless_lagging(*arguments):
        if not Path(os.environ["CONGRUO_STATE_DIR"]).parent.with_name(LAGGING).exists():
            yield from catch_up(*arguments)

    Standbys.catch_up = unless_lagging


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


def output_before_the_fence():
    fence, publish = Transactions.fence, Transactions.publish

    def publish_and_fence(self, records):
        publish(self, records)
        with clients.trying_to("publish"):
            self._producer.flush(self.seconds)
        fence(self, self.offsets)

    Transactions.fence = lambda self, offsets: setattr(self, "offsets", offsets)
    Transactions.publish = publish_and_fence


def offsets_past_waiting_sets():
    Signer.finished = lambda self, partition: self.positions[partition]


def no_sweep_for_lost_changes():
    HomeTable.resume_at = lambda _self, _partition, checkpoint, source, held: (
        max(checkpoint.next_offset, held.start) if checkpoint.input_topic_id == source.id else 0
    )


def stale_standby():
    Standby._fold = lambda *_: None


def forgotten_moves():
    """A new owner does not start the moves that were under way."""
    from congruo_service.near.classifier import Classifier

    Classifier._resume = lambda *_: None


MUTANTS = {
    "checkpoint-outside": checkpoint_outside_the_transaction,
    "no-fence": no_fence,
    "early-output": output_before_the_fence,
    "hasty-offsets": offsets_past_waiting_sets,
    "no-sweep": no_sweep_for_lost_changes,
    "stale-standby": stale_standby,
    "forgotten-moves": forgotten_moves,
    "unfenced-catalog": lambda: None,  # The catalog's own process builds it in.
}

if __name__ == "__main__":
    if mutant := os.environ.get("CONGRUO_TEST_MUTANT"):
        MUTANTS[mutant]()
    for step, place in (STEPS | SNAPSHOT_STEPS).items():
        set_trap(step, *place)
    set_signers_traps()
    let_standbys_lag()
    import late_writes  # As a script, this file finds only those beside it.

    late_writes.set_traps()
    main()
