"""Two workers and one partition. The owner is frozen, so that only the standby can answer."""

import json
import signal
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from confluent_kafka import ConsumerGroupState, TopicPartition

import congruo
from congruo.sketch import row
from congruo.sketch.history import History
from congruo_schemas.changelog import CHECKPOINT_KEY
from congruo_schemas.pieces import ForgetQuery, PiecesQuery, PiecesReply
from congruo_service.kafka import clients
from tests.support.catalog import metric
from tests.support.deployment import Deployment, eventually
from tests.support.events import event
from tests.support.runbooks import commands, section

SETTINGS = {"kafka_session_timeout_ms": 60_000, "tolerance": "0.001"}
STAGES = ("fold", "signer", "near")


class Pair:
    def __init__(self, deployment):
        self.deployment, self.cluster = deployment, deployment.cluster
        self.names, self.producer = deployment.names, deployment.producer()
        deployment.create_topics()
        workers = [deployment.worker(name, wait=False, **SETTINGS) for name in "ab"]
        self.owner, self.standby = sorted(workers, key=lambda worker: str(worker.port))
        for stage in STAGES:
            eventually(lambda s=stage: metric_of(self.standby, "congruo_standby_partitions", s))
        eventually(self.owner.is_ready)

    def send(self, name, *events, producer=None):
        producer = self.producer if producer is None else producer
        for value in events:
            producer.produce(self.names.points, value, name)
        producer.flush()

    def end(self):
        return self.cluster.ends(self.names.points, [0])[0]

    def query(self, *sets):
        topic_id = self.cluster.topic(self.names.points).id
        return PiecesQuery(points_topic_id=topic_id, sets=sets, pin={0: self.end()}, urgent=True)

    def owners_reply(self, query):
        def reply():
            status, body = post(self.owner, "/internal/pieces", query.to_bytes())
            return status == 200 and PiecesReply.model_validate_json(body)

        return eventually(reply)

    def standbys_reply(self, query):
        status, body = post(self.standby, "/internal/standby-pieces", query.to_bytes())
        if status == 200:
            return PiecesReply.model_validate_json(body)
        assert json.loads(body)["error"]["code"] == "unavailable"
        return json.loads(body)["error"]["message"]

    @contextmanager
    def owner_away(self):
        self.owners_reply(self.query())
        with frozen(self.owner):
            yield

    def transaction(self, name):
        producer = self.deployment.producer(transactional_id=f"{self.names.points}.{name}")
        producer.init_transactions(60)
        producer.begin_transaction()
        return producer

    def expire(self):
        place = TopicPartition(self.names.points, 0, self.end())
        self.cluster.admin.delete_records([place])[place].result()


@pytest.fixture(scope="module")
def pair(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("standbys"), partitions=1) as deployment:
        pair = Pair(deployment)
        pair.send("first", inserts(0, 3))
        yield pair


@contextmanager
def frozen(worker):
    worker.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        worker.process.send_signal(signal.SIGCONT)


def metric_of(worker, name, stage):
    return worker.is_ready() and metric(worker, name, stage=stage)


def post(worker, path, body):
    with closing(HTTPConnection("127.0.0.1", worker.port, timeout=90)) as connection:
        connection.request("POST", path, body, {"Content-Type": "application/json"})
        reply = connection.getresponse()
        return reply.status, reply.read()


def points(start, end):
    return [(k, k * k) for k in range(start, end)]


def inserts(start, end):
    return event("insert", points=points(start, end))


def assert_same(standbys, owners):
    assert standbys.is_from_standby
    assert standbys.model_copy(update={"is_from_standby": False}) == owners


def test_its_rows_are_those_that_the_owner_goes_on_to_commit(pair):
    for name, count in {"same": 4, "edited": 4, "cleared": 2000, "large": 2000}.items():
        pair.send(name, inserts(0, count))
    with pair.owner_away():
        pair.send("edited", event("delete", point=(1, 1)), b"not JSON", inserts(9, 11))
        pair.send(None, inserts(0, 1))
        aborted = pair.transaction("aborted")
        pair.send("edited", inserts(50, 60), producer=aborted)
        aborted.abort_transaction(60)
        pair.send("cleared", event("clear"), inserts(0, 2))
        assert pair.standbys_reply(pair.query("edited")).rows
        pair.send("large", inserts(2000, 2001))
        pair.send("new", inserts(0, 5))
        pair.send("edited", inserts(20, 21))
        query = pair.query("same", "edited", "cleared", "large", "new", "unknown")
        reply = pair.standbys_reply(query)
    assert len(reply.rows) == 5
    assert_same(reply, pair.owners_reply(query))


def test_a_set_that_outgrows_its_row_meanwhile_is_read_though_its_log_has_expired(pair):
    pair.send("grown", inserts(0, 5))
    with pair.owner_away():
        pair.expire()
        pair.send("grown", inserts(5, 2000))
        query = pair.query("grown")
        reply = pair.standbys_reply(query)
        request = json.dumps({"type": "sign", "set": "grown"})
        signed = json.loads(post(pair.standby, "/requests", request)[1])
    assert signed["signature"] == congruo.sign(points(0, 2000)).signature
    assert History.decode(reply.histories[0][2]).last_kept
    assert_same(reply, pair.owners_reply(query))


