"""Two workers, of which only the first runs the catalog. Each test has a shape of its own."""

import json
import re
import signal
from fractions import Fraction

import psutil
import pytest
from confluent_kafka import ConsumerGroupTopicPartitions

import congruo
from congruo_service.classes.index import member_key
from congruo_service.queries.class_placement import CatalogTopics, owners
from tests.support import catalog
from tests.support.catalog import catalog_process, maps_onto, members, metric, page
from tests.support.data import ROOT
from tests.support.deployment import Deployment, eventually


@pytest.fixture(scope="module")
def running(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("catalog"), partitions=2) as deployment:
        deployment.owner = deployment.worker("owner", wait=False, **catalog.WITH_CATALOG)
        deployment.other = deployment.worker("other", roles="jobs")
        deployment.owner.wait_until(deployment.owner.is_ready)
        yield deployment


@pytest.fixture
def sender(running):
    with running.client() as client:
        yield client


def hook(length, shift=0):
    return [(shift, 0), (shift + length, 0), (shift, 1)]


def turned(points):
    return [(Fraction(3 * x - 4 * y, 5) + 7, Fraction(4 * x + 3 * y, 5)) for x, y in points]


def becomes(worker, points, sets, query=""):
    signature = congruo.sign(points).signature
    eventually(lambda: members(worker, signature, query) == sets)


def test_a_class_outlives_its_first_member_and_matches_name_the_latest_pose(running, sender):
    def place(name, points):
        catalog.place(sender, {name: points})

    def next_match(name):
        return next(match for match in following if match.set == name)

    following = sender.matches(timeout=60)
    place("first", hook(2))
    becomes(running.other, hook(2), ["first"])
    place("second", turned(hook(2)))
    match = next_match("second")
    assert (match.matches, match.reflected) == ("first", False)
    assert maps_onto(match.motion, hook(2), turned(hook(2)))

    place("second", hook(2, shift=50))
    moved = next(m for m in following if m.set == "second" and m.at != match.at)
    assert moved.motion.translation == ["50", "0"]
    sender.delete("first", hook(2))
    sender.flush()
    becomes(running.other, hook(2), ["second"])
    mirrored = [(-x, y) for x, y in hook(2)]
    place("third", mirrored)
    match = next_match("third")
    assert (match.matches, match.reflected, match.motion.reflected) == ("second", True, True)
    assert maps_onto(match.motion, hook(2, shift=50), mirrored)
    signature = congruo.sign(hook(2)).signature
    both = page(running.other, f"/classes/{signature}?reflect=true")
    assert both == {"size": 2, "sets": ["second", "third"], "mirrored": ["third"], "next": None}

    sender.insert("second", [(9, 9)])
    sender.flush()
    becomes(running.other, [*hook(2, shift=50), (9, 9)], ["second"])
    becomes(running.other, hook(2), [])
    assert page(running.other, f"/classes/{signature}")["size"] == 0


def test_pages_cover_a_class_once_under_any_ids(running, sender):
    names = sorted(["a&b=c", "a/b?#", "+ ", "%41", "\0", "\0\0", "a", "a\0b", "部品", "\n", "😀"])
    shapes = [hook(3), [(-x, y) for x, y in hook(3)]]
    catalog.place(sender, {name: shapes[k % 2] for k, name in enumerate(names)})
    becomes(running.other, hook(3), names, "?reflect=true&limit=1")
    becomes(running.owner, hook(3), names[::2], "?limit=4")
    first = page(running.other, f"/classes/{congruo.sign(hook(3)).signature}?limit=2")
    assert (first["size"], first["sets"]) == (6, names[:4:2])


def test_the_largest_classes_come_first_and_members_have_their_poses(running, sender):
    shapes = {f"big {size} {n}": hook(size, n) for size in (21, 22, 23) for n in range(size)}
    catalog.place(sender, shapes)
    largest = [{"signature": congruo.sign(hook(n)).signature, "size": n} for n in (23, 22, 21)]
    eventually(lambda: page(running.other, "/classes?limit=3")["classes"] == largest)
    everything = page(running.other, "/classes")
    assert everything["total_classes"] == len(everything["classes"])
    assert everything["total_sets"] == sum(each["size"] for each in everything["classes"])
    first = page(running.other, f"/classes/{largest[0]['signature']}?members=true&limit=20")
    listed = first["members"] + page(running.other, first["next"])["members"]
    assert len(listed) == 23
    records = running.signatures()
    for member in listed:
        assert member.keys() == {"set", "pose", "at"}, "its check is a secret"
        assert member["pose"] == records[member["set"]]["pose"]
    assert running.other.get("/classes?limit=1001")[0] == running.other.get("/classes?a")[0] == 400


def test_an_empty_class_leaves_only_tombstones(running, sender):
    signature = congruo.sign(hook(10)).signature.encode()
    catalog.place(sender, dict.fromkeys("xy", hook(10)))
    becomes(running.other, hook(10), ["x", "y"])
    catalog.place(sender, {"x": None, "y": hook(11)})

    def is_mentioned(topic):
        compacted = {(r.partition(), r.key()): r.value() for r in running.records(topic)}
        return any(value and signature in key + value for (_, key), value in compacted.items())

    own = running.names.homes, running.names.catalog_moves, running.names.catalog_members
    eventually(lambda: not any(map(is_mentioned, own)))
    assert signature not in running.other.get("/classes?limit=1000")[1]


