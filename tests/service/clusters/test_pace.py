import json
import os

from congruo_service.kafka.clients import put
from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.events import event
from tests.support.strict import as_user, grant_documented_rights

# Its group allows 2 s between polls. It has no kernel, and each event takes as many seconds as its
# set's id says, whatever the machine.
SLOW = """
import time
from congruo import native
from congruo.sketch.piece_table import PieceTable
from congruo_service.cli.main import main

native.enabled = False
fold_one = PieceTable._fold_one
PieceTable._fold_one = lambda table, r: time.sleep(float(r.key())) or fold_one(table, r)
main()
"""
IMPATIENT = {"kafka_session_timeout_ms": 2000, "kafka_max_poll_interval_ms": 2000}


def folded(worker):
    return metric(worker, "congruo_fold_events_total")


def test_slow_events_commit_in_parts_and_one_slower_than_the_group_allows_commits_too(deployment):
    deployment.create_topics()
    producer = deployment.producer(compression_type="zstd", linger_ms=1000)
    value = event("insert", point=[1, 2])
    # However slow commits are, the first follows one step, which is 7 events. Each later one
    # follows at most 2 s and a step, which is 57. So these need three.
    events = 70
    for _ in range(events):
        producer.produce(deployment.names.points, value, "0.04", partition=0)
    producer.flush()
    worker = deployment.worker(program=("-c", SLOW), roles="fold", **IMPATIENT)
    eventually(lambda: folded(worker) == events)
    assert metric(worker, "congruo_fold_commit_seconds_count") >= 3

    producer.produce(deployment.names.points, value, "2.6", partition=0)
    producer.flush()
    eventually(lambda: folded(worker) == events + 1)
    assert json.loads(worker.get("/sets/2.6")[1])["count"] == 1


def test_under_a_quota_the_fold_goes_on_and_names_the_quota(strict, deployment):
    strict.limit_writes("throttled", 1_000_000)
    grant_documented_rights(deployment, "throttled")
    deployment.create_topics()
    producer, sets = deployment.producer(), 13_000
    # Each event makes a row of over 1,000 bytes. A broker lets ten seconds' worth pass at once.
    for n in range(sets):
        value = event("insert", point=[1, 2], label=os.urandom(500).hex())
        put(producer, deployment.names.points, b"%d" % n, value)
    producer.flush()
    worker = deployment.worker(roles="fold", **as_user("throttled"))
    eventually(lambda: folded(worker) == sets, timeout=120)
    assert metric(worker, "congruo_throttled_seconds_total") > 0
    log = worker.log.read_text()
    assert "raise the producer_byte_rate" in log
    assert "fenced" not in log
