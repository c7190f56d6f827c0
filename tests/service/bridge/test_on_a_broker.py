"""Bridges as processes."""

import json
import shutil
import time

import pytest

import congruo
from congruo_service.kafka import topics
from congruo_service.kafka.deletion import delete_topic
from congruo_service.kafka.topic_spec import WITH_TOMBSTONES, TopicSpec
from tests.support.bridge import (
    XY,
    await_problem,
    await_sets,
    envelope,
    in_metres,
    new_topic,
    points,
    produce,
    reasons_in,
    sets_in,
    start_bridge,
)
from tests.support.catalog import metric, page
from tests.support.deployment import eventually
from tests.support.snapshots import get_points


def row(x, set_id="a"):
    return {"set_id": set_id, "x": x, "y": 0}


def line(*xs):
    return points(*((x, 0) for x in xs))


def test_a_bad_row_is_set_aside_once_and_its_set_shows_it(deployment):
    worker = deployment.worker(wait=False, roles="fold")
    bridge = start_bridge(deployment, f"{deployment.cluster.settings.prefix}.rows")
    eventually(lambda: "waiting for the topic" in bridge.log.read_text())
    assert (bridge.get("/healthz")[0], bridge.get("/readyz")[0]) == (200, 503)

    topic = new_topic(deployment)
    produce(deployment, topic, [(b"1", row(1)), (b"2", row("NaN")), (b"3", row(3))])
    await_sets(deployment, {"a": line(1, 3)}, bridge)
    worker.wait_until(worker.is_ready)
    eventually(lambda: worker.get("/sets/a")[0] == 200 and page(worker, "/sets/a")["count"] == 2)
    assert page(worker, "/sets/a")["rejected_events"] == 1
    (letter,) = deployment.records(deployment.names.dead_letters)
    assert (letter.key(), json.loads(letter.value())) == (b"2", row("NaN"))
    assert dict(letter.headers())["__streams.errors.topic"] == topic.encode()

    eventually(lambda: "set aside 1 record" in bridge.log.read_text())
    assert metric(bridge, "congruo_dead_letters_total") == 1
    assert metric(bridge, "congruo_bridge_records_total") == 3
    assert metric(bridge, "congruo_bridge_partitions") == metric(bridge, "congruo_ready") == 1
    assert metric(bridge, "congruo_bridge_lag_offsets") == 0
    assert bridge.get("/sets/a")[0] == 404
    assert "set aside" not in worker.log.read_text()

    # Debezium, pointed at the points topic by mistake.
    for batch in range(1, 4):
        produce(deployment, deployment.names.points, [({"id": 1}, envelope("c", row(1)))] * 20)
        eventually(lambda n=batch: metric(worker, "congruo_dead_letters_total") == 20 * n)
    for each in (worker, bridge):
        each.stop()
        assert each.process.returncode == 0
    said = [each for each in worker.log.read_text().splitlines() if "set aside" in each]
    assert sum(int(each.split("set aside ")[1].split()[0]) for each in said) == 60
    assert len(said) <= 4
    assert "Debezium's" in said[0]
    assert "`congruo bridge`" in said[0]


def test_bridges_share_partitions_sweep_them_all_and_restore_on_a_new_disk(deployment):
    def snapshot(run, time, xs):
        """The last record reaches one partition, and the rows' last digit names theirs."""
        headers = [("__debezium.context.runId", run)]
        marks = ["true"] * (len(xs) - 1) + ["last"]
        return [
            ({"id": x}, envelope("r", row(x), time=time, snapshot=mark), headers, x % 10)
            for x, mark in zip(xs, marks, strict=True)
        ]

    deployment.create_topics()
    topic = new_topic(deployment, partitions=3)
    bridges = {
        name: start_bridge(deployment, topic, (*XY, "--sweep"), name) for name in ("one", "two")
    }
    produce(deployment, topic, snapshot(b"1", 1000, [10, 20, 11, 21, 12, 22]))
    await_sets(deployment, {"a": line(10, 20, 11, 21, 12, 22)}, *bridges.values())

    def shares():
        ready = [each for each in bridges.values() if each.is_ready()]
        return sorted(metric(each, "congruo_bridge_partitions") for each in ready)

    eventually(lambda: shares() == [1, 2])
    produce(deployment, topic, snapshot(b"2", 2000, [11, 20]))
    await_sets(deployment, {"a": line(11, 20)}, *bridges.values())

    for each in bridges.values():
        each.stop(patience=0)
        shutil.rmtree(each.state_dir)
    moved = {"id": 11}, envelope("u", row(7, "b"), time=3000), [], 1
    produce(deployment, topic, [moved])
    await_sets(deployment, {"a": line(20), "b": line(7)}, start_bridge(deployment, topic))
    assert not reasons_in(deployment)


