"""Faults of Kafka itself."""

import signal
from contextlib import contextmanager

import pytest

import congruo


def restart(run):
    """Every node, by SIGTERM or by `kill -9`, in the middle of the workers' commits."""
    run.await_ready()
    run.brokers.stop(patience=run.rng.choice([0, 10]))
    # Asked carelessly, this would make librdkafka abort the process when the brokers return.
    with pytest.raises(congruo.Error, match="does not answer"):
        run.cluster.owners()
    run.brokers.start()
    run.await_answer()


def worker_before_broker(run):
    name = run.victim()
    run.brokers.stop()
    # With no broker to commit to or to leave, SIGTERM must still be in time.
    run.terminate(name)
    run.start(name)
    for each in run.workers:
        run.await_problem("does not answer", "CONGRUO_BOOTSTRAP_SERVERS", of=each)
    run.brokers.start()
    run.await_answer()


def kill_leader(run):
    with _leader(run) as node:
        run.brokers.stop(node)
        run.await_answer()
        run.brokers.start(node)


def freeze_leader(run):
    """Its connections stay open and silent, as when the network has cut it off."""
    with _leader(run) as node:
        process = run.brokers.nodes[node].child.process
        process.send_signal(signal.SIGSTOP)
        run.await_answer()
        process.send_signal(signal.SIGCONT)


@contextmanager
def _leader(run):
    """Of a partition of the points, of the changelog, or of the groups or transactions."""
    run.await_ready()
    names = [run.names.points, run.names.sketches, "__consumer_offsets", "__transaction_state"]
    yield run.brokers.settle()[run.rng.choice(names)].partitions[0].leader
    run.brokers.settle()
