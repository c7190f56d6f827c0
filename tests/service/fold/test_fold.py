import json
import random

from confluent_kafka.admin import NewTopic

import congruo
from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.events import BAD, event


def test_bad_events_go_whole_to_the_dead_letters_and_stop_nothing(service, client):
    sent = {name: (b"littered", value, code) for name, (value, code) in BAD.items()}
    sent["no key"] = (None, event("insert", point=[1, 2]), "invalid_request")
    sent["key not UTF-8"] = (b"\xff", event("insert", point=[1, 2]), "invalid_request")
    client.insert("littered", [(0, 0), (5, 0)])
    client.flush()
    producer = service.producer()
    for name, (key, value, _) in sent.items():
        producer.produce(service.names.points, value, key, headers={"case": name})
    producer.flush()
    client.insert("littered", [(0, 10)])

    signed = client.sign("littered")
    assert signed.signature == congruo.sign([(0, 0), (5, 0), (0, 10)]).signature
    assert signed.rejected_events == len(BAD)
    letters = [(dict(r.headers()), r) for r in service.records(service.names.dead_letters)]
    letters = [(headers, record) for headers, record in letters if "case" in headers]
    assert len(letters) == len(sent)
    for headers, record in letters:
        code = headers["__streams.errors.exception"].decode()
        assert (record.key(), record.value(), code) == sent[headers["case"].decode()]
        assert headers["__streams.errors.topic"].decode() == service.names.points
        assert headers["__streams.errors.message"]


def test_a_worker_killed_in_mid_stream_counts_every_event_once(deployment):
    rng, sets = random.Random(1), {f"set {n}": [] for n in range(40)}
    worker, producer = deployment.worker(), deployment.producer(enable_idempotence=True)

    def stream(count):
        for _ in range(count):
            name = rng.choice(list(sets))
            if sets[name] and rng.random() < 0.2:
                value = event("delete", point=sets[name].pop())
            else:
                sets[name].append((rng.randrange(10**6), rng.randrange(10**6)))
                value = event("insert", point=sets[name][-1])
            producer.produce(deployment.names.points, value, name, partition=rng.randrange(4))

    while _folded(worker) < 5000:
        stream(1000)
        producer.flush()
    stream(5000)
    worker.stop(patience=0)
    stream(5000)
    producer.flush()
    deployment.worker()
    expected = {name: congruo.sign(points).signature for name, points in sets.items()}
    eventually(lambda: deployment.signature_texts() == expected)


def _folded(worker):
    return metric(worker, "congruo_fold_events_total")


def test_two_workers_answer_for_each_other_and_hand_over(deployment):
    points = [(k, k * k) for k in range(400)]
    first, second = (deployment.worker(name, http_token="sesame") for name in ("first", "second"))
    eventually(lambda: len(set(deployment.cluster.owners().values())) == 2)
    producer = deployment.producer()
    for k, point in enumerate(points):
        producer.produce(
            deployment.names.points, event("insert", point=point), "s", partition=k % 4
        )
    producer.flush()
    for worker in (first, second):
        assert worker.get("/sets/s")[0] == 401
        _, body = worker.get("/sets/s", {"Authorization": "Bearer sesame"})
        assert json.loads(body)["count"] == 400
    first.stop()
    assert first.process.returncode == 0
    assert deployment.client().sign("s").signature == congruo.sign(points).signature


# Its fold never finds that a commit is due, and says when it holds events that are uncommitted.
PUTTING_OFF = """
from congruo_service.cli.main import main
from congruo_service.state.task import Task

Task._should_commit = lambda task, _: len(task._processor) and print("holding", flush=True)
main()
"""


def test_sigterm_commits_what_has_been_folded(deployment):
    worker, client = deployment.worker(program=("-c", PUTTING_OFF)), deployment.client()
    client.insert("a", [(1, 2)])
    client.flush()
    eventually(lambda: b"holding" in worker.log.read_bytes())
    assert not deployment.records(deployment.names.sketches)
    worker.stop()
    assert b"a" in {record.key() for record in deployment.records(deployment.names.sketches)}


IMPATIENT = """
from congruo_service.cli.main import main
from congruo_service.kafka import changelog

changelog.PATIENCE_SECONDS = 2
main()
"""


def test_a_transaction_that_hangs_in_the_changelog_is_named(deployment):
    deployment.create_topics()
    producer = deployment.producer(transactional_id="hanging", transaction_timeout_ms=600_000)
    producer.init_transactions(60)
    producer.begin_transaction()
    producer.produce(deployment.names.sketches, b"a row", b"a", partition=1)
    producer.flush()
    worker = deployment.worker(wait=False, program=("-c", IMPATIENT))
    eventually(lambda: b"if a transaction hangs there" in worker.log.read_bytes())
    assert b"partition 1 of" in worker.get("/readyz")[1]
    producer.abort_transaction(60)
    eventually(worker.is_ready)


def test_a_compacted_points_topic_is_refused(deployment):
    topic = NewTopic(deployment.names.points, 1, config={"cleanup.policy": "compact"})
    deployment.cluster.admin.create_topics([topic])[topic.topic].result()
    worker = deployment.worker(wait=False)
    assert worker.process.wait(60) == 2
    assert "is compacted" in worker.log.read_text()


def test_a_metric_counts_the_events_left_to_the_twin(deployment):
    worker, client = deployment.worker(roles="fold"), deployment.client()
    client.insert("ordinary", [("1.5e-300", "9" * 38)], label="10 µF\n")
    client.insert("unusual", [("9" * 40, 0)])
    client.flush()
    eventually(lambda: _folded(worker) == 2)
    expected = 1 if congruo.native.enabled else 2
    eventually(lambda: metric(worker, "congruo_fold_twin_events_total") == expected)
