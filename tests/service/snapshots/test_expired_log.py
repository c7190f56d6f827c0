"""Sets go on after every record of the points topic is deleted, and every disk is wiped."""

import json
import shutil
import time
from collections import Counter
from fractions import Fraction

import pytest

import congruo
from congruo_service.snapshots.manifests import manifest_key
from tests.support import space
from tests.support.deployment import Deployment, eventually, run_congruo
from tests.support.events import event
from tests.support.paper import PLANE_COMPARERS, refusal, turned
from tests.support.snapshots import await_published, counted, expire, get_points, manifests

CURVE = [(k, k * k % 89) for k in range(150)]
SOLID = [(k, k * k % 31, k**3 % 37) for k in range(150)]
ODD = [(Fraction(k, 7), Fraction(1, 10**40 + k)) for k in range(70)]
EXTRA = (500, 7)
NOW = time.time_ns() // 1_000_000


def scatter(deployment, name, op, points, shift=0):
    producer = deployment.producer()
    for k, point in enumerate(points):
        value = event(op, point=point)
        producer.produce(deployment.names.points, value, name, partition=(k + shift) % 2)
    producer.flush()


def stamped(deployment, name, partition, seconds, points=None):
    """An insert, or else a clear, from a clock that stands so many seconds after `NOW`."""
    producer, when = deployment.producer(), NOW + 1000 * seconds
    value = event("insert", points=points) if points else event("clear")
    producer.produce(deployment.names.points, value, name, partition, timestamp=when)
    producer.flush()


def restart_on_a_new_disk(deployment):
    shutil.rmtree(deployment.running.state_dir)
    deployment.running = deployment.worker()


@pytest.fixture(scope="module")
def expired(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("expired"), partitions=2) as deployment:
        deployment.running, client = deployment.worker(), deployment.client()
        for name in ("plane", "edited", "rerun", "mixed", "overdrawn", "cleared", "half cleared"):
            client.insert(name, CURVE)
        client.insert("small", CURVE[:60])
        client.insert("solid", SOLID)
        client.insert("grid", space.grid(5, 5, 5))
        client.insert("a/points", ODD, label="é\n", count=10**12)
        client.insert("a/points", ODD, label="é\n")
        client.insert("mixed", [(1, 2, 3)])
        client.delete("overdrawn", [EXTRA])
        client.flush()
        scatter(deployment, "spread", "insert", CURVE)
        scatter(deployment, "half cleared", "insert", turned(CURVE))
        stamped(deployment, "ahead", 0, 1, CURVE)
        stamped(deployment, "ahead", 1, 0, turned(CURVE))
        await_published(deployment)
        deployment.running.stop()
        expire(deployment)
        restart_on_a_new_disk(deployment)
        assert not deployment.records(deployment.names.points)
        yield deployment


@pytest.fixture(scope="module")
def client(expired):
    return expired.client()


def is_signed_as(deployment, name, points):
    expected = congruo.sign(points).signature
    return eventually(lambda: deployment.signature_texts().get(name) == expected)


@pytest.mark.parametrize("algorithm", ["auto", *PLANE_COMPARERS])
def test_every_algorithm_compares_in_the_plane(client, algorithm):
    options = {} if algorithm == "auto" else {"algorithm": algorithm, "delta": 1e-3}
    result = client.compare("plane", "spread", **options)
    assert (result.congruent, result.motion.translation) == (True, ["0", "0"])


def test_signing_in_space_and_under_a_tolerance(client):
    client.insert("solid copy", [(z + 1, x, y) for x, y, z in SOLID])
    for options in ({}, {"algorithm": "birthday", "delta": 1e-3}, {"tolerance": "0.01"}):
        assert client.compare("solid", "solid copy", **options).congruent
    assert client.sign("grid").signature == congruo.sign(space.grid(5, 5, 5)).signature
    expected = congruo.sign(CURVE, "reference-points").signature
    assert client.sign("plane", algorithm="reference-points").signature == expected


