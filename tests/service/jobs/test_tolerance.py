"""A tolerance, asked of the service and of the command."""

import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import congruo
from tests.support.rounded import mirrored, polygon, rounded, stretched, uniform

TRIANGLE = "0,0\n5,0\n0,10\n"


def command(*arguments):
    line = [sys.executable, "-m", "congruo_service", *map(str, arguments), "--json"]
    done = subprocess.run(line, capture_output=True, text=True)
    return done.returncode, [json.loads(each) for each in done.stdout.splitlines()]


def test_the_service_replays_both_sets_and_nets_out_deletes(client):
    rng = np.random.default_rng(1)
    a, passing = uniform(rng, 500), uniform(rng, 200).tolist()
    b = rounded(rng, a)
    client.insert("near a", a.tolist())
    client.insert("near b", passing + b.tolist())
    client.delete("near b", passing)
    client.insert("near mirror", rounded(rng, mirrored(a)).tolist())
    client.insert("near miss", rounded(rng, stretched(a, 0.01)).tolist())

    yes = client.compare("near a", "near b", tolerance="0.0001")
    assert (yes.congruent, yes.algorithm, yes.replays) == (True, "tolerance", 1)
    matrix = np.array([list(map(Fraction, row)) for row in yes.motion.matrix])
    assert (matrix @ matrix.T == np.eye(3)).all()
    image = a @ matrix.astype(float).T + [float(Fraction(x)) for x in yes.motion.translation]
    nearest = np.linalg.norm(image[:, None] - b, axis=2).min(axis=1)
    assert nearest.max() == pytest.approx(yes.residual, rel=1e-4)
    assert client.compare("near a", "near b", tolerance="0.0001", at=yes.at).motion == yes.motion
    assert client.compare("near a", "near b").congruent is False
    assert client.compare("near a", "near a", tolerance=0).residual == 0
    assert client.compare("near a", "near miss", tolerance=1e-4).congruent is False
    assert client.compare("near a", "near mirror", tolerance=1e-4).congruent is False
    assert client.compare("near a", "near mirror", tolerance=1e-4, reflect=True).motion.reflected


def test_the_service_refuses_absent_points_and_huge_sets(client):
    client.insert("near owing", [(k, k * k) for k in range(300)])
    client.delete("near owing", [(1, 2)])
    client.insert("near huge", [(0, 0)], count=10**12)
    for name, code in (("near owing", "negative_count"), ("near huge", "limit_exceeded")):
        with pytest.raises(congruo.Error) as caught:
            client.compare(name, name, tolerance=1)
        assert caught.value.code == code


def test_the_command_exits_with_0_1_or_3(tmp_path):
    a, b, c = (tmp_path / f"{name}.csv" for name in "abc")
    a.write_text(TRIANGLE)
    b.write_text("0,0\n4.330127,2.5\n-5,8.660254\n")
    status, (yes,) = command("compare", a, b, "--tolerance", "1e-5")
    assert (status, yes["congruent"], 0 < yes["residual"] < 1e-7) == (0, True, True)
    assert command("compare", a, b, "--tolerance", "1e-12")[0] == 1
    # The best residual is below 0.1 by less than floats can see.
    a.write_text("0,0\n1,1\n")
    c.write_text("0,0\n1.614213562373095048801688724209698,0\n")
    status, (unsure,) = command("compare", a, c, "--tolerance", "0.1")
    assert (status, unsure["congruent"], unsure["motion"]) == (3, None, None)
    assert unsure["reason"].endswith("the best came within 0.1")


def test_a_residual_beyond_floats_is_still_json(tmp_path):
    a, b = tmp_path / "a.csv", tmp_path / "b.csv"
    a.write_text("0,0\n1e390,0\n")
    b.write_text("0,0\n1.0002e390,0\n")
    status, (yes,) = command("compare", a, b, "--tolerance", "1e387")
    assert (status, yes.get("residual"), "1e+386" in yes["reason"]) == (0, None, True)


def test_the_service_names_point_groups_and_finds_copies_of_another_size(client):
    rng = np.random.default_rng(2)
    ring = polygon(rng, 400)
    client.insert("ring", [*rounded(rng, ring).tolist(), (0, 0)])
    client.delete("ring", [(0, 0)])
    found = client.symmetry("ring", tolerance=1e-4)
    assert (found.group, found.order, found.best, len(found.motions)) == ("D400", 800, True, 720)
    assert client.symmetry([(0, 0, 0), (1, 1, 1)]).group == "D∞h"
    with pytest.raises(congruo.Error, match="empty"):
        client.symmetry("never sent")

    larger = rounded(rng, 25.4 * ring).tolist()
    motion = client.compare("ring", larger, scale=True, tolerance=1e-3).motion.to_motion()
    assert motion.scale == pytest.approx(25.4)
    assert client.compare("ring", larger, scale=True).congruent is False
    exact = client.compare([(0, 0), (1, 0)], [(5, 5), (6, 6)], scale=True).motion
    assert exact.scale == pytest.approx(2**0.5) and exact.matrix[0][0] in ("1", "-1")
