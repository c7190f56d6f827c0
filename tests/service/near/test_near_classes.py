"""Near classes on two workers, with mirror images together. Each test has set ids of its own."""

import json
from contextlib import closing
from fractions import Fraction

import numpy as np
import pytest

import congruo
from tests.support import catalog, data, near, rounded
from tests.support.deployment import Deployment, eventually
from tests.support.near import T


@pytest.fixture(scope="module")
def live(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("near")) as deployment:
        settings = {"tolerance": T, "reflect": True, "kafka_session_timeout_ms": 10_000}
        deployment.workers = [deployment.worker(name, False, **settings) for name in "ab"]
        for worker in deployment.workers:
            worker.wait_until(worker.is_ready)
        deployment.sender = deployment.client()
        yield deployment


def send(live, sets):
    for name, points in sets.items():
        live.sender.insert(name, points)
    live.sender.flush()


def size(worker, name):
    return catalog.page(worker, f"/classes/{name}")["size"]


def test_rounded_copies_share_a_class_with_motions_that_hold(live):
    rng = np.random.default_rng(1)
    shapes = {
        "flat": rounded.uniform(rng, 9, 2),
        "solid": rounded.uniform(rng, 9, 3),
        "repeats": rounded.uniform(rng, 4, 2).repeat(3, axis=0),
        "unkept": rounded.orbit(rng, 60),
        "chunks": rounded.uniform(rng, 20_001, 3),
    }
    sets = {f"{name}/{k}": rounded.rounded(rng, x) for name, x in shapes.items() for k in range(2)}
    sets["solid/mirrored"] = rounded.rounded(rng, rounded.mirrored(shapes["solid"]))
    sets["stretched"] = rounded.rounded(rng, rounded.stretched(shapes["flat"], 0.001))
    send(live, sets)
    found = near.settled(live, sets)
    classes = near.groups({name: found[name] for name in sets})
    kinds = {name.split("/")[0] for name in sets}
    expected = [sorted(name for name in sets if name.split("/")[0] == kind) for kind in kinds]
    assert sorted(map(sorted, classes.values())) == sorted(expected)
    for number, (name, members) in enumerate(classes.items()):
        worker = live.workers[number % 2]
        eventually(
            lambda w=worker, n=name, m=members: catalog.members(w, n, "?limit=2") == sorted(m)
        )
        stored = near.representative(worker, name)
        for member in members:
            assert found[member]["founder"] in members
            near.check_motion(found[member], stored, sets[member].tolist())
    for worker in live.workers:
        listed = catalog.page(worker, "/classes?near=true&limit=1000")["classes"]
        assert {"signature": found["solid/0"]["class"], "size": 3} in listed
        assert [each["size"] for each in listed] == sorted(
            (c["size"] for c in listed), reverse=True
        )
        membership = catalog.page(worker, "/membership/flat/1")
        assert membership["near"] == found["flat/1"]
        assert membership["signature"] == live.sender.sign("flat/1").signature
        page = catalog.page(worker, f"/classes/{found['flat/1']['class']}?members=true")
        assert page["members"][1]["motion"] == found["flat/1"]["motion"]
    for name in ("solid/mirrored", "unkept/1", "chunks/1"):
        assert [each.name for each in live.sender.search(name).classes] == [found[name]["class"]]


def test_sets_that_are_read_from_snapshots_together_each_get_their_own_points(live):
    rng = np.random.default_rng(5)
    shapes = [rounded.uniform(rng, *each) for each in [(70, 2), (70, 2), (600, 2), (600, 2)]]
    sets = {f"{k}/{n}": rounded.rounded(rng, x) for n in range(3) for k, x in enumerate(shapes)}
    send(live, sets)
    found = near.settled(live, sets)
    classes = near.groups({name: found[name] for name in sets})
    expected = [[f"{k}/{n}" for n in range(3)] for k in range(len(shapes))]
    assert sorted(map(sorted, classes.values())) == expected
    for name, members in classes.items():
        stored = near.representative(live.workers[0], name)
        for member in members:
            near.check_motion(found[member], stored, sets[member].tolist())