def test_a_sweep_that_is_ordered_once_spares_what_later_snapshots_leave_out(deployment):
    def read(time, *marked):
        values = ((x, envelope("r", row(x), time=time, snapshot=mark)) for x, mark in marked)
        produce(deployment, topic, [({"id": x}, value, [], x % 2, time) for x, value in values])

    def settle(*flags):
        done = deployment.congruo("bridge", topic, *flags)
        return done.stdout + done.stderr

    deployment.create_topics()
    topic = new_topic(deployment, partitions=2)
    assert "no bridge has rows" in settle("--sweep")
    read(1000, (1, "first"), (2, "true"), (3, "true"), (4, "true"), (5, "last"))
    bridge = start_bridge(deployment, topic)
    await_sets(deployment, {"a": line(1, 2, 3, 4, 5)}, bridge)
    read(2000, (1, "first"), (2, "true"), (3, "last"))
    assert f"`congruo bridge {topic} --sweep`" in await_problem(bridge, "omitted 2 rows")
    assert "is active" in settle("--sweep")
    bridge.stop()
    assert "will delete 2 omitted rows" in settle("--sweep")

    read(3000, (1, "first"), (2, "last"))
    read(100_000, (2, "incremental"), (3, "incremental"))
    read(200_000, (3, "incremental"))
    bridge = start_bridge(deployment, topic)
    await_problem(bridge, "has not read 1 row;")
    await_sets(deployment, {"a": line(1, 2, 3)}, bridge)


def test_other_flags_are_refused_until_a_reset(deployment):
    def refusal(*arguments):
        done = deployment.congruo("bridge", topic, *arguments, "--state-dir", deployment.folder)
        assert done.returncode == 2, done.stderr
        return done.stderr

    topic, swapped = new_topic(deployment), ("--by", "set_id", "--columns", "y,x")
    produce(deployment, topic, [(b"1", row(1)), (b"2", row(2)), (b"3", row(None))])
    shown = deployment.congruo("bridge", topic, *XY, "--dry-run")
    assert shown.stdout.splitlines()[:2] == [
        "partition 0, offset 0",
        '  a  {"op":"insert","points":[[1,0]]}',
    ]
    assert "set aside: the field 'x': null is not a number" in shown.stdout
    assert not deployment.cluster.existing([deployment.names.points, deployment.names.dead_letters])

    deployment.create_topics()
    bridge = start_bridge(deployment, topic)
    await_sets(deployment, {"a": line(1, 2)}, bridge)
    assert "another bridge is reading" in refusal(*swapped)
    assert "is active" in refusal("--reset")
    bridge.stop()
    assert "bridged with `--by set_id --columns x,y`" in refusal(*swapped)

    shown = deployment.congruo("bridge", topic, "--reset", "--dry-run")
    assert "would delete the points of 2 rows" in shown.stdout
    assert sets_in(deployment).contents == {"a": line(1, 2)}
    assert "the points of 2 rows" in deployment.congruo("bridge", topic, "--reset").stdout
    assert sets_in(deployment).contents == {}
    bridge = start_bridge(deployment, topic, swapped)
    await_sets(deployment, {"a": points((0, 1), (0, 2))}, bridge)

    changelog = deployment.names.bridge_changelogs + topic
    deployment.cluster.admin.delete_topics([changelog])[changelog].result()
    produce(deployment, topic, [(b"4", row(4))])
    eventually(lambda: b"would be sent twice" in bridge.get("/readyz")[1])
    assert sets_in(deployment).contents == {"a": points((0, 1), (0, 2))}


