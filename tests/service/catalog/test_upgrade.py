import pytest

import congruo
from tests.support import catalog, released
from tests.support.deployment import eventually


def hook(length):
    return [(0, 0), (length, 0), (0, 1)]


def test_the_first_releases_classes_are_taken_over_whole(deployment, tmp_path):
    if not released.unpack(tmp_path / "released"):
        pytest.skip("needs the repository's history")

    def classes(worker):
        return {n: catalog.members(worker, congruo.sign(hook(n)).signature) for n in (2, 3, 4)}

    def write(lengths):
        records = [(name, n and catalog.signature_record(name, hook(n))) for name, n in lengths]
        catalog.write_signatures(deployment, records)

    # Without a signer, nothing but the old topics and directory can tell it of these sets.
    settings = catalog.WITH_CATALOG | {"roles": "catalog"}
    old = deployment.worker(program=released.program(tmp_path / "released"), **settings)
    write([("a", 2), ("b", 2), ("c", 3), ("d", 4), ("e", 4)])
    eventually(lambda: classes(old) == {2: ["a", "b"], 3: ["c"], 4: ["d", "e"]})
    write([("d", 2), ("e", None)])
    before = {2: ["a", "b", "d"], 3: ["c"], 4: []}
    eventually(lambda: classes(old) == before)
    old.stop()
    (old_copy,) = (old.state_dir / "catalog").iterdir()

    new = deployment.worker(**settings)
    assert classes(new) == before
    listed = catalog.page(new, "/classes")
    assert ([each["size"] for each in listed["classes"]], listed["total_sets"]) == ([3, 1], 4)
    assert not old_copy.exists()
    write([("a", 3)])
    eventually(lambda: classes(new) == {2: ["b", "d"], 3: ["a", "c"], 4: []})
    eventually(lambda: ("a", "c") in {(m.set, m.matches) for m in catalog.matches(deployment)})
