"""A set's signature, its two classes and its end, on one deployment with every stage."""

import json
import time
from urllib.request import urlopen

import pytest

import congruo
from congruo_schemas.changes import ChangedSets, home_partition
from congruo_schemas.pieces import ForgetQuery
from tests.support import catalog, collisions, near
from tests.support.deployment import Deployment, eventually
from tests.support.snapshots import await_published, counted, expire, get_points, live_records

HOOK = [(0, 0), (2, 0), (0, 1)]
CURVE = [(x, x * x) for x in range(200)]


@pytest.fixture(scope="module")
def whole(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("homes")) as deployment:
        settings = catalog.WITH_CATALOG | {"tolerance": near.T, "forget_seconds": 2}
        deployment.only_worker = deployment.worker(**settings)
        yield deployment


def traces(deployment, name):
    """The topics that compaction would leave with a record that names the set."""
    names = deployment.names
    compacted = [
        *(names.sketches, names.homes, names.signatures, names.snapshot_manifests),
        *(names.catalog_moves, names.catalog_members, names.near_state, names.near_classes),
    ]
    found = set()
    for topic in compacted:
        latest = {(r.partition(), r.key()): r.value() for r in deployment.records(topic)}
        if any(name.encode() in key and value is not None for (_, key), value in latest.items()):
            found.add(topic)
    return found


def matches_among(deployment, prefix):
    return [match for match in catalog.matches(deployment) if match.set.startswith(prefix)]


def test_sets_that_only_share_a_signature_get_no_match_and_hide_none(whole):
    client, expected, sent = whole.client(), set(), {}
    kinds = [(kind, 60) for kind in collisions.KINDS] + [(collisions.a_prime_apart, 0)]
    cases = [(kind, dimension, filler) for kind, filler in kinds for dimension in (2, 3)]
    for number, (kind, dimension, filler) in enumerate([*cases, (collisions.KINDS[1], 2, 4200)]):
        first, second = ([point for point, _ in each] for each in kind(dimension, filler=filler))
        moved = [(x + 5, *rest) for x, *rest in second]
        names = [f"crafted-{number}-{each}" for each in "abc"]
        sent |= zip(names, (first, second, moved), strict=True)
        expected.add(frozenset(names[1:]))
    for name, points in sent.items():
        client.insert(name, points, complete=True)
    client.flush()

    def pairs():
        return {frozenset((m.set, m.matches)) for m in matches_among(whole, "crafted-")}

    eventually(lambda: pairs() >= expected, explain=lambda: expected - pairs())
    assert pairs() == expected
    signatures = whole.signature_texts()
    assert signatures["crafted-6-a"] == signatures["crafted-6-b"]
    for match in matches_among(whole, "crafted-"):
        assert not match.motion or catalog.maps_onto(
            match.motion, sent[match.matches], sent[match.set]
        )


def test_a_cleared_set_leaves_nothing_and_its_id_can_be_used_again(whole):
    client, worker = whole.client(), whole.only_worker
    sets = {"gone-small": HOOK, "gone-large": CURVE, "gone-by-deletes": CURVE}
    for name, points in sets.items():
        client.insert(name, points)
    client.flush()
    then = client.sign("gone-large").at
    near.settled(whole, sets)
    assert len(traces(whole, "gone-large")) >= 7
    snapshots = len(live_records(whole, whole.names.snapshots))

    client.clear("gone-small", "gone-large", "gone-unborn")
    client.delete("gone-by-deletes", CURVE)
    client.flush()
    eventually(lambda: not traces(whole, "gone-"), explain=lambda: traces(whole, "gone-"))
    assert len(live_records(whole, whole.names.snapshots)) == snapshots - 2
    assert get_points(worker, "gone-large") == "unknown_set"

    client.insert("gone-large", CURVE[:100])
    client.insert("gone-small", CURVE[:100])
    client.flush()
    again = ["gone-large", "gone-small"]
    near.settled(whole, again, lambda found: set(again) in near.groups(found).values())
    assert get_points(worker, "gone-large") == counted(CURVE[:100])
    for name, points in sets.items():
        assert client.sign(name, at=then).signature == congruo.sign(points).signature


def test_a_clear_that_missed_a_partition_is_never_forgotten(whole):
    producer, points = whole.producer(), whole.names.points
    producer.produce(points, b'{"op":"insert","point":[1,2]}', "half-cleared", 0)
    producer.produce(points, b'{"op":"clear"}', "half-cleared", 1)
    producer.produce(points, b'{"op":"clear"}', "half-witness", 1)
    producer.flush()
    await_published(whole)
    eventually(lambda: not traces(whole, "half-witness"))
    assert get_points(whole.only_worker, "half-cleared") == "partial_clear"


def test_a_late_or_repeated_change_or_request_to_forget_does_no_harm(whole):
    client, worker, names = whole.client(), whole.only_worker, whole.names
    producer = whole.producer()
    producer.produce(names.points, json.dumps({"op": "insert", "points": HOOK}), "steady", 0)
    producer.flush()
    near.settled(whole, ["steady"])
    end = whole.cluster.ends(names.points, [0])[0]

    query = ForgetQuery(
        points_topic_id=whole.cluster.topic(names.points).id, ends={0: {"steady": end}}
    )
    with urlopen(f"http://127.0.0.1:{worker.port}/internal/forget", query.to_bytes()) as reply:
        assert json.load(reply) == {"sets": ["steady"]}
    for name in ("steady", "steady-never-sent"):
        late = ChangedSets(complete=[name]).to_bytes()
        producer.produce(names.changes, late, partition=home_partition(name, 4))
    producer.produce(names.changes, b"\xff not a change")
    producer.flush()
    client.insert("witness", HOOK[:2])
    client.flush()
    near.settled(whole, ["witness"])
    keys = [record.key() for record in whole.records(names.signatures)]
    assert [key for key in keys if key.startswith(b"steady")] == [b"steady"]
    assert get_points(worker, "steady") == counted(HOOK)


def test_a_set_that_never_rests_is_signed_and_a_complete_one_without_a_pause(whole):
    client, tail = whole.client(), whole.tail(whole.names.signatures)
    counts = {b"restless": [], b"eager": []}

    def goes_on():
        client.insert("restless", [(0, 0)])
        client.insert("eager", [(0, 0)], complete=True)
        client.flush()
        time.sleep(0.1)
        for record in tail.poll(0):
            counts.get(record.key(), []).append(json.loads(record.value() or "{}").get("count"))
        return len(counts[b"restless"]) >= 2

    eventually(goes_on, timeout=45)
    assert len(counts[b"eager"]) > len(counts[b"restless"])


def test_every_set_reaches_a_stage_that_starts_later_or_after_changes_were_lost(deployment):
    folding, client, names = deployment.worker(roles="fold"), deployment.client(), deployment.names
    sets = {f"early-{number}": HOOK if number else CURVE for number in range(30)}
    for name, points in sets.items():
        client.insert(name, points)
    client.flush()
    signing = deployment.worker("signing", roles="jobs")
    eventually(lambda: deployment.signatures().keys() == sets.keys())
    signing.stop()

    client.insert("unheard", HOOK)
    client.flush()
    assert folding.get("/sets/unheard")[0] == 200
    expire(deployment, topic=names.changes)
    deployment.worker("signing", roles="jobs")
    eventually(lambda: "unheard" in deployment.signatures())
    deployment.worker("near", roles="near", tolerance=near.T)
    found = near.settled(deployment, [*sets, "unheard"])
    assert sorted(map(len, near.groups(found).values())) == [1, 30]
    assert len(deployment.records(names.signatures)) == 31