def test_labels_must_agree(live):
    rng = np.random.default_rng(2)
    shape = rounded.uniform(rng, 6, 3)
    labels = {"labelled/0": "CCHHHH", "labelled/1": "CCHHHH", "relabelled": "HHHHCC"}
    turn = rounded.Rotation.random(3, rng)
    sets = {name: turn[k].apply(shape).round(6).tolist() for k, name in enumerate(labels)}
    for name, points in sets.items():
        for point, label in zip(points, labels[name], strict=True):
            live.sender.insert(name, [point], label)
    live.sender.flush()
    found = near.settled(live, sets)
    assert (
        found["labelled/0"]["class"] == found["labelled/1"]["class"] != found["relabelled"]["class"]
    )
    for name, points in sets.items():
        stored = near.representative(live.workers[0], found[name]["class"])
        near.check_motion(found[name], stored, points, labels=labels[name])


def test_a_class_outlives_its_founder_and_goes_with_its_last_member(live):
    rng, (one, other) = np.random.default_rng(3), live.workers
    shape = rounded.uniform(rng, 5, 2)
    sets = {name: rounded.rounded(rng, shape) for name in ("founder", "heir")}
    send(live, {"founder": sets["founder"]})
    name = near.settled(live, ["founder"])["founder"]["class"]
    send(live, {"heir": sets["heir"]})
    assert near.settled(live, ["heir"])["heir"]["class"] == name

    live.sender.clear("founder")
    live.sender.flush()
    found = near.settled(live, sets, lambda found: found["founder"] == "empty")
    eventually(lambda: catalog.members(one, name) == ["heir"])
    near.check_motion(found["heir"], near.representative(other, name), sets["heir"].tolist())
    assert catalog.page(one, "/membership/founder")["no_near_class"]["reason"] == "empty"

    send(live, {"heir": [(0, 0)]})
    found = near.settled(live, sets, lambda found: found["heir"]["class"] != name)
    assert found["heir"]["founder"] == "heir"
    eventually(lambda: size(one, name) == 0)
    assert other.get(f"/classes/{name}/points")[0] == 404
    rows = {each.key(): each.value() for each in live.records(live.names.near_state)}
    assert not [key for key, value in rows.items() if value is not None and name.encode() in key]


def test_a_set_without_a_class_is_told_why(live):
    live.sender.insert("too many", [(0, 0), (1, 0)], count=1_000_001)
    live.sender.delete("overdrawn", [(0, 0)])
    live.sender.flush()
    found = near.settled(live, ["too many", "overdrawn"])
    assert (found["too many"], found["overdrawn"]) == ("limit_exceeded", "negative_count")
    why = eventually(
        lambda: catalog.page(live.workers[0], "/membership/too%20many")["no_near_class"]
    )
    assert "2,000,000" in why["message"]


def test_numbers_of_any_size_are_stored_exactly(live):
    points = [(0, Fraction(1, 10**30)), (10**30, 0), (0, 7)]
    send(live, {"huge": points})
    stored = near.representative(live.workers[0], near.settled(live, ["huge"])["huge"]["class"])
    assert sorted(point for point, _ in stored) == sorted(points)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("/classes/near-nonsense", 400),
        ("/classes/near-nonsense/points", 400),
        (f"/classes/near-0000-{'a' * 24}", 200),
        ("/classes?near=perhaps", 400),
        ("/membership/never-sent", 404),
    ],
)
def test_questions_about_what_is_not_there(live, path, status):
    assert live.workers[0].get(path)[0] == status


def test_the_client_and_the_commands_follow_a_set(live):
    rng, client = np.random.default_rng(4), live.sender
    shape = rounded.uniform(rng, 7, 2)
    with closing(client.near_classes(timeout=60)) as records:
        client.insert("asked/0", rounded.rounded(rng, shape))
        first = client.membership("asked/0").near
        assert next(each for each in records if each.set == "asked/0") == first
    client.insert("asked/1", rounded.rounded(rng, shape))
    client.flush()
    said = live.congruo("ask", "class", "asked/1").stdout
    assert f"near    {first.near_class}\n  founder asked/0" in said
    assert f"exact   {client.sign('asked/1').signature}" in said

    # The topic still has the old class when this is asked.
    client.clear("asked/0")
    assert client.membership("asked/0").no_near_class.reason == "empty"
    count = len(live.records(live.names.near_classes)) + len(live.records(live.names.results))
    watched = live.congruo("watch", "--from-start", "--count", count).stdout
    assert f"near: asked/1 joins {first.near_class}" in watched
    assert "near: asked/0 has no class: it is empty" in watched


def rod(length):
    return [(0, 0), (length, 0)]


