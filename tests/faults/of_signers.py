"""Faults of what a signer knows: the sets that wait, the changes and the homes."""

import time

from tests.faults.launcher import SLOW
from tests.faults.of_topics import stop_all
from tests.faults.run import USUAL_WORKERS
from tests.support.deployment import eventually, patiently
from tests.support.snapshots import expire, safe_offsets

_WATCH_SECONDS = 4.5
"""The margin of retention is measured twice in this time."""


def slow_set(run):
    """One set waits while the others go on, and then its signer is killed."""
    run.await_ready()
    (stall := run.deployment.folder / SLOW).touch()
    name = run.traffic.add_large_set(0, SLOW)
    _watch_margin(run)
    home = run.traffic.home_of(name)
    url = patiently(run.cluster.owners, run.names.signer_group, run.names.changes)[home]
    (owner,) = (each for each, worker in run.workers.items() if url.endswith(f":{worker.port}"))
    run.kill(owner)
    run.start(owner)
    run.await_ready()
    _watch_margin(run)
    stall.unlink()
    (logged,) = run.traffic.events[name]
    eventually(lambda: safe_offsets(run.deployment).get(0, 0) > logged.offset, 120)


def changes_lost(are_expired, run):
    """Before any signer has read them. Some are of sets that never change again."""
    stop_all(run)
    run.start("first", roles="fold", tolerance=None)
    name = run.traffic.add_large_set(0)
    run.traffic.add_set()
    run.await_ready()
    with run.traffic.paused():
        eventually(lambda: run.workers["first"].get(f"/sets/{name.replace(' ', '%20')}")[0] == 200)
        run.terminate("first")
    if are_expired:
        expire(run.deployment, topic=run.names.changes)
    else:
        run.delete_topics(run.names.changes)
    run.start(*USUAL_WORKERS)
    run.await_ready()


def changes_deleted_under_workers(run):
    run.await_ready()
    run.traffic.add_large_set(0)
    time.sleep(run.rng.uniform(0, 1))
    run.delete_topics(run.names.changes)
    run.await_answer()


def homes_lost(run):
    """With the changes the group's offsets go too, and only the moves show what has happened."""
    names, has_moves = run.names, run.has_catalog or run.has_near
    with run.traffic.paused():
        run.audit.everything()
        stop_all(run)
    run.delete_topics(names.homes, *[names.changes] * (has_moves and run.rng.random() < 0.5))
    run.start(*USUAL_WORKERS)
    run.await_problem(names.homes, "deleted and made again", "`congruo reset`")
    stop_all(run)
    reset = run.deployment.congruo("reset")
    assert reset.returncode == 0, reset.stderr
    if not run.audit.expired:
        # The log is folded afresh, which sets its bad events aside again.
        run.delete_topics(names.dead_letters)
    run.start(*USUAL_WORKERS)
    run.await_ready()


def _watch_margin(run):
    until = time.monotonic() + _WATCH_SECONDS
    while time.monotonic() < until:
        time.sleep(0.5)
        run.audit.margin()
