"""One deployment, whose log has expired, is exported once and imported in several ways."""

import gzip
import json
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

from congruo import Error
from congruo_service.backup import loading
from congruo_service.backup.folder import Folder
from congruo_service.backup.saving import save
from congruo_service.client import encoding
from tests.support import catalog, near, rounded, runbooks
from tests.support.deployment import Deployment, eventually
from tests.support.near import T
from tests.support.snapshots import await_published, expire

RUNBOOK = list(runbooks.commands(runbooks.section("operations.md", "A lost cluster")))
ODD_ID = 'é "a/b"\n{"op"'
CURVE = [(x, x * x % 1009) for x in range(300)]
BROKEN = {
    "overdrawn": "negative_count",
    "large, overdrawn": "negative_count",
    "mixed": "mixed_dimensions",
    "only rejected": "unknown_set",
}


def points_of(client, name):
    found = Counter()
    try:
        for point, count, label in client.points(name):
            found[point, label] += count
    except Error as error:
        return error.code
    return found


def classes(found):
    return {k: (v["class"], v["founder"]) for k, v in found.items() if isinstance(v, dict)}


def saved_sets(path):
    """Each one's line, with its net points."""
    sets = {}
    for line in map(
        json.loads, gzip.decompress((path / "sets.jsonl.gz").read_bytes()).splitlines()
    ):
        if "set" in line:
            last = sets[line["set"]] = line | {"points": []}
        elif "op" in line:
            last["points"] += line["points"]
    return sets


@pytest.fixture(scope="module")
def old(broker, tmp_path_factory):
    with Deployment(broker, tmp_path_factory.mktemp("old"), partitions=3) as deployment:
        worker = deployment.worker(tolerance=T, forget_seconds=0)
        client, rng = deployment.client(), np.random.default_rng(5)
        small, large = rounded.uniform(rng, 9, 2), rounded.uniform(rng, 9000, 3)
        # "between" fits both classes, and "founder" then leaves its own: no regrouping gives this.
        first = {"founder": small, "apart": rounded.stretched(small, 0.00026), "large": large}
        then = {"between": rounded.stretched(small, 0.00013), "copy": small, "large copy": large}
        for sets in (first, then):
            for name, points in sets.items():
                client.insert(name, rounded.rounded(rng, points), complete=True)
            client.flush()
            near.settled(deployment, sets)
        client.clear("founder")
        client.insert(ODD_ID, [("1/3", "1e-40"), (2, 10**30)], label='"\n', count=3)
        client.insert("curve", CURVE)
        client.delete("curve", CURVE[:5])
        client.insert("overdrawn", [(1, 2)])
        client.delete("overdrawn", [(3, 4)])
        client.insert("large, overdrawn", CURVE)
        client.delete("large, overdrawn", [(-1, -1)])
        client.insert("mixed", [(1, 2)])
        client.insert("mixed", [(1, 2, 3)])
        client.flush()
        producer = deployment.producer()
        for key in (b"only rejected", b"curve", b"curve"):
            producer.produce(deployment.names.points, b"no event", key)
        producer.flush()
        names = [*first.keys() - {"founder"}, *then, ODD_ID, "curve", *BROKEN]
        await_published(deployment)
        found = near.settled(deployment, names, lambda found: found["founder"] == "empty")
        expire(deployment)
        path = deployment.folder / "monday"
        words, shown = RUNBOOK[0]
        runbooks.check(deployment, [*words[:-1], path], shown)
        yield SimpleNamespace(
            deployment=deployment,
            worker=worker,
            client=client,
            path=path,
            classes=classes(found),
            points={name: points_of(client, name) for name in names},
        )


