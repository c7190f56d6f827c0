"""The longest wait for a request, with 50,000 sets, while workers are killed and restarted."""

import json
import signal
import threading
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import count

import congruo
from congruo_service.local.process import LOOPBACK
from tests.bench import load, report
from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.events import event

SETS, PARTITIONS, TARGET_SECONDS = 50_000, 4, 2
USUAL = {"kafka_session_timeout_ms": 10_000}


def main():
    waits = {"kill -9, over HTTP": [], "a rolling restart, on the topic": []}
    with load.deployments() as holding, holding(load.events(3 * SETS, SETS), PARTITIONS) as it:
        fleet = Fleet(it)
        for _ in range(report.RUNS):
            waits["kill -9, over HTTP"].append(fleet.kill(signal.SIGKILL))
            waits["a rolling restart, on the topic"].append(fleet.roll())
        # A lost machine refuses no connection, and neither does a frozen process.
        waits["a freeze, over HTTP"] = [fleet.kill(signal.SIGSTOP)]
    for name, seconds in waits.items():
        ratios = [each / TARGET_SECONDS for each in seconds]
        report.ratio(f"Longest wait through {name}", f"{TARGET_SECONDS} s", ratios, at_most=1)


class Fleet:
    def __init__(self, deployment):
        self.deployment, self.workers, self.names = deployment, {}, count()
        self.client, self.producer = deployment.client(), deployment.producer()
        self.start("a", "b")
        eventually(lambda: self.total("congruo_signatures_total") >= SETS, 600)

    def start(self, *names):
        for name in names:
            self.workers[name] = self.deployment.worker(name, wait=False, **USUAL)
        eventually(lambda: all(map(self.has_settled, self.workers.values())), 600)

    @staticmethod
    def has_settled(worker):
        warm = worker.is_ready() and metric(worker, "congruo_standby_partitions", stage="fold")
        return warm == PARTITIONS // 2 and metric(worker, "congruo_fold_partitions")

    def total(self, name):
        return sum(metric(worker, name) for worker in self.workers.values())

    def kill(self, number):
        survivor, lost = self.workers["a"], self.workers["b"]
        before = metric(survivor, "congruo_restored_offsets_total")
        with self.asking(lambda name: _post(survivor, name)) as waits:
            lost.process.send_signal(number)
            eventually(lambda: metric(survivor, "congruo_fold_partitions") == PARTITIONS)
            eventually(survivor.is_ready)
        restored = metric(survivor, "congruo_restored_offsets_total") - before
        print(f"{number.name}: {_summary(waits)}; {restored:,.0f} offsets restored", flush=True)
        lost.stop(patience=0)
        self.start("b")
        return max(waits)

    def roll(self):
        with self.asking(lambda name: self.client.sign(name).signature) as waits:
            for name in "ab":
                self.workers[name].stop()
                self.start(name)
        print(f"Rolling restart: {_summary(waits)}", flush=True)
        return max(waits)

    @contextmanager
    def asking(self, sign):
        """Each request follows new events of its set in every partition, and must count them."""
        waits, failures, done = [], [], threading.Event()

        def ask():
            number = next(self.names)
            name, points = (
                f"asked {number}",
                [(k, k * k + number * k**3) for k in range(PARTITIONS)],
            )
            for partition, point in enumerate(points):
                value = event("insert", point=point)
                self.producer.produce(self.deployment.names.points, value, name, partition)
            self.producer.flush()
            began = time.perf_counter()
            signature = sign(name)
            waits.append(time.perf_counter() - began)
            assert signature == congruo.sign(points).signature

        def keep_asking():
            try:
                while not done.wait(0.02):
                    ask()
            except Exception as error:
                failures.append(error)

        ask()
        waits.clear()
        thread = threading.Thread(target=keep_asking)
        thread.start()
        try:
            yield waits
            time.sleep(1)
        finally:
            done.set()
            thread.join()
        assert not failures, failures


def _post(worker, name):
    with closing(HTTPConnection(LOOPBACK, worker.port, timeout=90)) as connection:
        body = json.dumps({"type": "sign", "set": name})
        connection.request("POST", "/requests", body, {"Content-Type": "application/json"})
        return json.loads(connection.getresponse().read())["signature"]


def _summary(waits):
    median = sorted(waits)[len(waits) // 2]
    return f"{len(waits)} requests, median {median:.3f} s, longest {max(waits):.2f} s"