def test_edits_and_healing_give_the_right_signatures(expired, client):
    client.insert("edited", [EXTRA])
    client.delete("edited", CURVE[:3])
    client.insert("small", CURVE[60:])
    assert refusal(client.sign, "mixed").code == "mixed_dimensions"
    assert refusal(client.sign, "overdrawn").code == "negative_count"
    client.delete("mixed", [(1, 2, 3)])
    client.insert("overdrawn", [EXTRA])
    client.clear("cleared")
    client.insert("cleared", CURVE[:70])
    client.flush()
    # Each delete lands in the partition that the point's insert did not.
    scatter(expired, "spread", "delete", CURVE[:9], shift=1)
    for name, points in {
        "edited": [*CURVE[3:], EXTRA],
        "small": CURVE,
        "mixed": CURVE,
        "overdrawn": CURVE,
        "cleared": CURVE[:70],
        "spread": CURVE[9:],
    }.items():
        assert is_signed_as(expired, name, points)
        assert get_points(expired.running, name) == counted(points)
    client.insert("spread", CURVE[:9])


def test_a_clear_that_reaches_its_partitions_one_by_one_loses_no_later_point(expired, client):
    producer, name = expired.producer(), "half cleared"
    when = int(expired.records(expired.names.signatures)[-1].timestamp()[1])
    producer.produce(expired.names.points, event("clear"), name, partition=0, timestamp=when)
    producer.produce(expired.names.points, event("insert", points=CURVE), name, partition=0)
    producer.flush()
    assert refusal(client.sign, name).code == "partial_clear"
    await_published(expired)
    expire(expired)
    producer.produce(expired.names.points, event("clear"), name, partition=1, timestamp=when)
    producer.flush()
    assert client.sign(name).signature == congruo.sign(CURVE).signature


def is_partly_cleared(deployment, client, name):
    error = refusal(client.sign, name)
    assert error.code == "partial_clear"
    assert f"timestamp {NOW}" in error.message
    return eventually(lambda: name not in deployment.signatures())


def test_a_clock_that_is_ahead_does_not_save_points_from_a_clear(expired, client):
    stamped(expired, "few ahead", 0, 59, CURVE[:3])
    assert is_signed_as(expired, "few ahead", CURVE[:3])
    for name in ("few ahead", "ahead"):
        stamped(expired, name, 1, 0)
        stamped(expired, name, 1, 0, CURVE[50:])
        assert is_partly_cleared(expired, client, name)
    await_published(expired)
    expire(expired)
    for name in ("few ahead", "ahead"):
        stamped(expired, name, 0, 0)
        assert get_points(expired.running, name) == counted(CURVE[50:])


@pytest.mark.parametrize("points", [CURVE[:3], CURVE])
def test_clocks_do_not_decide_which_of_two_clears_came_last(expired, client, points):
    name = f"two clears of {len(points)}"
    stamped(expired, name, 0, 0)
    stamped(expired, name, 0, 0, points)
    assert is_signed_as(expired, name, points)
    stamped(expired, name, 1, -1)
    assert is_partly_cleared(expired, client, name)
    expire(expired)
    stamped(expired, name, 1, 0)
    assert is_signed_as(expired, name, points)


def test_points_well_after_a_clear_need_no_copy_of_it(expired):
    stamped(expired, "moved", 1, -61)
    stamped(expired, "moved", 0, 0, CURVE[:3])
    assert is_signed_as(expired, "moved", CURVE[:3])


def test_such_a_clear_needs_the_log_of_the_other_partitions_and_says_so(expired, client):
    def clear_one_partition(name, after_expiry):
        stamped(expired, name, 1, 0, turned(CURVE))
        stamped(expired, name, 0, 61, CURVE)
        assert is_signed_as(expired, name, [*CURVE, *turned(CURVE)])
        if after_expiry:
            expire(expired)
        stamped(expired, name, 1, 0)

    clear_one_partition("parted", after_expiry=False)
    assert is_signed_as(expired, "parted", CURVE)
    clear_one_partition("parted late", after_expiry=True)
    assert get_points(expired.running, "parted") == counted(CURVE)
    error = refusal(client.sign, "parted late")
    assert (error.code, "not reach partitions [0]" in error.message) == ("history_truncated", True)
    eventually(lambda: "parted late" not in expired.signatures())
    for partition in (0, 1):
        stamped(expired, "parted late", partition, 62)
    assert get_points(expired.running, "parted late") == {}


