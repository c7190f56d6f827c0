"""The paper's algorithms through the broker, on sets that are spread over its partitions."""

import pytest

import congruo
from congruo.paper.anchors import motion_between
from congruo_schemas.geometry import MotionRecord
from tests.support import space
from tests.support.brute_force import check_motion, unlabelled
from tests.support.events import event
from tests.support.paper import PLANE_COMPARERS, refusal, turned

POINTS = [(k % 31, k * k % 29) for k in range(300)]
OPS = ("insert", "delete")


def send(service, name, points, passing=()):
    """Partition 3 gets so few points that it keeps them, and each delete lands beside no insert."""
    producer = service.producer()

    def put(op, point, partition):
        value = event(op, point=[str(x) for x in point])
        producer.produce(service.names.points, value, name, partition=partition)

    for k, point in enumerate(points):
        put("insert", point, 3 if k < 10 else k % 3)
    for point in passing:
        put("insert", point, 0)
        put("delete", point, 3)
    producer.flush()


@pytest.mark.parametrize("passing", [[], [(-1, -1), (5, 5)]], ids=["inserts", "deletes"])
@pytest.mark.parametrize("algorithm", PLANE_COMPARERS)
def test_a_comparison_in_the_plane(service, client, algorithm, passing):
    a, b = (f"{algorithm} {len(passing)} {side}" for side in "ab")
    copy = turned([(x, -y) for x, y in POINTS])
    send(service, a, POINTS, passing)
    send(service, b, copy)
    result = client.compare(a, b, algorithm=algorithm, reflect=True, delta=1e-6)
    events = [{"points": POINTS}, *({"op": op, "point": p} for p in passing for op in OPS)]
    local = congruo.compare(congruo.Events(events), copy, True, algorithm, delta=1e-6)
    assert (result.congruent, result.algorithm) == (True, algorithm)
    assert (result.passes, result.replays) == (4, 3)
    assert result.motion == MotionRecord.of(local.motion)
    # The state includes fresh random numbers, whose lengths vary by a few bits.
    assert result.peak_state_bits == pytest.approx(local.peak_state_bits, rel=0.02)
    assert client.compare(a, b, algorithm=algorithm, delta=1e-6).congruent is False


def test_birthday(service, client):
    # No sphere has more points than a sample, so luck decides neither the rounds nor the motion.
    points = [point for square in range(1, 22) for point in space.sphere(square)]
    copy = [(y + 1, -x, z) for x, y, z in points]
    send(service, "birthday a", points)
    send(service, "birthday b", copy)
    result = client.compare("birthday a", "birthday b", algorithm="birthday")
    local = congruo.compare(points, copy, algorithm="birthday")
    assert (result.congruent, result.passes, result.replays) == (True, 7, 6)
    assert result.motion == MotionRecord.of(local.motion)
    assert result.peak_state_bits == pytest.approx(local.peak_state_bits, rel=0.2)


def test_reference_points(service, client):
    send(service, "references a", POINTS)
    send(service, "references b", turned(POINTS))
    a, b = (client.sign(f"references {side}", algorithm="reference-points") for side in "ab")
    assert a.signature == b.signature == congruo.sign(POINTS, "reference-points").signature
    assert (a.passes, a.replays, a.pose) == (5, 4, None)
    check_motion(motion_between(a, b), unlabelled(POINTS), unlabelled(turned(POINTS)))
    client.delete("references a", POINTS[:1])
    assert refusal(client.sign, "references a", algorithm="reference-points").code == "unsupported"
