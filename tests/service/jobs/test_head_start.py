"""The signer's first pass, which rides on the saving of a snapshot."""

import random

import pytest

import congruo
from congruo.protocol.passes import Reading
from congruo_service.snapshots import reader
from tests.support.snapshot_bench import Bench, cloud, code_of
from tests.support.snapshots import manifests

POINTS = cloud(random.Random(0), 500)


@pytest.fixture(autouse=True)
def no_set_is_held(monkeypatch):
    monkeypatch.setattr("congruo_service.jobs.runner.HELD_POINTS", 0)


@pytest.fixture
def passes(monkeypatch):
    """Those that are made apart from saving."""
    made, show = [], reader._show
    monkeypatch.setattr(reader, "_show", lambda *each: made.append(each) or show(*each))
    return made


def test_a_set_is_read_again_only_if_saving_did_not_show_all_of_it(deployment, passes):
    bench = Bench(deployment)
    sign = bench.save_and_sign

    async def scenario():
        result = await sign(bench.send("insert", POINTS))
        assert (result.signature, passes) == (congruo.sign(POINTS).signature, [])
        assert await code_of(sign(bench.send("delete", [(-1, -1)]))) == "negative_count"
        bench.send("insert", [(-1, -1)])
        result = await sign(bench.send("delete", POINTS[:9]))
        assert (result.signature, passes) == (congruo.sign(POINTS[9:]).signature, [])
        result = await sign(bench.send("insert", POINTS[:9], partition=1))
        assert (result.signature, len(passes)) == (congruo.sign(POINTS).signature, 1)
        # A clear leaves an empty piece in every partition.
        bench.send("clear")
        result = await sign(bench.send("insert", POINTS))
        assert (result.signature, len(passes)) == (congruo.sign(POINTS).signature, 1)

    bench.run(scenario)


def test_a_tally_that_fails_does_not_stop_the_saving(deployment, monkeypatch):
    class Failing:
        def absorb(self, batch):
            raise congruo.Error(congruo.Code.LIMIT_EXCEEDED, "for the test")

    def failing(sets, options):
        yield [Reading(sets[0], Failing())]
        pytest.fail("it went on after a pass that failed")

    monkeypatch.setattr("congruo_service.jobs.runner.algorithm", failing)
    bench = Bench(deployment)

    async def scenario():
        rows = bench.send("insert", POINTS)
        assert await code_of(bench.save_and_sign(rows)) == "limit_exceeded"
        assert [each.count for each in manifests(deployment, "a")] == [len(POINTS)]

    bench.run(scenario)
