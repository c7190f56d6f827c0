"""`diff` and `find` in the service."""

import json

import pytest

import congruo

PARABOLA = [(k, k * k) for k in range(300)]
CURVE = [(k, k * k, k**3) for k in range(20)]


@pytest.mark.parametrize(("points", "options"), [(PARABOLA, {}), (CURVE, {"tolerance": "0.01"})])
def test_a_set_differs_from_its_own_past(service, client, points, options):
    name, new = f"edited {len(points)}", (-3,) * len(points[0])
    client.insert(name, points)
    then = client.sign(name).at
    client.delete(name, points[5:7])
    client.insert(name, [new])
    result = client.diff({"set": name, "at": then}, name, **options)
    assert (result.kept, result.best) == (len(points) - 2, True)
    assert [each.point for each in result.removed + result.added] == [*points[5:7], new]
    assert client.compare({"set": name, "at": then}, name).try_diff
    assert client.diff(name, name).is_yes
    if not options:
        ended = service.congruo(
            "ask", "diff", name, name, "--a-at", json.dumps(then), "--limit", "1"
        )
        assert ended.returncode == 1
        assert "removed the point at (5, 25)\n          and 1 more" in ended.stdout


def test_an_inline_pattern_is_found_in_a_stored_set(service, client):
    pattern = congruo.Points([(0, 10, 1), (5, 0, 0), (0, 0, 0), (1, 1, 7)], list("abbb"))
    mirrored = [(0, -10, 1), (5, 0, 0), (0, 0, 0), (1, -1, 7)]
    client.insert("holds a pattern", congruo.Points(mirrored + CURVE[1:], ["a"] + ["b"] * 22))
    absent = client.find(pattern, "holds a pattern")
    assert (absent.occurrences, absent.finished) == ([], True)
    (found,) = client.find(pattern, "holds a pattern", reflect=True).occurrences
    assert (list(found.points), found.motion.reflected) == (mirrored, True)
    assert not client.find(pattern, "holds a pattern", reflect=True, clearance=2).occurrences
    ended = service.congruo("ask", "find", "holds a pattern", "holds a pattern")
    assert ended.returncode == 0 and "occurs once" in ended.stdout


def test_inline_points_keep_their_numbers(client):
    (found,) = client.find([(0, 0), (9, 0), (9, 1)], [(9, 1), (4, 4), (9, 0), (0, 0)]).occurrences
    assert found.matching == (3, 2, 0)


def test_two_points_in_a_grid_give_a_result_that_fits_the_topic(client):
    client.insert("a fine grid", [(x / 7 + 0.1, y / 7) for x in range(40) for y in range(40)])
    result = client.find([(0, 0), (0.1, 0.102)], "a fine grid", tolerance=0.001)
    assert (len(result.occurrences), result.finished, result.is_yes) == (1000, False, None)
    assert "so few points" in result.reason


@pytest.mark.parametrize("options", [{"clearance": -1}, {"limit": 0}, {"limit": 10**6}])
def test_a_bad_option_is_named(client, options):
    with pytest.raises(congruo.Error, match=next(iter(options))) as caught:
        client.find([(0, 0)], [(0, 0)], **options)
    assert caught.value.code == "invalid_request"
