"""3D sets through a real broker."""

import json
from collections import Counter

import congruo
from tests.support import data, space

# The rotation of the quaternion 1 + 2i + 3j + 5k, times 39.
TURN = ((-29, 2, 26), (22, -19, 26), (14, 34, 13))
SHIFT = (7, -100, 1)


def turned(points):
    return [
        tuple(f"{a * x + b * y + c * z + t}/39" for (a, b, c), t in zip(TURN, SHIFT, strict=True))
        for x, y, z in points
    ]


def check_takes_onto(record, points, copy):
    """In whole numbers, since a model has too many points for fractions to be quick."""
    motion = record.to_motion()
    assert not motion.reflected
    rows = [
        [39 * m for m in (*row, t)]
        for row, t in zip(motion.matrix, motion.translation, strict=True)
    ]
    assert all(entry.denominator == 1 for row in rows for entry in row)
    rows = [tuple(map(int, row)) for row in rows]
    images = (tuple(f"{a * x + b * y + c * z + t}/39" for a, b, c, t in rows) for x, y, z in points)
    assert Counter(images) == Counter(copy)


def match_until_a_point_moves(client, name, points):
    """Returns the match."""
    a, b, copy = f"3D {name}", f"3D {name}, turned", turned(points)
    client.insert(a, points)
    client.insert(b, copy[::-1])
    match = client.compare(a, b)
    assert match.congruent, name
    check_takes_onto(match.motion, points, copy)

    x, y, z = points[0]
    client.delete(b, copy[:1])
    client.insert(b, turned([(x + 1, y, z)]))
    assert client.compare(a, b, reflect=True).congruent is False, name
    return match


def test_each_voxel_model(client):
    lines = data.shared("data/meshes/voxels.jsonl").read_text().splitlines()
    replays = Counter()
    for model in map(json.loads, lines):
        points = [tuple(map(int, point)) for point in model["points"]]
        replays[match_until_a_point_moves(client, model["set"], points).replays] += 1
    assert replays == {1: 9, 3: 2}


def test_a_grid_of_fifty_cubed(client):
    assert match_until_a_point_moves(client, "grid", space.grid(50, 50, 50)).replays == 3


def test_a_symmetric_set_is_signed_as_in_the_library_after_deletes(client):
    shell, others = space.orbits([(1, 2, 3), (4, 1, 7), (2, 5, 6)]), space.grid(9, 9, 9)
    client.insert("3D thinned", turned(shell + others), label="C")
    client.delete("3D thinned", turned(others), label="C")
    signed = client.sign("3D thinned")
    assert signed.signature == congruo.sign(congruo.Points(shell, ["C"] * len(shell))).signature
    assert (signed.symmetry_order, signed.replays) == (24, 3)
