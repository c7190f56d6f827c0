"""What the near stage decides, with no broker."""

import os
import time
from pathlib import Path

import numpy as np
import pytest
from prometheus_client import REGISTRY

from congruo.protocol import interrupt
from congruo_service.classes.moves import Move
from congruo_service.near import choosing, work
from congruo_service.near.rows import NearRows
from tests.support import near, rounded, variants
from tests.support.classifier import Table, carried
from tests.support.data import ROOT

compare = work.compare


@pytest.fixture
def table(tmp_path):
    with Table(tmp_path, reflect=True) as opened:
        yield opened


def send(table, sets):
    for name, points in sets.items():
        table.change(name, **carried(points.tolist()))
    return table.settled()


def pairs_compared():
    verdicts = ({"verdict": each} for each in ("near", "apart", "undecided"))
    return sum(REGISTRY.get_sample_value("congruo_near_pairs_total", each) for each in verdicts)


def triangle(shift, label=None):
    return carried([(shift, 0), (shift + 5, 0), (shift, 9)], label)


def test_copies_that_arrive_together_found_one_class_and_get_their_own_motions(table):
    rng = np.random.default_rng(0)
    shapes = [rounded.uniform(rng, n, d) for n in (5, 9, 40, 140) for d in (2, 2, 3)]
    sets = {
        f"{k}/{copy}": rounded.rounded(rng, rounded.mirrored(shape) if copy == 2 else shape)
        for copy in range(3)
        for k, shape in enumerate(shapes)
    }
    found = send(table, sets)
    expected = [[f"{k}/{copy}" for copy in range(3)] for k in range(len(shapes))]
    assert sorted(map(sorted, near.groups(found).values())) == sorted(expected)
    for name, member in found.items():
        near.check_motion(member, table.representative(member["class"]), sets[name].tolist())


def test_a_class_has_the_name_and_the_cell_that_releases_have_stored(table):
    table.change("founder", **triangle(0, "C"))
    assert (name := table.settled()["founder"]["class"]) == "near-3e04-aicb6bq6apetyyafdhxfnfll"
    assert NearRows(table.store, 0).near_class(0, name).cell == "59babbe20ce7da84cc70ba65"


def test_a_set_stays_in_its_class_for_as_long_as_it_fits(table):
    def rod(name, length):
        table.change(name, **carried([(0, 0), (length, 0)]))
        return table.settled()[name]["class"]

    short, long = rod("short", "1"), rod("long", "1.0003")
    assert rod("changing", "1") == short != long
    assert rod("changing", "1.00019") == short
    assert rod("new", "1.00019") == long
    assert rod("changing", "1.00021") == long


def test_moves_take_effect_in_turn_whichever_arrives_first(table):
    """The set goes from partition 0 to 1 and back, and its moves arrive last one first."""
    for number, first_stop, target in [(5, 0, 0), (4, 1, 0), (3, 1, 1), (2, 0, 1), (1, 0, 0)]:
        place = {"number": number, "hands_over": number == 1, "partition": target}
        table.send(Move(set="overtaken", reason=str(number), **place).to_bytes(), first_stop)
    table.settled()
    assert [reason for _, reason in table.published] == list("12345")


@pytest.mark.parametrize("has_room", [True, False])
def test_variants_of_one_part_find_their_copies_and_meet_few_others(table, monkeypatch, has_room):
    if not has_room:
        monkeypatch.setattr(choosing, "_MOST_MARK_BYTES", 20_000)
    rng = np.random.default_rng(1)
    parts = variants.of(rng, rounded.uniform(rng, 200, 3), 60 if has_room else 25, 1e-4)
    for number in range(0, len(parts), 5):
        send(table, {str(k): parts[k] for k in range(number, number + 5)})
    table.restart()
    send(table, {"copy 0": rounded.rounded(rng, parts[0])})
    copies = range(1, len(parts), 6)
    found = send(table, {f"copy {k}": rounded.rounded(rng, parts[k]) for k in copies})
    assert all(found[f"copy {k}"]["class"] == found[str(k)]["class"] for k in (0, *copies))
    assert len(near.groups(found)) == len(parts)
    if has_room:
        before = pairs_compared()
        found = send(table, {"plain": variants.of(rng, parts[0], 1, 1e-4)[0]})
        assert (found["plain"]["founder"], pairs_compared() - before) == ("plain", 0)


def troubled(tolerance, reflect, pairs):
    """Pairs with the label "fault" fail, and those with "hard" last until a file exists."""
    for place, outcome in compare(tolerance, reflect, pairs):
        labels = work.unpacked_clouds(pairs[place])[pairs[place][0]].labels
        if "fault" in labels:
            raise np.linalg.LinAlgError
        while "hard" in labels and not Path(os.environ["RELEASE"]).exists():
            interrupt.check()
        yield place, outcome


@pytest.fixture
def release(monkeypatch, tmp_path):
    """Job processes find `troubled` by its module's name."""
    monkeypatch.setattr(work, "compare", troubled)
    monkeypatch.setenv("RELEASE", str(tmp_path / "release"))
    path = [str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(path))
    return tmp_path / "release"


def test_a_hard_pair_holds_up_no_other_set_and_outlives_its_worker(release, table):
    table.change("founder", **triangle(0, "hard"))
    first = table.settled()["founder"]["class"]
    for shift, name in enumerate(("hard", "changed"), 1):
        table.change(name, **triangle(shift, "hard"))
    deadline, shift = time.monotonic() + 2, 0
    while time.monotonic() < deadline or shift < 2:
        table.change(name := f"easy {(shift := shift + 1)}", **triangle(shift))
        assert table.settled(name)[name]["founder"] == "easy 1"

    # The class that the hard one waits for loses its last member.
    for name in ("changed", "founder"):
        table.change(name, reason="empty")
    assert "hard" not in table.settled("changed", "founder")
    table.restart()
    release.touch()
    found = table.settled()
    assert (found["hard"]["founder"], found["changed"]) == ("hard", "empty")
    assert found["hard"]["class"] != first


def test_a_pair_that_fails_or_takes_too_long_costs_no_other_set_its_class(release, tmp_path):
    with Table(tmp_path) as table:
        for shift in range(2):
            for label in ("fault", "plain"):
                table.change(f"{label} {shift}", **triangle(shift, label))
        found = table.settled()
        assert (found["fault 1"], found["plain 1"]["founder"]) == ("internal", "plain 0")
    with Table(tmp_path, job_time_seconds=1) as table:
        for shift in range(2):
            table.change(f"hard {shift}", **triangle(shift, "hard"))
        assert table.settled()["hard 1"] == "limit_exceeded"
