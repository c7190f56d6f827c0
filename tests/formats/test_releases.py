"""Earlier releases store part of the footprints, stop with work under way, and are replaced."""

import json
import shutil
from collections import Counter, defaultdict
from fractions import Fraction

import pytest

import congruo
from congruo_service.classes.moves import read_move
from tests.support import catalog, data, near, released
from tests.support.deployment import eventually
from tests.support.snapshots import (
    await_published,
    counted,
    expire,
    get_points,
    safe_offsets,
    traces,
)

# Appended to format 2's classifier, so that moves can be left unread when it stops.
BRAKE = """
import os, pathlib
_brake, _process = pathlib.Path(os.environ["CONGRUO_STATE_DIR"], "brake"), Classifier.process
Classifier.process = lambda *given: time.sleep(0.1) or 0 if _brake.exists() else _process(*given)
"""


def footprints():
    """Neighbours in the file, among which are copies, and some that outgrow their rows."""
    with data.shared("data/footprints/footprints.jsonl").open() as lines:
        every = {it["set"]: it["points"] for it in map(json.loads, lines) if "label" not in it}
    sizes = {name: len(points) for name, points in every.items()}
    large = [name for name in every if 100 < sizes[name] < 150][::12][:12]
    small = [name for name in every if 2 < sizes[name] < 30][2000:2120]
    return {name: [tuple(map(Fraction, p)) for p in every[name]] for name in (*large, *small)}


class Story:
    """The sets as they should be. Each change makes a set a copy of one that never changes."""

    def __init__(self, deployment):
        self.sets, self.copies, self.cleared = footprints(), {}, []
        self._client = deployment.client()
        large, small = list(self.sets)[:12], list(self.sets)[12:]
        self._anchors = [large.pop(), small.pop(), small.pop(0)]
        self._unchanged = large, small
        for name, points in self.sets.items():
            self._client.insert(name, points)
        self._client.flush()

    def change(self):
        """A large set and a small one are cleared, and others change their sizes."""
        large, small = self._unchanged
        self.cleared += [large.pop(), small.pop(1)]
        names = [small.pop(2), large.pop(), small.pop(3)]
        self.copies |= zip(names, self._anchors, strict=True)
        changes = {name: [(5 - y, x) for x, y in self.sets[self.copies[name]]] for name in names}
        catalog.place(self._client, changes | dict.fromkeys(self.cleared[-2:]))
        self.sets = {n: it for n, it in (self.sets | changes).items() if n not in self.cleared}

    def signatures(self):
        return {name: congruo.sign(points).signature for name, points in self.sets.items()}


def check_exact_classes(deployment, worker, story):
    signatures = story.signatures()
    eventually(lambda: deployment.signature_texts() == signatures)
    classes = defaultdict(list)
    for name in sorted(signatures):
        classes[signatures[name]].append(name)
    eventually(lambda: {each: catalog.members(worker, each) for each in classes} == classes)
    eventually(lambda: catalog.metric(worker, "congruo_catalog_sets") == len(signatures))


def near_classes(found):
    return {name: each["class"] for name, each in found.items() if isinstance(each, dict)}


def check_near_classes(deployment, worker, story, before):
    expected = {name: before[story.copies.get(name, name)] for name in story.sets}
    near.settled(deployment, expected, lambda found: near_classes(found) == expected, timeout=60)

    def sizes():
        listed = catalog.page(worker, "/classes?near=true&limit=1000")["classes"]
        return {each["signature"]: each["size"] for each in listed}

    eventually(lambda: sizes() == Counter(expected.values()))


def check_move_numbers(deployment, story):
    numbers = defaultdict(set)
    for record in deployment.records(deployment.names.near_moves):
        move = read_move(record.value())
        numbers[move.set].add((move.number, bool(move.topic)))
    for name in story.sets:
        in_turn, are_new = zip(*sorted(numbers[name]), strict=True)
        assert in_turn == tuple(range(1, len(in_turn) + 1)), name
        assert (are_new[0], are_new[-1]) == (False, True), name


@pytest.mark.parametrize("release", [released.FORMAT_1, released.FORMAT_2])
def test_a_deployment_upgrades_by_itself(deployment, tmp_path, release):
    if not released.unpack(folder := tmp_path / "released", release):
        pytest.skip("needs the repository's history")
    story, program = Story(deployment), released.program(folder)
    stages = catalog.WITH_CATALOG
    if is_format_2 := release == released.FORMAT_2:
        stages = stages | {"tolerance": near.T}
        with (folder / "service/congruo_service/near/classifier.py").open("a") as source:
            source.write(BRAKE)

    old = deployment.worker(program=program, **stages)
    check_exact_classes(deployment, old, story)
    if is_format_2:
        before = near_classes(near.settled(deployment, story.sets))
        assert len(set(before.values())) < len(before)
        (old.state_dir / "brake").touch()
    story.change()
    check_exact_classes(deployment, old, story)
    if is_format_2:
        moves = deployment.names.near_moves
        eventually(lambda: len(deployment.records(moves)) >= len(before) + 5)
        assert near_classes(near.outcomes(deployment)) == before
    old.stop()
    (old_copy,) = (old.state_dir / "catalog").iterdir()

    # These changes are signed, but no class hears of them. The next are not even folded.
    old = deployment.worker(program=program)
    story.change()
    signatures = story.signatures()
    eventually(lambda: deployment.signature_texts() == signatures)
    if is_format_2:
        await_published(deployment)
        expire(deployment)
    old.stop()
    story.change()

    for is_first_start in (True, False):
        new = deployment.worker(**stages, forget_seconds=0)
        check_exact_classes(deployment, new, story)
        if is_format_2:
            check_near_classes(deployment, new, story, before)
        eventually(lambda: not traces(deployment, story.cleared))
        if is_first_start:
            assert not old_copy.exists()
            ends = deployment.cluster.ends(deployment.names.points, range(4))
            eventually(lambda ends=ends: safe_offsets(deployment) == ends)
            new.stop()
            expire(deployment)
            shutil.rmtree(new.state_dir)
            story.change()

    for name, points in list(story.sets.items())[:12]:
        assert get_points(new, name) == counted(points)
    matched = {name for match in catalog.matches(deployment) for name in (match.set, match.matches)}
    assert matched >= story.copies.keys()
    if is_format_2:
        check_move_numbers(deployment, story)
