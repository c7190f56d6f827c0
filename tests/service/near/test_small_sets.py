"""Small sets get their classes one by one if a batch of them fails."""

import numpy as np
import pytest

from congruo import native
from tests.support import near, rounded

# The first batch cannot be fetched, and none can be measured.
FAILING_BATCHES = """
from types import SimpleNamespace
from congruo import Code, Error
from congruo_service.cli.main import main
from congruo_service.near import placing

failures = [Error(Code.UNAVAILABLE, "for the test")]
real = placing.SmallSets

def failing(loader, tolerance):
    async def rows(names):
        if failures:
            raise failures.pop()
        return await loader.fetcher.rows(names)

    sets = SimpleNamespace(kept_block=lambda *_: 1 / 0)
    fetcher = SimpleNamespace(rows=rows)
    return real(SimpleNamespace(start=loader.start, fetcher=fetcher, sets=sets), tolerance)

placing.SmallSets = failing
main()
"""


def check_motions(worker, found, sets):
    for name, members in near.groups(found).items():
        stored = near.representative(worker, name)
        for member in members:
            near.check_motion(found[member], stored, sets[member].tolist())


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
def test_a_batch_that_cannot_be_fetched_or_measured_loses_no_set(deployment):
    worker = deployment.worker(program=("-c", FAILING_BATCHES), tolerance=near.T)
    rng, client = np.random.default_rng(0), deployment.client()
    shapes, sets = [rounded.uniform(rng, 6, dimension) for dimension in (2, 2, 3)], {}
    for copy in range(2):
        sets |= {f"{k}/{copy}": rounded.rounded(rng, shape) for k, shape in enumerate(shapes)}
        for k in range(len(shapes)):
            client.insert(f"{k}/{copy}", sets[f"{k}/{copy}"])
        client.flush()
        found = near.settled(deployment, sets)
    assert "could not be measured together" in worker.log.read_text()
    classes = near.groups(found)
    assert sorted(map(sorted, classes.values())) == [[f"{k}/0", f"{k}/1"] for k in range(3)]
    check_motions(worker, found, sets)


def test_sets_with_snapshots_that_are_read_together_each_get_their_own_points(deployment):
    worker = deployment.worker(tolerance=near.T)
    rng, client = np.random.default_rng(1), deployment.client()
    sizes = [(70, 2), (70, 2), (70, 3), (300, 2)]
    shapes = [rounded.uniform(rng, *each) for each in sizes]
    sets = {f"{k}/{n}": rounded.rounded(rng, x) for n in range(3) for k, x in enumerate(shapes)}
    for name, points in sets.items():
        client.insert(name, points)
    client.flush()
    found = near.settled(deployment, sets)
    classes = near.groups(found)
    assert sorted(map(sorted, classes.values())) == [
        [f"{k}/{n}" for n in range(3)] for k in range(len(shapes))
    ]
    check_motions(worker, found, sets)