def test_a_piece_that_has_just_been_forgotten_starts_afresh(pair):
    pair.send("gone", inserts(0, 2), event("clear"))
    query = pair.query("gone")
    end = row.span(pair.owners_reply(query).rows[0][2])[1]
    assert pair.standbys_reply(query).rows
    forget = ForgetQuery(points_topic_id=query.points_topic_id, ends={0: {"gone": end}})
    eventually(lambda: post(pair.owner, "/internal/forget", forget.to_bytes())[1] == b'{"sets":[]}')
    with pair.owner_away():
        pair.send("gone", inserts(7, 9))
        query = pair.query("gone")
        reply = pair.standbys_reply(query)
    assert (reply.forgotten, row.span(reply.rows[0][2])[0]) == ({0: end}, end)
    assert_same(reply, pair.owners_reply(query))


def test_it_waits_for_a_producers_transaction_but_not_for_the_owners(pair):
    pair.send("open", inserts(0, 2))
    with pair.owner_away():
        owners, producers = pair.transaction("owner"), pair.transaction("producer")
        owners.produce(pair.names.sketches, None, "open")
        owners.flush()
        pair.send("open", inserts(2, 4), producer=producers)
        assert "transaction is open" in pair.standbys_reply(pair.query("open"))
        producers.commit_transaction(60)
        eventually(lambda: pair.cluster.stable_ends(pair.names.points, [0])[0] == pair.end())
        query = pair.query("open")
        reply = pair.standbys_reply(query)
        owners.abort_transaction(60)
    assert_same(reply, pair.owners_reply(query))


def test_it_refuses_half_a_commit_and_another_topic(pair):
    pair.send("half", inserts(0, 2))
    query = pair.query("half")
    committed = pair.owners_reply(query)
    with pair.owner_away():
        last = {r.key(): r.value() for r in pair.deployment.records(pair.names.sketches)}
        for key in (b"half", CHECKPOINT_KEY):
            pair.producer.produce(pair.names.sketches, last[key], key)
            pair.producer.flush()
            if key != CHECKPOINT_KEY:
                assert "is changing" in pair.standbys_reply(query)
        assert_same(pair.standbys_reply(query), committed)
        other = query.model_copy(update={"points_topic_id": "another"})
        assert "another topic" in pair.standbys_reply(other)
        assert "no partition" in pair.standbys_reply(query.model_copy(update={"pin": {-1: 0}}))


def test_the_owner_commits_while_a_rebalance_waits_for_a_lost_member(pair):
    fixed = {"client.id": "last", "partition.assignment.strategy": "range"}
    group = pair.names.fold_group

    def is_stable():
        return pair.cluster.group(group).state == ConsumerGroupState.STABLE

    with closing(clients.consumer(pair.cluster.settings, group, fixed=fixed)) as newcomer:
        with frozen(pair.standby):
            newcomer.subscribe([pair.names.points])
            eventually(lambda: newcomer.poll(0) or not is_stable(), 20)
            for count in range(8):  # For longer than a heartbeat.
                pair.send("busy", inserts(count, count + 1))
                assert pair.owners_reply(pair.query("busy")).rows
                time.sleep(0.1)
            assert not is_stable()
        eventually(lambda: newcomer.poll(0) or is_stable())
    eventually(lambda: len(pair.cluster.members(group)) == 2 and is_stable())


def test_the_runbook_holds_and_every_table_moves_warm(pair):
    """It comes after the others, since it replaces the owner."""
    owner, standby = pair.owner, pair.standby
    for number in range(50):
        pair.producer.produce(pair.names.points, inserts(number, number + 3), f"set {number}")
    pair.send("left", inserts(0, 2))
    eventually(lambda: metric(owner, "congruo_near_sets") >= 50)
    time.sleep(2.5)  # A standby looks once a second, and nothing shows when it last did.
    restored = metric(standby, "congruo_restored_offsets_total")
    workers = {8470: standby}

    def follow(words, pattern):
        if words[0] == "congruo":
            assert words[1:3] == ["worker", "--http-port"]
            workers[int(words[3])] = pair.deployment.worker("new", wait=False, **SETTINGS)
            eventually(workers[int(words[3])].is_ready)
        else:
            url = urlsplit(words[1])
            eventually(lambda: pattern.fullmatch(workers[url.port].get(url.path)[1].decode()))

    first, *checks, start, last = commands(section("operations.md", "A lost worker"))
    with pair.owner_away():
        pair.send("left", inserts(2, 3))
        follow(*first)
    owner.stop()
    eventually(lambda: len(pair.cluster.members(pair.names.jobs_group)) == 1, 20)
    eventually(lambda: metric(standby, "congruo_near_sets") >= 50)
    eventually(lambda: metric(standby, "congruo_fold_partitions") == 1)
    for command in (*checks, start, last):
        follow(*command)
    assert metric(standby, "congruo_restored_offsets_total") - restored < 50
    assert metric(workers[8471], "congruo_restored_offsets_total") < 50


def test_it_refuses_once_events_that_no_fold_has_read_are_gone(pair):
    """A member that never folds takes the partition, since its id sorts first."""
    fixed = {"client.id": "a", "partition.assignment.strategy": "range"}
    group = pair.names.fold_group
    with closing(clients.consumer(pair.cluster.settings, group, fixed=fixed)) as usurper:
        usurper.subscribe([pair.names.points])
        eventually(lambda: usurper.poll(0) or usurper.assignment())
        eventually(lambda: not metric(pair.standby, "congruo_fold_partitions"))
        pair.send("lost", inserts(0, 2))
        pair.expire()
        pair.send("lost", inserts(2, 4))
        assert "events are lost" in pair.standbys_reply(pair.query("lost"))
