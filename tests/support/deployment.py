"""Congruo under a prefix of its own on a real broker, as a test drives it."""

import concurrent.futures
import json
import logging
import os
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack, closing

from confluent_kafka import Producer
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from congruo import Code, Error
from congruo_service.client import Client
from congruo_service.kafka import clients, topics
from congruo_service.kafka.cluster import Cluster
from congruo_service.kafka.scan import scan
from congruo_service.kafka.tail import Tail
from congruo_service.local.worker import LocalWorker
from congruo_service.settings import ClientSettings


def eventually(probe, timeout=60, explain=None):
    """The first true value that the probe returns."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        assert time.monotonic() < deadline, (
            f"after {timeout} s: {explain() if explain else repr(value)}"
        )
        time.sleep(0.1)
    return value


def patiently(call, *arguments):
    """What the call returns, once Kafka is in a state to answer it."""
    deadline = time.monotonic() + 120
    while True:
        try:
            return call(*arguments)
        except Error as error:
            if error.code != Code.UNAVAILABLE or time.monotonic() > deadline:
                raise
        time.sleep(0.1)


def run_congruo(*arguments, environment=None, **options):
    command = [sys.executable, "-m", "congruo_service", *map(str, arguments)]
    env = os.environ | (environment or {})
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=200, **options)


class Deployment(ExitStack):
    def __init__(self, address, folder, kafka=None, **settings):
        super().__init__()
        self.folder = folder
        given = {"bootstrap_servers": address, "prefix": f"t{uuid.uuid4().hex[:8]}", **settings}
        self.cluster = Cluster(ClientSettings.load(kafka, **given))
        self.names = self.cluster.names
        properties = {f"kafka_{k.replace('.', '_')}": v for k, v in (kafka or {}).items()}
        self.settings = given | properties
        self.environment = {f"CONGRUO_{k.upper()}": str(v) for k, v in self.settings.items()}
        self.callback(self._delete_topics)

    def _delete_topics(self):
        """A broker that outlives many deployments would slow down under their topics."""
        if os.environ.get("CONGRUO_TEST_BROKER") == self.cluster.settings.bootstrap_servers:
            prefix, admin = f"{self.cluster.settings.prefix}.", self.cluster.admin
            if own := [name for name in admin.list_topics().topics if name.startswith(prefix)]:
                concurrent.futures.wait(admin.delete_topics(own).values())

    def create_topics(self):
        return topics.ensure(self.cluster)

    def worker(self, name="worker", wait=True, program=("-m", "congruo_service"), **settings):
        """The same name gives the same state directory."""
        # A short session, so that a killed worker's partitions move soon.
        usual = {"roles": "fold,jobs", "kafka_session_timeout_ms": 3000}
        worker = LocalWorker(self.folder / name, usual | self.settings | settings, program)
        self.callback(worker.stop, patience=0)
        if wait:
            worker.wait_until(worker.is_ready)
        return worker

    def configure(self, topic, settings):
        changes = [
            ConfigEntry(name, value, incremental_operation=AlterConfigOpType.SET)
            for name, value in settings.items()
        ]
        resource = ConfigResource("topic", topic, incremental_configs=changes)
        self.cluster.admin.incremental_alter_configs([resource])[resource].result()
        eventually(lambda: patiently(self.cluster.config, topic).items() >= settings.items())

    def client(self):
        return self.enter_context(Client(self.cluster.settings))

    def producer(self, **properties):
        """A user's own, with librdkafka's defaults."""
        settings = self.cluster.settings
        given = {name.replace("_", "."): value for name, value in properties.items()}
        # Without a logger, one that outlives its broker fills the terminal with failed connections.
        usual = {"bootstrap.servers": settings.bootstrap_servers, "logger": logging.getLogger()}
        return Producer(usual | settings.kafka | given)

    def congruo(self, *arguments):
        return run_congruo(*arguments, environment=self.environment)

    def tail(self, topic):
        return self.enter_context(closing(Tail(self.cluster, [topic])))

    def records(self, topic, isolation="read_committed"):
        """Everything committed to the topic so far. One that is new may have no leader yet."""
        return patiently(self._records, topic, isolation)

    def _records(self, topic, isolation):
        partitions = range(self.cluster.topic(topic).partitions)
        starts, ends = self.cluster.starts(topic, partitions), self.cluster.ends(topic, partitions)
        own = {"fetch.wait.max.ms": 10, "isolation.level": isolation}
        with closing(clients.consumer(self.cluster.settings, "test", fixed=own)) as consumer:
            scans = (scan(consumer, topic, each, starts[each], ends[each]) for each in partitions)
            return [record for batches in scans for batch in batches for record in batch]

    def signatures(self, isolation="read_committed"):
        """What compaction would leave of the signatures topic, by set."""
        records = self.records(self.names.signatures, isolation)
        latest = {record.key().decode(): record.value() for record in records}
        return {name: json.loads(value) for name, value in latest.items() if value is not None}

    def signature_texts(self, isolation="read_committed"):
        return {name: record["signature"] for name, record in self.signatures(isolation).items()}