def test_a_search_gives_the_classes_that_fit_the_nearest_first_and_changes_nothing(live):
    """A rod is as far from another as half the difference of their lengths."""
    lengths = {"rod/0": "50", "rod/1": "50.00025", "rod/2": "50.0005", "rod/3": "50.0019"}
    send(live, {name: rod(length) for name, length in lengths.items()})
    found = near.settled(live, lengths)
    topics = live.names.points, live.names.signatures, live.names.near_classes
    before, query = [len(live.records(topic)) for topic in topics], [(7, 1), (7, "51.00034")]
    for worker in live.workers:
        result = eventually(
            lambda w=worker: len((r := near.search(w, {"points": query}))["classes"]) == 3 and r
        )
        assert (result["tolerance"], result["undecided"]) == (0.0002, [])
        assert [each["sets"] for each in result["classes"]] == [["rod/1"], ["rod/2"], ["rod/0"]]
        for each, residual in zip(result["classes"], (45e-6, 80e-6, 170e-6), strict=True):
            assert (each["class"], each["size"]) == (found[each["sets"][0]]["class"], 1)
            assert each["residual"] == pytest.approx(residual, rel=0.02)
            near.check_motion(each, near.representative(worker, each["class"]), query, "0.0002")

    def sets(given, **options):
        return [each.sets[0] for each in live.sender.search(given, **options).classes]

    assert sets(query, tolerance="0.001") == ["rod/1", "rod/2", "rod/0", "rod/3"]
    assert sets(query, tolerance="0.00005") == sets(query, limit=1) == ["rod/1"]
    assert sets("rod/0", tolerance=0) == ["rod/0"]
    assert sets(rod(51)) == sets([]) == []
    said = live.congruo("ask", "search", "rod/3", "--limit", "1")
    assert (said.returncode, found["rod/3"]["class"] in said.stdout) == (0, True)
    assert [len(live.records(topic)) for topic in topics] == before


@pytest.mark.parametrize(
    ("given", "options", "code", "words"),
    [
        ("never-sent", {}, "unknown_set", "never-sent"),
        ({"points": rod(1)}, {"tolerance": 0.0011}, "invalid_request", "from 0 to 1/1000"),
        ({"points": rod(1)}, {"tolerance": -1}, "invalid_request", "from 0 to 1/1000"),
        ({"points": rod(1)}, {"limit": 0}, "invalid_request", "'limit'"),
    ],
)
def test_a_bad_search_is_told_why(live, given, options, code, words):
    error = near.search(live.workers[0], given, **options)["error"]
    assert (error["code"], words in error["message"]) == (code, True), error


def test_an_undecided_pair_is_counted_and_not_grouped(live):
    """Their lengths differ by 2T, to 28 decimals."""
    a, b = [(0, 0), ("1.4144135623730950488016887242", 0)], [(0, 0), (1, 1)]
    assert congruo.compare(a, b, True, tolerance=T).congruent is None
    for name, points in {"undecided/0": a, "undecided/1": b}.items():
        send(live, {name: points})
        found = near.settled(live, [name])
    assert found["undecided/0"]["class"] != found["undecided/1"]["class"]
    counts = (
        catalog.metric(w, "congruo_near_pairs_total", verdict="undecided") for w in live.workers
    )
    assert sum(counts) >= 1
    undecided = live.sender.search(b, tolerance=T).undecided
    assert undecided == [found["undecided/0"]["class"]]


def test_turned_footprints_fall_into_the_classes_of_the_command(live, tmp_path):
    """Those of 9 pads. The benchmark takes them all."""
    rng, path = np.random.default_rng(3), data.shared("data/footprints/footprints.jsonl")
    rows = [
        row for row in map(json.loads, path.read_text().splitlines()) if len(row["points"]) == 9
    ]
    sets = {
        row["set"]: rounded.rounded(rng, np.array(row["points"], float)).tolist() for row in rows
    }
    send(live, sets)
    plain = data.write_sets(tmp_path / "plain.jsonl", {row["set"]: row["points"] for row in rows})
    found = near.settled(live, sets)
    classes = near.groups({name: found[name] for name in sets})
    expected = rounded.classes(plain, T, reflect=True)
    assert sorted(map(sorted, classes.values())) == sorted(sorted(each.sets) for each in expected)
    for name, members in classes.items():
        stored = near.representative(live.workers[0], name)
        for member in members:
            near.check_motion(found[member], stored, sets[member])