def test_poses_that_cannot_certify_a_motion_give_null(running, sender):
    far = hook(4, shift=10**60)
    following = sender.matches(timeout=60)
    sender.insert("near", hook(4))
    sender.insert("far", far)
    match = next(match for match in following if match.set in ("near", "far"))
    assert ({match.set, match.matches}, match.motion) == ({"near", "far"}, None)
    eventually(lambda: metric(running.owner, "congruo_matches_total", motion="null"))


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("nonsense", "not a signature"),
        ("{own}%0A", "not a signature"),
        ("{foreign}", "CONGRUO_SEED"),
        ("{own}?reflect=perhaps", "true or false"),
        ("{own}?limit=0", "from 1 to 1000"),
        ("{own}?limit=%C2%B2", "from 1 to 1000"),
        ("{own}?mirror=true", "no parameter"),
    ],
)
def test_a_bad_query_is_refused(running, path, words):
    own, foreign = congruo.sign(hook(6)), congruo.sign(hook(6), seed="another")
    path = path.format(own=own.signature, foreign=foreign.signature)
    status, body = running.other.get(f"/classes/{path}")
    assert (status, words in json.loads(body)["error"]["message"]) == (400, True)


def test_watch_shows_results_and_matches(running, sender):
    sender.insert("watched", hook(7))
    sender.insert("watched too", hook(7))
    sender.compare("watched", "watched too")
    eventually(lambda: any("watched" in match.set for match in catalog.matches(running)))
    count = len(catalog.matches(running)) + len(running.records(running.names.results))
    shown = running.congruo("watch", "--from-start", "--count", count)
    assert shown.returncode == 0
    assert "yes: watched too is a rigid copy of watched\n" in shown.stdout
    assert "match: watched" in shown.stdout
    records = running.congruo("watch", "--from-start", "--count", count, "--json").stdout
    assert {"matches" in json.loads(line) for line in records.splitlines()} == {True, False}


def test_the_manuals_client_example_runs(running, monkeypatch):
    for name, value in running.environment.items():
        monkeypatch.setenv(name, value)
    (example,) = re.findall(r"```py\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.DOTALL)
    assert "assert" in example
    exec(example, {})


def test_the_child_opens_no_port_and_its_trouble_stops_no_other_stage(running, sender):
    child = catalog_process(running.owner)
    assert [each for each in child.net_connections() if each.status == psutil.CONN_LISTEN] == []
    restarts = metric(running.owner, "congruo_catalog_restarts_total")
    child.suspend()
    sender.insert("meanwhile", hook(8))
    assert sender.sign("meanwhile").count == 3
    # By then its partitions could have another owner, so it must not go on.
    eventually(lambda: not owners(running.cluster).urls)
    child.resume()
    eventually(lambda: not child.is_running())
    becomes(running.other, hook(8), ["meanwhile"])
    assert metric(running.owner, "congruo_catalog_restarts_total") > restarts


def test_gaps_in_the_offsets_hold_no_commit_back(running):
    """Transaction markers leave the same gaps as compaction."""
    topic, signature = running.names.catalog_moves, congruo.sign(hook(12)).signature
    producer = running.producer(transactional_id=topic, retry_backoff_ms=5)
    producer.init_transactions()
    for index in range(20):
        producer.begin_transaction()
        producer.produce(topic, None, member_key(signature, f"gap {index}"), partition=0)
        producer.commit_transaction()
    last = max(record.offset() for record in running.records(topic) if record.partition() == 0)
    group = running.names.catalog_groups + CatalogTopics.find(running.cluster).edition

    def committed():
        ask = running.cluster.admin.list_consumer_group_offsets
        places = ask([ConsumerGroupTopicPartitions(group)])[group].result().topic_partitions
        return {(each.topic, each.partition): each.offset for each in places}.get((topic, 0), 0)

    eventually(lambda: committed() > last, timeout=15)


@pytest.mark.parametrize(("kind", "length"), [("catalog_members", 9), ("catalog_moves", 13)])
def test_a_deleted_topic_is_filled_again(running, sender, kind, length):
    catalog.place(sender, {kind: hook(length)})
    becomes(running.other, hook(length), [kind])
    topic, key = getattr(running.names, kind), f"\0{kind}".encode()
    deleted = running.cluster.topic(topic)
    running.cluster.admin.delete_topics([topic])[topic].result()
    eventually(lambda: running.cluster.existing([topic]).get(topic, deleted).id != deleted.id)
    eventually(lambda: any(record.key().endswith(key) for record in running.records(topic)))
    becomes(running.other, hook(length), [kind])
    catalog.place(sender, {f"{kind} too": hook(length, shift=1)})
    eventually(lambda: any(match.set == f"{kind} too" for match in catalog.matches(running)))


def test_a_worker_ends_in_time_though_its_catalog_hangs(running):
    child = catalog_process(running.owner)
    child.suspend()
    running.owner.process.send_signal(signal.SIGTERM)
    assert running.owner.process.wait(10) == 0
    assert not child.is_running()
    assert "Traceback" not in running.owner.log.read_text()
