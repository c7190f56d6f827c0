import random
import threading

from tests.support import catalog
from tests.support.deployment import eventually

SHAPES = [[(0, 0), (length, 0), (0, 1)] for length in range(2, 8)]


def test_no_record_is_lost_in_rebalances_under_load(deployment):
    shapes, enough = list(map(catalog.member_of, SHAPES)), threading.Event()

    def keep_changing():
        rng = random.Random(0)
        while not enough.wait(0.01):
            mover.move(str(rng.randrange(2 * len(mover.classes) + 1)), rng.choice([*shapes, None]))

    def start(name):
        return deployment.worker(name, **catalog.WITH_CATALOG | {"roles": "catalog"})

    steady, feeder = start("steady"), threading.Thread(target=keep_changing)
    mover = catalog.Mover(deployment)
    feeder.start()
    try:
        for _ in range(2):
            start("restless").stop()
            steady.wait_until(steady.is_ready)
    finally:
        enough.set()
        feeder.join()
    mover.flush()
    signatures = [signature for signature, _ in shapes]
    expected = [sorted(n for n, own in mover.classes.items() if own == each) for each in signatures]
    eventually(lambda: [catalog.members(steady, each) for each in signatures] == expected)
