"""Faults in the commits of the signer and of the near stage."""

import signal

from tests.faults.launcher import STEPS
from tests.support.deployment import eventually, patiently


def kill_at(trap, run):
    name = run.victim()
    run.spring_trap(name, trap, signal.SIGKILL)
    run.kill(name)
    run.start(name)


def freeze_at(trap, run):
    """It wakes after the other worker has taken over its sets and classes."""
    name, names = run.victim(), run.names
    run.spring_trap(name, trap, signal.SIGSTOP)
    run.signal(name, signal.SIGSTOP)
    frozen = run.workers.pop(name)
    group = names.near_group if trap.startswith("near") else names.signer_group
    eventually(lambda: len(patiently(run.cluster.members, group)) == len(run.workers))
    run.await_ready()
    run.audit.everything()
    run.workers[name] = frozen
    run.signal(name, signal.SIGCONT)


def at_any_step(fault, table, run):
    fault(f"{table}-{run.rng.choice(list(STEPS))}", run)
