"""Faults of two bridges that share a topic of changing rows.

They have a prefix of their own on the run's brokers, so that their points can be audited alone.
"""

import shutil
import signal
from collections import Counter, defaultdict
from contextlib import contextmanager

from tests.faults import launcher, of_brokers
from tests.faults.expected import require
from tests.faults.run import QUICK, Run
from tests.support.bridge import encoded, new_topic, points, reasons_in, sets_in, start_bridge
from tests.support.deployment import eventually

_KEYS, _SETS = 40, 5


def kill(run):
    """After any step of a commit, and perhaps with its disk."""
    with _bridges(run) as bridges:
        name = bridges.trap(signal.SIGKILL)
        state = bridges.run.workers[name].state_dir
        bridges.run.kill(name)
        if run.rng.random() < 0.5:
            shutil.rmtree(state)
        bridges.start(name)


def freeze(run):
    """It wakes in mid-commit, after the other has bridged past it."""
    with _bridges(run) as bridges:
        name = bridges.trap(signal.SIGSTOP)
        bridges.change()
        bridges.audit()
        bridges.run.signal(name, signal.SIGCONT)


def restart_brokers(run):
    with _bridges(run) as bridges:
        bridges.change()
        of_brokers.restart(run)


@contextmanager
def _bridges(outer):
    folder = outer.deployment.folder / f"bridges-{outer.rng.getrandbits(32):x}"
    with Run(outer.cluster.settings.bootstrap_servers, folder, outer.rng.random()) as run:
        bridges = _Bridges(run)
        yield bridges
        bridges.change()
        bridges.audit()
        run.check_logs()
        outer.tally["bridged records"] += bridges.records


class _Bridges:
    def __init__(self, run):
        self.run, self.records = run, 0
        self._rows, self._bad = {}, Counter()
        self._topic = new_topic(run.deployment, partitions=2)
        self._producer = run.deployment.producer(enable_idempotence=True)
        for name in ("first", "second"):
            self.start(name)
        self.change()
        eventually(lambda: all(run.problems(name) == {} for name in run.workers), 180)

    def start(self, name):
        self.run.workers[name] = start_bridge(
            self.run.deployment, self._topic, name=name, program=[launcher.__file__], **QUICK
        )

    def trap(self, number):
        name, step = (self.run.rng.choice(sorted(of)) for of in (self.run.workers, launcher.STEPS))
        self.run.spring_trap(name, step, number, meanwhile=self.change)
        return name

    def change(self):
        rng = self.run.rng
        for _ in range(20):
            key, set_id = rng.randrange(_KEYS), f"set-{rng.randrange(_SETS)}"
            row = {"set_id": set_id, "x": rng.randrange(4), "y": self.records}
            row = rng.choices([row, None, row | {"x": "NaN"}], [16, 3, 1])[0]
            self._producer.produce(self._topic, encoded(row), encoded({"id": key}))
            self._rows[key], self.records = row, self.records + 1
            if row and row["x"] == "NaN":
                self._rows[key] = None
                self._bad[set_id] += 1
        assert self._producer.flush(120) == 0

    def audit(self):
        deployment, expected = self.run.deployment, defaultdict(Counter)
        for row in filter(None, self._rows.values()):
            expected[row["set_id"]] += points((row["x"], row["y"]))

        def is_right():
            sets = sets_in(deployment)
            require(sets.rejected <= self._bad, f"{sets.rejected} were rejected, not {self._bad}")
            return sets.contents == expected and sets.rejected == self._bad

        eventually(is_right, 180, lambda: f"{sets_in(deployment).held} is not {expected}")
        # They commit together, but each partition hears of that by itself.
        eventually(lambda: len(reasons_in(deployment)) == self._bad.total())
