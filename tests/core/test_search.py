"""A search gives what `compare` gives on each set, the nearest first."""

import json

import numpy as np
import pytest

import congruo
from tests.support import data, rounded

T = 0.001


def library(rng, query, factors):
    """Copies from exact to far off, mirror images, and sets of other counts."""
    sets = {"itself": query + 5, "fewer": query[1:], "none": []}
    for number, noise in enumerate((0, 0.1, 0.3, 0.6, 0.9, 1.3, 2, 5)):
        sets[number] = rounded.moved(rng, query * rng.choice(factors), noise * T)
    return sets | {"mirrored": rounded.mirrored(sets[1]), "again": sets[2]}


@pytest.mark.parametrize("family", [each for each in rounded.FAMILIES if each != "clusters"])
@pytest.mark.parametrize(("reflect", "scale"), [(False, False), (True, False), (False, True)])
def test_it_agrees_with_compare_on_each(family, reflect, scale):
    rng = np.random.default_rng(list(family.encode()))
    make, dimensions = rounded.FAMILIES[family]
    query = make(rng, 9, int(rng.choice(dimensions)))[:16].round(6)
    sets = library(rng, query, (0.5, 3) if scale else (1,))
    hits = congruo.search(query, sets, reflect, tolerance=T, scale=scale)
    verdicts = {
        name: congruo.compare(
            query.tolist(), np.array(each).tolist(), reflect, tolerance=T, scale=scale
        )
        for name, each in sets.items()
    }
    assert {hit.set for hit in hits} == {name for name, verdict in verdicts.items() if verdict}
    assert all(verdicts[name].congruent is None for name in hits.undecided)
    assert [hit.residual for hit in hits] == sorted(hit.residual for hit in hits)
    for hit in hits:
        images = np.array(list(map(hit.motion.apply, query)), float)
        gaps = np.linalg.norm(images[:, None] - sets[hit.set], axis=2).min(axis=1)
        assert gaps.max() - 1e-12 <= hit.residual <= T


def test_the_residual_is_that_of_the_best_fit():
    pads = {length: [(7, 1), (7, 1 + length)] for length in (0.93, 0.92, 1.0, 0.97, 0.96, 1.01)}
    pads = {length: np.round(points, 2) for length, points in pads.items()}
    hits = congruo.search([(0, 0), (0.97, 0)], pads, tolerance=0.02)
    assert [hit.set for hit in hits] == [0.97, 0.96, 1.0, 0.93, 1.01]
    assert [hit.residual for hit in hits] == pytest.approx([0, 0.005, 0.015, 0.02, 0.02], 0.002)
    nearest = congruo.search([(0, 0), (0.97, 0)], pads, tolerance=0.02, limit=2)
    assert (nearest, nearest.total) == (hits[:2], 5)


@pytest.mark.parametrize("reflect", [False, True])
@pytest.mark.parametrize("scale", [False, True])
def test_without_a_tolerance_it_is_exact(reflect, scale):
    cells = data.polyforms(4)
    sets = dict(enumerate([*cells, *(np.array(each) @ [[1, 2], [-2, 1]] for each in cells)]))
    query = [(0, 0), (1, 0), (2, 0), (2, 1)]
    hits = congruo.search(query, sets, reflect, scale=scale)
    assert len(hits) == 4 * (1 + reflect) * (1 + scale)
    for hit in hits:
        assert set(map(hit.motion.apply, query)) == set(
            map(tuple, np.array(sets[hit.set]).tolist())
        )


def test_bad_questions_are_refused():
    with pytest.raises(congruo.Error, match="is 2D and set 'a' is 3D"):
        congruo.search([(0, 0)], {"a": [(0, 0, 0)]})
    with pytest.raises(congruo.Error, match="limit"):
        congruo.search([(0, 0)], {"a": [(0, 0)]}, limit=0)
    assert congruo.search([(0, 0)], {}) == []
    assert [hit.set for hit in congruo.search([(0, 0)], {"a": [(0, 0, 0)], "b": [(1, 1)]})] == ["b"]


def test_a_files_parts_are_searched_by_their_outlines(tmp_path):
    rings = ["0 0, 4 0, 4 3, 2 1, 0 3, 0 0", "9 0, 11 1, 13 0, 13 3, 9 3, 9 0"]
    rings.append("20 0, 21 0, 24 0, 24 3, 22 1, 20 3, 20 0")
    (tmp_path / "query.wkt").write_text(f"POLYGON(({rings[0]}))")
    (tmp_path / "all.wkt").write_text("\n".join(f"POLYGON(({ring}))" for ring in rings))
    hits = congruo.search(congruo.read(tmp_path / "query.wkt"), congruo.read(tmp_path / "all.wkt"))
    assert [hit.set[-1] for hit in hits] == ["1", "3"]


def test_two_pads_among_the_footprints():
    path = data.shared("data/footprints/footprints.jsonl")
    query = congruo.read(data.shared("jobs/patterns/two_pads_0p97.csv"))
    hits = congruo.search(query, congruo.read(path), tolerance=0.02)
    rows = map(json.loads, path.read_text().splitlines())
    apart = {
        x["set"]: np.hypot(*np.subtract(*np.array(x["points"], float)))
        for x in rows
        if len(x["points"]) == 2
    }
    expected = {name for name, length in apart.items() if 0.93 <= round(length, 9) <= 1.01}
    assert {hit.set for hit in hits} == expected and len(expected) > 10 and not hits.undecided
