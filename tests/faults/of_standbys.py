"""An owner is away but still in its group, so that only a standby can answer for it."""

import signal
from contextlib import contextmanager

from tests.faults.launcher import LAGGING, STEPS
from tests.faults.traffic import STEADY
from tests.support.catalog import metric
from tests.support.damage import damage
from tests.support.deployment import eventually

_SESSION_MS = 120_000


def stand_in(run):
    with _patient_owner(run) as (owner, standby):
        _answer_without(run, owner, standby)


def lagging(run):
    """The standby has not followed for a while, and what it has yet to read is being compacted."""
    flag, changelog = run.deployment.folder / LAGGING, run.names.sketches
    with _patient_owner(run) as (owner, standby):
        flag.touch()
        run.deployment.configure(
            changelog, {"segment.ms": "200", "min.cleanable.dirty.ratio": "0.0"}
        )
        run.traffic.add_set()
        for _ in range(3):
            run.await_answer()
        _answer_without(run, owner, standby)
        run.deployment.configure(changelog, {"segment.ms": "604800000"})
        flag.unlink()


def damaged(run):
    """Its files are damaged while it runs. It has just started, so it has cached few of them."""
    with _patient_owner(run) as (owner, standby):
        run.terminate(standby)
        run.start(standby)
        run.await_ready()
        for path in (run.workers[standby].state_dir / "sketches").glob("*.sst"):
            damage(path, run.rng)
        _answer_without(run, owner, standby)


@contextmanager
def _patient_owner(run):
    """Its name and the other worker's. Meanwhile its session is longer than any fault."""
    owner = run.victim()
    (standby,) = set(run.workers) - {owner}
    run.terminate(owner)
    run.start(owner, kafka_session_timeout_ms=_SESSION_MS)
    run.await_ready()
    yield owner, standby
    run.await_ready()
    run.terminate(owner)
    run.start(owner)


def _answer_without(run, owner, standby):
    """The owner freezes at any step of a commit. The next audit checks what was answered."""
    before = metric(run.workers[standby], "congruo_standby_answers_total")
    run.spring_trap(owner, run.rng.choice(list(STEPS)), signal.SIGSTOP)
    run.traffic.add_set()

    def is_answered():
        # The owner still has some partitions of the requests too.
        partitions = range(run.cluster.topic(run.names.requests).partitions)
        for partition in partitions:
            for name in run.traffic.sets:
                run.traffic.ask(partition=partition, type="sign", set=name)
        asked = {run.traffic.ask(partition=p, type="sign", set=STEADY) for p in partitions}
        done = eventually(lambda: asked - run.audit.unanswered())
        return any(run.audit.answers[each]["status"] == "ok" for each in done)

    eventually(is_answered)
    answers = metric(run.workers[standby], "congruo_standby_answers_total") - before
    assert answers and len(run.cluster.members(run.names.fold_group)) == 2
    run.tally["answers of standbys"] += int(answers)
    run.signal(owner, signal.SIGCONT)
