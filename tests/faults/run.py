"""A deployment under traffic, with the means that faults have of acting on it.

An era lasts as long as its topics. A fault that destroys history ends one, after its own checks.
"""

import json
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack, suppress
from functools import partial
from http.client import HTTPException
from urllib.request import urlopen

import psutil

from congruo_schemas.pieces import PiecesQuery
from congruo_service.kafka import topics
from tests.faults import launcher
from tests.faults.audit import Audit
from tests.faults.audit_near import NearAudit
from tests.faults.brief_sets import FORGET_SECONDS, BriefSets
from tests.faults.near_traffic import TOLERANCE, NearTraffic
from tests.faults.traffic import STEADY, Traffic
from tests.support.catalog import WITH_CATALOG
from tests.support.deployment import Deployment, eventually, patiently

PARTITIONS = 3
USUAL_WORKERS = ("first", "second")
STOP_SECONDS = 10

QUICK = {
    "kafka_session_timeout_ms": 2000,
    "kafka_heartbeat_interval_ms": 200,
    "kafka_transaction_timeout_ms": 4000,
    "kafka_topic_metadata_refresh_interval_ms": 1000,
    "job_wait_seconds": 6,
    "forget_seconds": FORGET_SECONDS,
}


class Run(ExitStack):
    def __init__(self, address, folder, seed, brokers=None, mutant="", catalog=False, near=False):
        super().__init__()
        self.rng, self.brokers, self.tally = random.Random(seed), brokers, Counter()
        self.deployment = self.enter_context(Deployment(address, folder, partitions=PARTITIONS))
        self.cluster, self.names = self.deployment.cluster, self.deployment.names
        self.workers, self.has_catalog = {}, catalog
        self._settings = QUICK | (WITH_CATALOG if catalog else {}) | {"test_mutant": mutant}
        self.has_near = near
        self._settings |= {"tolerance": TOLERANCE} if near else {}
        self.traffic = self.audit = None
        self.callback(self.end_era)

    def begin(self):
        patiently(self.deployment.create_topics)
        self.start(*USUAL_WORKERS)
        self.begin_era()

    def begin_era(self):
        patiently(self.deployment.create_topics)
        self.await_ready()
        self.traffic = Traffic(self.deployment, random.Random(self.rng.random()), PARTITIONS)
        BriefSets(self.traffic, random.Random(self.rng.random()))
        catalogs = self.workers if self.has_catalog else None
        self.audit = patiently(Audit, self.deployment, self.traffic, self.tally, catalogs)
        if self.has_near:
            NearTraffic(self.traffic, random.Random(self.rng.random()))
            self.audit.near = NearAudit(self.deployment, self.workers, self.traffic, self.tally)
        self.await_answer()

    def end_era(self):
        if self.traffic is not None:
            self.traffic.close()
            self.tally["events"] += sum(map(len, self.traffic.events.values()))
            self.tally["requests"] += len(self.traffic.asked)
            self.traffic = None
            self.audit.close()

    def delete_topics(self, *names):
        """These, by default all. Workers make them again."""
        everything = topics.of_stages(self.names, [None, "catalog", "near"])
        names = list(names or (spec.name for spec in everything))
        before = patiently(self.cluster.existing, names)
        for deletion in self.cluster.admin.delete_topics(list(before)).values():
            deletion.result()
        old = {topic.id for topic in before.values()}
        eventually(
            lambda: not old & {t.id for t in patiently(self.cluster.existing, names).values()}
        )

    def start(self, *names, prelude=(), **settings):
        for name in names:
            program = (*prelude, launcher.__file__)
            given = {key: it for key, it in (self._settings | settings).items() if it is not None}
            self.workers[name] = self.deployment.worker(name, False, program, **given)

    def kill(self, name):
        worker = self.workers.pop(name)
        worker.stop(patience=0)
        assert worker.process.returncode == -signal.SIGKILL, worker.failure("ended by itself")

    def terminate(self, *names):
        """SIGTERM, which must end each worker cleanly and in time."""
        leaving, deadline = (
            [self.workers.pop(name) for name in names],
            time.monotonic() + STOP_SECONDS,
        )
        for worker in leaving:
            worker.process.terminate()
        for worker in leaving:
            assert worker.process.wait(deadline - time.monotonic()) == 0, worker.failure("failed")

    def victim(self):
        """A worker that is folding."""
        self.await_ready()
        return self.rng.choice(sorted(self.workers))

    def signal(self, name, number):
        """To the worker and its catalog, as to a container."""
        worker = psutil.Process(self.workers[name].process.pid)
        for process in (worker, *worker.children()):
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    def spring_trap(self, name, step, number, wake=False, meanwhile=lambda: None):
        """Returns once the worker has sent itself the signal, just after this step.

        `wake` resumes a frozen worker once the trap is set.
        """
        worker = self.workers[name]
        draft = worker.state_dir.with_name("draft")
        draft.write_text(str(int(number)))
        draft.rename(draft.with_name(step))
        if wake:
            self.signal(name, signal.SIGCONT)
        process, caught = psutil.Process(worker.process.pid), ("stopped", "zombie")
        eventually(
            lambda: meanwhile() or process.status() in caught,
            120,
            lambda: f"no worker reached {step}",
        )
        assert not draft.with_name(step).exists(), worker.failure("ended by itself")

    def owners(self):
        """The names of the workers that the fold's group gives partitions to, or their URLs."""
        names = {f"http://127.0.0.1:{worker.port}": name for name, worker in self.workers.items()}
        return {names.get(url, url) for url in patiently(self.cluster.owners).values()}

    def problems(self, name):
        """What `/readyz` says, or None while the worker does not listen."""
        worker = self.workers[name]
        assert worker.process.poll() is None, worker.failure("ended")
        with suppress(OSError, HTTPException):
            return json.loads(worker.get("/readyz")[1])["problems"]

    def await_ready(self):
        def state():
            return {name: self.problems(name) for name in self.workers}

        def ready():
            return all(p == {} for p in state().values()) and self.owners() == set(self.workers)

        eventually(ready, 180, state)

    def await_problem(self, *words, of=None):
        """Until some worker is live but not ready, for a reason that has all of these words."""

        def state():
            return {name: self.problems(name) or {} for name in ([of] if of else self.workers)}

        def named():
            found = ((name, text) for name, each in state().items() for text in each.values())
            return [name for name, text in found if all(word in text for word in words)]

        name = eventually(named, 120, lambda: f"no probe names {words}: {state()}")[0]
        assert self.workers[name].get("/healthz")[0] == 200

    def check_logs(self):
        """A stage that fails unforeseen is restarted, which would hide it from the audit."""
        for log in self.deployment.folder.glob("*/worker.log"):
            _, found, rest = log.read_text(errors="replace").partition("Traceback")
            assert not found, f"{log}: {found}{rest[:3000]}"

    def await_answer(self):
        """Until every partition has been folded past what is in it now."""
        self.audit.await_answers(STEADY)
        # Standbys may have given that answer. Only owners answer on the route for pieces.
        topic = patiently(self.cluster.topic, self.names.points)
        for end in patiently(self.cluster.ends, topic.name, range(topic.partitions)).items():
            query = PiecesQuery(points_topic_id=topic.id, sets=[], pin=dict([end]), urgent=True)
            eventually(partial(self._has_owner, query), 180)

    def _has_owner(self, query):
        (partition,) = query.pin
        if url := patiently(self.cluster.owners).get(partition):
            with suppress(OSError, HTTPException):
                urlopen(f"{url}/internal/pieces", query.to_bytes(), timeout=3).close()
                return True
        return False
