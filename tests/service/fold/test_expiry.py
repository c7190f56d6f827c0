import math
import time

from tests.support.catalog import metric
from tests.support.deployment import eventually
from tests.support.events import event

HOUR = 3600


def test_the_margin_runs_down_until_a_signer_has_saved_the_events(deployment):
    fold, producer = deployment.worker("fold", roles="fold"), deployment.producer()

    def margin():
        return metric(fold, "congruo_snapshot_margin_seconds")

    assert margin() == math.inf
    deployment.configure(deployment.names.points, {"retention.ms": str(10 * HOUR * 1000)})
    value, then = event("insert", points=[(k, k * k) for k in range(99)]), time.time() - HOUR
    producer.produce(deployment.names.points, value, "a", timestamp=int(then * 1000))
    producer.flush()
    eventually(lambda: 8.9 * HOUR < margin() <= 9 * HOUR)
    assert HOUR <= metric(fold, "congruo_unsaved_age_seconds") < 1.1 * HOUR
    deployment.worker("jobs", roles="jobs")
    eventually(lambda: margin() == 10 * HOUR)
    assert list(deployment.signatures()) == ["a"]