def test_a_damaged_snapshot_is_saved_again_by_its_home_and_not_signed_again(expired, client):
    def signature_records():
        return [r.offset() for r in expired.records(expired.names.signatures) if r.key() == b"hurt"]

    client.insert("hurt", CURVE, complete=True)
    assert is_signed_as(expired, "hurt", CURVE)
    (sound,), before = manifests(expired, "hurt"), signature_records()
    (run,) = sound.runs
    past_its_chunk = run.model_copy(update={"offsets": [run.offsets[0] + 1]})
    damaged, producer = sound.model_copy(update={"runs": [past_its_chunk]}), expired.producer()
    producer.produce(expired.names.snapshot_manifests, damaged.to_bytes(), manifest_key(sound), 0)
    producer.flush()
    assert client.sign("hurt").signature == congruo.sign(CURVE).signature
    eventually(lambda: sound.id not in [each.id for each in manifests(expired, "hurt")])
    expire(expired)
    assert get_points(expired.running, "hurt") == counted(CURVE)
    assert signature_records() == before


def test_a_rerun_needs_the_log_since_its_offsets_and_no_more(expired, client):
    client.insert("few", CURVE[:3])
    then = {name: client.sign(name) for name in ("few", "rerun")}
    for name in then:
        client.delete(name, CURVE[:2])
        client.insert(name, [(Fraction(k, 3), 10**9) for k in range(70)], label="later")
    client.flush()
    await_published(expired)
    expire(expired, then["rerun"].at)
    for name, first in then.items():
        again = client.sign(name, at=first.at)
        assert again.model_dump(exclude={"id"}) == first.model_dump(exclude={"id"})
    expire(expired)
    for name, first in then.items():
        assert refusal(client.sign, name, at=first.at).code == "history_truncated"


def test_a_point_that_was_never_inserted_is_seen_before_and_after_the_snapshot(expired, client):
    client.insert("phantom", [(k, k * k) for k in range(501)])
    client.delete("phantom", [(1, 2)])

    def is_refused():
        for error in (refusal(client.sign, "phantom"), refusal(client.compare, "phantom", "plane")):
            assert (error.code, "(1, 2)" in error.message) == ("negative_count", True)
        return get_points(expired.running, "phantom") == "negative_count"

    assert is_refused()
    await_published(expired)
    last = [r for r in expired.records(expired.names.signatures) if r.key() == b"phantom"][-1]
    assert (last.value(), dict(last.headers())["reason"]) == (None, b"negative_count")
    assert is_refused()


def test_the_points_come_back_as_the_commands_and_the_client_read_them(expired, client, tmp_path):
    expected = dict.fromkeys(counted(ODD, "é\n"), 10**12 + 1)
    assert get_points(expired.running, "a/points") == expected
    streamed = Counter()
    for point, count, label in client.points("a/points"):
        streamed[point, label] += count
    assert streamed == expected
    assert json.loads(expired.running.get("/sets/a/points")[1])["set"] == "a/points"
    assert get_points(expired.running, "nothing") == "unknown_set"
    assert refusal(list, client.points("nothing")).code == "unknown_set"
    client.clear("emptied")
    assert list(client.points("emptied")) == []
    saved = tmp_path / "points.jsonl"
    saved.write_bytes(expired.running.get("/sets/a%2Fpoints/points")[1])
    assert client.sign("a/points").signature in run_congruo("sign", saved).stdout


def test_a_reset_loses_no_set_or_refuses_and_names_them(expired, client):
    client.flush()
    await_published(expired)
    signatures, names = expired.signature_texts(), expired.names
    expired.running.stop()
    expire(expired)
    done = expired.congruo("reset", "--json")
    assert json.loads(done.stdout)["kept"] == [
        names.sketches,
        names.snapshots,
        names.snapshot_manifests,
    ]
    assert not expired.signatures()
    restart_on_a_new_disk(expired)
    eventually(lambda: expired.signature_texts() == signatures)

    expired.running.stop()
    expired.cluster.admin.delete_topics([names.sketches])[names.sketches].result()
    eventually(lambda: not expired.cluster.existing([names.sketches]))
    refused = expired.congruo("reset")
    assert (refused.returncode, expired.signature_texts()) == (2, signatures)
    assert "would lose" in refused.stderr
    assert "'a/points'" in refused.stderr
