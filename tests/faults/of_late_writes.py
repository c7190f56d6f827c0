"""A signer or a catalog writes after its successor has, and is killed at once."""

import signal
import time

import psutil

from tests.faults import late_writes
from tests.support.catalog import catalog_process
from tests.support.deployment import eventually


def late_write(trap, run):
    """The sets that it writes about never change again, so nothing else could hide the harm."""
    name, traffic = run.victim(), run.traffic
    worker, first_new = run.workers[name], len(traffic.sets)
    with traffic.paused():
        run.audit.everything()
        is_signer = trap != late_writes.CLASS
        writer = psutil.Process(worker.process.pid) if is_signer else catalog_process(worker)
        worker.state_dir.with_name(trap).touch()
        # Their ids decide who owns them, so it may take several.
        eventually(lambda: _add_sets_until_stopped(traffic, writer))
        run.signal(name, signal.SIGSTOP)
        del run.workers[name]
        for each in traffic.sets[first_new:]:
            traffic.send(each, 0, "insert", [(-5, -7)])
        run.audit.everything()
        writer.resume()
        eventually(lambda: writer.status() == psutil.STATUS_ZOMBIE)
        worker.stop(patience=0)
        run.start(name)
        run.await_ready()
        run.audit.everything()


def _add_sets_until_stopped(traffic, writer):
    traffic.add_set()
    time.sleep(0.3)
    return writer.status() == psutil.STATUS_STOPPED