def test_the_runbook_moves_every_set_and_class(old, broker, tmp_path):
    with Deployment(broker, tmp_path, partitions=2) as new:
        new.environment |= {"CONGRUO_SEED": "another", "CONGRUO_TOLERANCE": T}
        with pytest.raises(Error, match="no worker with a tolerance"):
            loading.load(new.cluster, Folder(old.path), loading.Choices(True, None), print)
        for words, shown in RUNBOOK[1:]:
            if words[1] == "worker":
                worker = new.worker(tolerance=T, seed="another")
            else:
                runbooks.check(new, [old.path if "backups/" in w else w for w in words], shown)
        client = new.client()
        assert {name: points_of(client, name) for name in old.points} == old.points
        assert {name: old.points[name] for name in BROKEN} == BROKEN
        assert catalog.page(worker, "/sets/curve")["rejected_events"] == 2
        assert new.records(new.names.dead_letters) == []

        found = near.settled(new, old.points)
        assert classes(found) == old.classes
        assert found["copy"]["founder"] == "founder" and "founder" not in found
        for name in ("copy", "large copy"):
            path = f"/classes/{found[name]['class']}/points"
            assert worker.get(path) == old.worker.get(path)
        assert b'"part":1' in gzip.decompress((old.path / "sets.jsonl.gz").read_bytes())
        stored = near.representative(worker, found["copy"]["class"])
        near.check_motion(found["copy"], stored, [point for point, _ in old.points["copy"]])

        client.insert("newcomer", [point for point, _ in old.points["copy"]], complete=True)
        client.insert("large, overdrawn", [(-1, -1)])
        assert len(points_of(client, "large, overdrawn")) == len(CURVE)
        assert near.settled(new, ["newcomer"])["newcomer"]["class"] == found["copy"]["class"]


@pytest.mark.parametrize(
    "harm, words",
    [
        (lambda path: (path / "manifest.json").unlink(), "was cut short"),
        (lambda path: (path / "manifest.json").write_text('{"format": 1, "se'), "is damaged"),
        (lambda path: (path / "manifest.json").write_text('{"format": 2}'), "a later format"),
        (lambda path: (path / "sets.jsonl.gz").write_bytes(gzip.compress(b"")), "cut short or"),
        (lambda path: (path / "sets.jsonl.gz").unlink(), "has no sets.jsonl.gz"),
    ],
)
def test_an_export_that_is_not_whole_is_refused(old, deployment, tmp_path, harm, words):
    harm(path := shutil.copytree(old.path, tmp_path / "copy"))
    with pytest.raises(Error, match=words):
        loading.load(deployment.cluster, Folder(path), loading.Choices(False, None), print)
    assert not deployment.cluster.existing([deployment.names.points])


def test_nothing_is_overwritten_or_added_to(old):
    cluster = old.deployment.cluster
    with pytest.raises(Error, match="already has a manifest"):
        save(cluster, Folder(old.path), True, print)
    with pytest.raises(Error, match="already has events"):
        loading.load(cluster, Folder(old.path), loading.Choices(True, None), print)


KILLED_IMPORT = """
import os, sys
from congruo_service.backup import ledger, loading
from congruo_service.cli.main import main
loading._COMMIT_BYTES = loading._MOST_COMMIT_BYTES = 100_000
commit, left = ledger.Ledger.commit, int(sys.argv.pop())
def dying(self, lines):
    global left
    if not (left := left - 1):
        self._producer.flush()
        os.kill(os.getpid(), 9)
    commit(self, lines)
ledger.Ledger.commit = dying
main()
"""


def test_an_import_that_is_killed_goes_on_and_doubles_nothing(old, deployment):
    """First with nothing committed but its claim, and then in the middle of a large set."""
    flags = [f"--{k.replace('_', '-')}={v}" for k, v in deployment.settings.items()]
    for commits in ("2", "3"):
        command = [sys.executable, "-c", KILLED_IMPORT, "import", old.path, "--no-near", *flags]
        assert subprocess.run([*command, commits]).returncode == -9
    for _ in range(2):
        loading.load(deployment.cluster, Folder(old.path), loading.Choices(False, None), print)
    sent = Counter()
    for record in deployment.records(deployment.names.points):
        if record.value().startswith(b"{"):
            sent[record.key().decode()] += len(json.loads(record.value())["points"])
    assert sent == +Counter({k: len(v["points"]) for k, v in saved_sets(old.path).items()})
    with pytest.raises(Error, match="with other flags"):
        loading.load(deployment.cluster, Folder(old.path), loading.Choices(False, ("a",)), print)


