"""Faults of the network between one worker and Kafka."""

import signal

from tests.faults.launcher import STEPS
from tests.support.deployment import eventually


def one_way_cut(direction, run):
    """The worker goes on running. Either Kafka does not hear it, or it does not hear Kafka."""
    name, proxies = run.victim(), run.brokers.proxies
    run.terminate(name)
    run.start(name, bootstrap_servers=",".join(proxy.address for proxy in proxies))
    run.await_ready()
    # It is held still for a moment, so that the cut can fall between two steps of a commit.
    if step := run.rng.choice([None, *STEPS]):
        run.spring_trap(name, step, signal.SIGSTOP)
    for proxy in proxies:
        proxy.cut(direction)
    run.signal(name, signal.SIGCONT)

    run.await_problem("does not answer", of=name)
    eventually(lambda: run.owners() == set(run.workers) - {name}, 120)
    run.await_answer()
    lose = run.rng.random() < 0.5
    for proxy in proxies:
        proxy.mend(lose)
    run.await_ready()
    run.await_answer()
    # Only one worker may use the proxies at the next cut.
    run.terminate(name)
    run.start(name)
