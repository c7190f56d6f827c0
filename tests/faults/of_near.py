"""Faults in the commits of the near stage's two tables."""

import signal

from tests.faults.launcher import STEPS, TABLES
from tests.support.deployment import eventually, patiently


def _trap(run):
    return f"{run.rng.choice(TABLES)}-{run.rng.choice(list(STEPS))}"


def kill_in_commit(run):
    name = run.victim()
    run.spring_trap(name, _trap(run), signal.SIGKILL)
    run.kill(name)
    run.start(name)


def freeze_in_commit(run):
    """It wakes after the other worker has taken over its sets and classes."""
    name, names = run.victim(), run.names
    run.spring_trap(name, _trap(run), signal.SIGSTOP)
    run.signal(name, signal.SIGSTOP)
    frozen = run.workers.pop(name)
    run.await_ready()
    eventually(lambda: len(patiently(run.cluster.members, names.near_group)) == len(run.workers))
    run.audit.everything()
    run.workers[name] = frozen
    run.signal(name, signal.SIGCONT)