def test_keys_of_two_topics_stay_apart_and_a_replaced_set_is_resynced(deployment):
    worker, client = deployment.worker(wait=False), deployment.client()
    first, second = new_topic(deployment, "first"), new_topic(deployment, "second")
    house, flags = "POLYGON((13.4 52.5,13.4002 52.5,13.4 52.5001,13.4 52.5))", ("--geometry", "g")
    produce(deployment, first, [(b"1", {"g": "POINT(1 0)"}), (b"b1", {"g": "POINT(2 0)"})])
    produce(deployment, second, [(b"1", {"g": f"SRID=4326;{house}"})])
    bridge = start_bridge(deployment, first, flags)
    await_sets(deployment, {"1": line(1), "b1": line(2)}, bridge)
    done = deployment.congruo("bridge", second, *flags, "--state-dir", deployment.folder)
    assert (done.returncode, "--set-prefix" in done.stderr) == (2, True), done.stderr
    other = start_bridge(deployment, second, (*flags, "--set-prefix", "b"), "other")
    metres = in_metres(deployment.folder, house)
    await_sets(deployment, {"1": line(1), "b1": line(2) + metres}, bridge, other)

    client.clear("b1")
    client.insert("b1", [(9, 9)])
    client.flush()
    produce(deployment, first, [(b"b1", {"g": "POINT(3 0)"})])
    eventually(lambda: get_points(worker, "b1") == "negative_count")
    with pytest.raises(congruo.Error, match="--resync"):
        client.sign("b1")
    assert "of 2 rows" in deployment.congruo("bridge", first, "--resync", "b1").stdout
    produce(deployment, first, [(b"b1", {"g": "POINT(4 0)"})])
    eventually(lambda: get_points(worker, "b1") == line(4) + metres)
    assert "left as it is" in deployment.congruo("bridge", first, "--resync", "b2").stderr


def test_a_delete_that_compaction_took_unread_is_owned_up_to(deployment):
    deployment.create_topics()
    topic = new_topic(deployment)
    produce(deployment, topic, [(b"1", row(1)), (b"2", row(2))])
    bridge = start_bridge(deployment, topic)
    await_sets(deployment, {"a": line(1, 2)}, bridge)
    bridge.stop()

    produce(deployment, topic, [(b"1", None)])
    eager = {"delete.retention.ms": "1", "min.cleanable.dirty.ratio": "0.0", "segment.ms": "1"}
    deployment.configure(topic, eager | {"cleanup.policy": "compact"})

    def is_compacted():
        """The cleaner takes only closed segments, and a new record closes one."""
        produce(deployment, topic, [(b"3", row(3))])
        time.sleep(0.5)
        return all(each.key() != b"1" for each in deployment.records(topic))

    eventually(is_compacted, 120)
    bridge = start_bridge(deployment, topic)
    await_problem(bridge, "deletes may be lost")
    await_sets(deployment, {"a": line(1, 2, 3)}, bridge)
    bridge.stop()
    assert "will not give back 1" in deployment.congruo("bridge", topic, "--reset").stdout
    await_sets(deployment, {"a": line(2, 3)}, bridge := start_bridge(deployment, topic))
    bridge.wait_until(bridge.is_ready)


def test_degrees_that_format_1_stored_become_metres_in_every_partition(deployment):
    cluster, topic = deployment.cluster, new_topic(deployment, partitions=2)
    changelog = TopicSpec(deployment.names.bridge_changelogs + topic, WITH_TOMBSTONES, None, topic)
    made = topics.ensure(cluster, [deployment.names.points, changelog])
    checkpoint = {
        "format": 1,
        "flags": "--by s --geometry g",
        "input_topic_id": cluster.topic(topic).id,
        "input_partitions": 2,
        "changelog_topic_id": made[changelog.name].id,
        "points_topic_id": made[deployment.names.points].id,
        "next_offset": 1,
    }
    for n in (0, 1):
        key, point = b"%d" % n, b"[13.%d,52]" % (n + 1)
        produce(
            deployment, topic, [(key, {"s": "a", "g": f"SRID=4326;POINT(13.{n + 1} 52)"}, [], n)]
        )
        stored = {b"rb" + key: bytes(8) + b"a\xff\xff2\xff" + point, b"\xffcheckpoint": checkpoint}
        produce(deployment, changelog.name, [(*each, [], n) for each in stored.items()])
    client = deployment.client()
    client.insert("a", [(13.1, 52), (13.2, 52)])
    client.flush()
    bridge = start_bridge(deployment, topic, ("--by", "s", "--geometry", "g"))
    metres = in_metres(deployment.folder, "POINT(13.1 52)", "POINT(13.2 52)")
    await_sets(deployment, {"a": metres}, bridge)


def test_a_bridge_stops_if_the_points_topic_is_made_again(deployment):
    topic = new_topic(deployment)
    produce(deployment, topic, [(b"1", row(1))])
    deployment.create_topics()
    await_sets(deployment, {"a": line(1)}, bridge := start_bridge(deployment, topic))
    delete_topic(deployment.cluster, deployment.names.points)
    produce(deployment, topic, [(b"1", row(2))])
    await_problem(bridge, f"{deployment.names.points} was deleted and made again")
    assert not deployment.records(deployment.names.points)
