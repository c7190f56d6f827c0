import json
import random
import threading

import congruo
from tests.support import catalog
from tests.support.deployment import eventually

SHAPES = [[(0, 0), (length, 0), (0, 1)] for length in range(2, 8)]


def test_no_record_is_lost_in_rebalances_under_load(deployment):
    deployment.create_topics()
    records = [json.loads(catalog.signature_record("", shape)) for shape in SHAPES]
    producer, latest, enough = deployment.producer(enable_idempotence=True), {}, threading.Event()

    def keep_changing():
        rng = random.Random(0)
        while not enough.wait(0.01):
            name = str(rng.randrange(2 * len(latest) + 1))
            latest[name] = record = rng.choice([*records, None])
            value = record and json.dumps(record | {"set": name})
            producer.produce(deployment.names.signatures, value, name)

    def start(name):
        return deployment.worker(name, **catalog.WITH_CATALOG | {"roles": "catalog"})

    steady, feeder = start("steady"), threading.Thread(target=keep_changing)
    feeder.start()
    try:
        for _ in range(2):
            start("restless").stop()
            steady.wait_until(steady.is_ready)
    finally:
        enough.set()
        feeder.join()
    assert producer.flush(60) == 0
    expected = [sorted(name for name in latest if latest[name] is each) for each in records]
    signatures = [congruo.sign(shape).signature for shape in SHAPES]
    eventually(lambda: [catalog.members(steady, each) for each in signatures] == expected)
