"""A search finds a set's exact class, with or without near classes."""

from tests.support import catalog, collisions, near
from tests.support.deployment import eventually

TRIANGLE, TURNED, MIRRORED = (
    [(0, 0), (5, 0), (0, 10)],
    [(7, 1), (10, 5), (-1, 7)],
    [(0, 0), (-5, 0), (0, 10)],
)


def test_the_exact_class_comes_first_if_the_set_is_a_copy_of_its_members(deployment):
    worker, client = deployment.worker(**catalog.WITH_CATALOG), deployment.client()
    crafted, colliding = ([point for point, _ in each] for each in collisions.equal_signatures(2))
    copies = {f"copy-{k}": [(x + k, y) for x, y in TRIANGLE] for k in range(4)}
    for name, points in (copies | {"crafted": crafted}).items():
        client.insert(name, points, complete=True)
    client.flush()
    eventually(lambda: catalog.page(worker, "/classes")["total_sets"] == 5)

    result = client.search(TURNED)
    (found,) = result.classes
    assert (found.name, found.exact) == (client.sign("copy-0").signature, True)
    assert (found.size, found.sets, result.tolerance) == (4, list(copies)[:3], None)
    assert catalog.maps_onto(found.motion, TRIANGLE, TURNED)
    assert client.search("copy-3").classes[0].name == found.name
    assert not client.search(MIRRORED).classes
    assert client.search(MIRRORED, reflect=True).classes[0].motion.reflected
    assert client.sign(colliding).signature == client.sign("crafted").signature
    assert client.search(crafted).classes[0].sets == ["crafted"]
    assert not client.search(colliding).classes
    assert near.search(worker, "copy-0", tolerance=0.1)["error"]["code"] == "unsupported"

    # The worker that is asked has no tolerance of its own.
    deployment.worker("near", roles="near", tolerance=near.T)
    eventually(lambda: catalog.page(worker, "/classes?near=true")["total_sets"] == 5)
    classes = near.search(worker, {"points": TURNED})["classes"]
    assert [(each["exact"], each["size"]) for each in classes] == [(True, 4), (False, 4)]
    rounded = near.search(worker, {"points": [(0, 0), (5.00001, 0), (0, 10)]})["classes"]
    assert [each["class"] for each in rounded] == [classes[1]["class"]]