def test_bridged_sets_are_left_for_their_bridge_and_return_to_their_classes(old, deployment):
    path = shutil.copytree(old.path, deployment.folder / "copy")
    manifest = json.loads((path / "manifest.json").read_text()) | {"bridged_topics": ["shop.pads"]}
    (path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(Error, match=r"shop\.pads.*--bridged"):
        loading.load(deployment.cluster, Folder(path), loading.Choices(True, None), print)
    deployment.worker(tolerance=T)
    assert "imported 0 sets" in deployment.congruo("import", path, "--bridged", "").stdout
    client, rows = deployment.client(), [point for point, _ in old.points["copy"]]
    client.insert("copy", rows[:4], complete=True)
    client.flush()
    part = near.settled(deployment, ["copy"])["copy"]
    client.insert("copy", rows[4:], complete=True)
    client.flush()
    found = near.settled(deployment, ["copy"], lambda found: found["copy"] != part)
    assert classes(found) == {"copy": old.classes["copy"]}


HELD_WORKER = """
import asyncio
from congruo_service.cli.main import main
from congruo_service.web import export
export._PAGE_SETS = export._IDS_AT_ONCE = 2
write_all = export._Pages.write_all
async def held(self, ids):
    (mark := self._context.settings.state_dir / "held").touch()
    while mark.exists():
        await asyncio.sleep(0.05)
    await write_all(self, ids)
export._Pages.write_all = held
main()
"""


def test_sets_that_change_meanwhile_are_saved_as_they_were(deployment, tmp_path):
    """But for those that are cleared, once the log has expired. Its worker waits for the test."""
    worker = deployment.worker(program=("-c", HELD_WORKER), forget_seconds=0)
    client, mark, pair = deployment.client(), worker.state_dir / "held", [(5, 5), (6, 6)]

    def export_while_they_change(turn, after_sending):
        for name in ("cleared", "grows", "replaced", "stays"):
            client.insert(f"{turn} {name}", CURVE, complete=True)
        client.insert(f"{turn} small", pair, complete=True)
        client.flush()
        after_sending()
        with ThreadPoolExecutor() as pool:
            saving = pool.submit(save, deployment.cluster, Folder(tmp_path / turn), False, print)
            try:
                eventually(mark.exists)
                client.clear(f"{turn} cleared", f"{turn} replaced")
                for name in ("grows", "replaced", "new", "small"):
                    client.insert(f"{turn} {name}", pair, complete=True)
                client.flush()
                eventually(lambda: worker.get(f"/sets/{turn}%20cleared")[0] == 404)
            finally:
                mark.unlink(missing_ok=True)
        sets = {k[2:]: v for k, v in saved_sets(tmp_path / turn).items() if k[0] == turn}
        points = {k: sorted(tuple(map(int, p)) for p in v["points"]) for k, v in sets.items()}
        assert all(len(points[name]) == each.get("count", 0) for name, each in sets.items())
        return points, [name for name in sorted(sets) if "at" in sets[name]], saving.result()

    then = dict.fromkeys(("cleared", "grows", "replaced", "stays"), CURVE) | {"small": pair}
    assert export_while_they_change("a", lambda: None)[:2] == (then, [])
    points, later, manifest = export_while_they_change(
        "b", lambda: (await_published(deployment), expire(deployment))
    )
    assert points == then | {"cleared": [], "replaced": pair}
    assert (later, manifest.later_sets, manifest.errors) == (["cleared", "replaced"], 2, {})


def test_a_set_that_cannot_be_made_again_is_named_and_never_looks_sound(old, deployment, tmp_path):
    producer, points = old.deployment.producer(), old.deployment.names.points
    producer.produce(points, b'{"op":"insert","point":[1,2]}', b"half cleared", partition=0)
    producer.produce(points, encoding.CLEAR, b"half cleared", partition=1)
    producer.flush()
    path = tmp_path / "export"
    for done in (
        old.deployment.congruo("export", path, "--no-near", "--json"),
        deployment.congruo("import", path, "--json"),
    ):
        assert done.returncode == 2, done.stderr
        assert json.loads(done.stdout.splitlines()[0])["broken_sets"] == 1
        assert "'half cleared'" in done.stderr and "1 partial_clear" in done.stderr
    assert saved_sets(path)["half cleared"]["points"] == [["1", "2"]]
    own = [r.value() for r in deployment.records(deployment.names.points) if b"half" in r.key()]
    assert own == [b"rejected before the export"]
