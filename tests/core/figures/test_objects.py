"""Copies are found however they were saved, and nothing that a file can tell apart is merged."""

import json
import math
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely
import trimesh
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

import congruo
from congruo.figures import seams
from tests.support import data
from tests.support.files import written
from tests.support.parts import TETRAHEDRON, gltf, grouped, three_mf


def moved(rng, points, shift=5.0):
    if points.shape[1] == 3:
        return Rotation.random(random_state=rng).apply(points) + rng.uniform(-shift, shift, 3)
    cosine, sine = math.cos(angle := rng.uniform(0, 7)), math.sin(angle)
    return points @ [[cosine, sine], [-sine, cosine]] + rng.uniform(-shift, shift, 2)


def obj(points, faces, digits="%.6f"):
    lines = ["v " + " ".join(digits % x for x in point) for point in points]
    return "\n".join(lines + ["f " + " ".join(str(k + 1) for k in face) for face in faces]) + "\n"


def verdict(folder, a, b, suffix="obj", **options):
    paths = written(folder, f"a.{suffix}", a), written(folder, f"b.{suffix}", b)
    found = congruo.compare(*map(congruo.read, paths), **options)
    together = congruo.classes({k: congruo.read(x) for k, x in enumerate(paths)}, **options)
    assert (len(together) == 1) == bool(found), found.reason
    return found


def hull(points):
    return Delaunay(points).convex_hull


def exported(kind, **options):
    return lambda p, f: trimesh.Trimesh(p, f, process=False).export(file_type=kind, **options)


def xyz(points, _):
    return f"{len(points)}\n\n" + "".join("C {:.5f} {:.5f} {:.5f}\n".format(*p) for p in points)


def pdb(points, _):
    return "".join(
        "HETATM    1  O   HOH A   1    {:8.3f}{:8.3f}{:8.3f}\n".format(*p) for p in points
    )


def sdf(points, _):
    atoms = "".join("{:10.4f}{:10.4f}{:10.4f} C   0  0\n".format(*p) for p in points)
    return f"\n\n\n{len(points):3}  0  0  0  0  0  0  0  0  0999 V2000\n{atoms}M  END\n"


# Each has its extension, its writer, and the step of its numbers where those are under 32.
WRITERS = {
    "decimals": ("obj", obj, 1e-6),
    "digits": ("obj", lambda p, f: obj(p, f, "%g"), 1e-4),
    "exponents": ("obj", lambda p, f: obj(p, f, "%e"), 1e-5),
    "singles as decimals": ("obj", lambda p, f: obj(p.astype("f4"), f, "%.9f"), 2e-6),
    "singles as doubles": ("obj", lambda p, f: obj(p.astype("f4").tolist(), f, "%r"), 2e-6),
    "doubles": ("obj", lambda p, f: obj(p.tolist(), f, "%r"), 3e-11),
    "stl": ("stl", exported("stl"), 2e-6),
    "ply": ("ply", exported("ply"), 2e-6),
    "glb": ("glb", exported("glb"), 2e-6),
    "xyz": ("xyz", xyz, 1e-5),
    "sdf": ("sdf", sdf, 1e-4),
    "pdb": ("pdb", pdb, 1e-3),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("seed", range(4))
def test_a_file_s_precision_joins_copies_and_nothing_else(tmp_path, writer, seed):
    suffix, write, step = WRITERS[writer]
    rng = np.random.default_rng(seed)
    # Round numbers look coarser than they are, in half of the cases.
    points = rng.uniform(-9, 9, (14, 3)).round(0 if seed % 2 else 15)
    faces, changed = hull(points), points.copy()
    far = np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()
    away = points[far] - points.mean(axis=0)
    changed[far] += 20 * step * away / np.linalg.norm(away)
    saved = write(points if writer != "digits" else moved(rng, points), faces)
    assert verdict(tmp_path, saved, write(moved(rng, points), faces), suffix)
    if writer in ("doubles", "singles as doubles") and seed % 2:
        saved = write(moved(rng, points), faces)
    other = write(moved(rng, changed), faces)
    assert verdict(tmp_path, saved, other, suffix).congruent is False


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("decimals", [7, 9])
def test_ground_precision_joins_copies_and_nothing_else(tmp_path, seed, decimals):
    rng = np.random.default_rng(seed)

    def placed(ring):
        east, north = moved(rng, np.array(ring, float)).T
        origin = np.tile(rng.uniform([-170, -70], [170, 70]), (len(ring), 1)).T
        away = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        found = np.column_stack(pyproj.Geod(ellps="WGS84").fwd(*origin, *away)[:2]).round(decimals)
        ring = np.roll(found, rng.integers(9), axis=0)[:: rng.choice([-1, 1])].tolist()
        shape = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
        return json.dumps(shape, sort_keys=bool(rng.integers(2)))

    house = [(0, 0), (16, 0), (16, 6), (7, 6), (7, 11), (0, 11)]
    with_doors = [(0, 0), (3, 0), (3.5, 0), *house[1:], (0, 2)]
    longer = [(0, 0), (16 + 20 * 111_000 / 10**decimals, 0), *house[2:]]
    assert verdict(tmp_path, placed(house), placed(with_doors), "geojson")
    assert verdict(tmp_path, placed(house), placed(longer), "geojson").congruent is False


def test_a_coarse_file_does_not_merge_two_fine_ones(tmp_path):
    points = np.array(TETRAHEDRON, float)
    contents = [obj(points, []), obj(points * 1.0001, []), obj(points * 3, [], "%d")]
    paths = [written(tmp_path, f"{k}.obj", each) for k, each in enumerate(contents)]
    assert len(grouped(*map(congruo.read, paths))) == 3


@pytest.mark.parametrize("digits", [5, 7])
def test_rounded_matrices_place_copies_and_stretching_ones_do_not(tmp_path, digits):
    turn = Rotation.from_rotvec([0.3, 0.5, 0.9]).as_matrix()
    matrices = [each.round(digits).T for each in (np.eye(3), turn, turn * (1.01, 1, 1))]
    nodes = [
        {"mesh": 0, "matrix": [*np.pad(m, ((0, 0), (0, 1))).flat, 9, 0, 0, 1]} for m in matrices
    ]
    items = [
        f'<item objectid="1" transform="{" ".join(map(str, m.flat))} 9 0 0"/>' for m in matrices
    ]
    for name, content in [("a.gltf", gltf(nodes)), ("a.3mf", three_mf("".join(items)))]:
        assert grouped(congruo.read(written(tmp_path, name, content))) == [["1", "2"], ["3"]]


@pytest.mark.parametrize("seed", range(12))
def test_triangles_match_just_where_they_cover_the_same_area(tmp_path, seed):
    """Two triangulations of points in a square, which may each lack a triangle."""
    rng = np.random.default_rng(seed)
    flat = np.vstack([[(0, 0), (9, 0), (9, 9), (0, 9)], rng.uniform(1, 8, (10, 2))])
    ours, theirs = (Delaunay(flat * (1, k)).simplices for k in (1, 9))
    if seed % 3 == 1:
        theirs = np.delete(theirs, rng.integers(len(theirs)), axis=0)
    elif seed % 3 == 2:
        # One face over the others leaves no patch to pair up.
        ours = np.vstack([ours, [(0, 1, 2)]])
    points = np.pad(flat, ((0, 0), (0, 1)))
    found = verdict(
        tmp_path, obj(moved(rng, points), ours), obj(moved(rng, points), theirs[:, ::-1])
    )
    areas = [shapely.union_all(shapely.polygons(flat[each])).area for each in (ours, theirs)]
    assert found.congruent is math.isclose(*areas)
    assert ("surfaces match" if found else "only their faces differ") in found.reason


def test_polygons_match_their_triangles(tmp_path):
    rng = np.random.default_rng(0)
    bent = np.array([(0, 0, 0), (4, 0, 0), (4, 3, 1), (0, 2, 0)], float)
    quad, one_way, other_way = [(0, 1, 2, 3)], [(0, 1, 2), (0, 2, 3)], [(0, 1, 3), (1, 2, 3)]
    hook = np.array([(9, 0, 0), (9, 2, 0), (2, 2, 0), (2, 5, 0), (0, 5, 0), (0, 0, 0)], float)
    whole, cut = [range(6)], [(0, 1, 2), (0, 2, 5), (2, 3, 4), (2, 4, 5)]
    fan = [(0, k, k + 1) for k in range(1, 5)]
    for points, a, b, expected in [
        (bent, quad, one_way, True),
        (bent, quad, other_way, True),
        (bent, one_way, other_way, False),
        (hook, whole, cut, True),
        (hook, whole, [*cut, (0, 1, 5)], True),
        (hook, whole, fan, False),
    ]:
        assert verdict(tmp_path, obj(points, a), obj(moved(rng, points), b)).congruent is expected


def test_what_joins_two_strips_is_no_face(tmp_path):
    a, b = np.array([(0, 0, 0), (4, 0, 0), (0, 3, 0)]), np.array([(9, 1, 5), (7, 2, 8), (8, 6, 1)])

    def scene(vertices, mode):
        mesh = {"primitives": [{"attributes": {"POSITION": 1}, "mode": mode}]}
        return gltf([{"mesh": 0}], more=[vertices], meshes=[mesh])

    triangles, strip = scene([*a, *b], 4), scene([*a, a[-1], b[0], *b], 5)
    assert verdict(tmp_path, triangles, strip, "gltf")
    assert verdict(tmp_path, triangles, scene([*a, *b], 5), "gltf").congruent is False


@pytest.mark.parametrize(("gap", "expected"), [(0.004, True), (0.2, False)])
def test_crowded_vertices_of_a_mesh_in_the_plane(tmp_path, gap, expected):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 9, (20, 2))
    copy = moved(rng, np.vstack([points, points[:5] + 0.006, points[5:6] + gap]))
    head = "ply\nformat ascii 1.0\nelement vertex {}\n"
    head += "property float x\nproperty float y\nend_header\n"
    a, b = (head.format(len(p)) + "".join(f"{x} {y}\n" for x, y in p) for p in (points, copy))
    assert verdict(tmp_path, a, b, "ply", tolerance=0.01).congruent is expected


@pytest.mark.parametrize("hair", [0, 1e-6])
def test_the_motion_is_the_one_symmetry_that_fits_the_faces(tmp_path, hair):
    rng, ball = np.random.default_rng(1), trimesh.creation.icosphere(1)
    points, faces = np.array(ball.vertices) * 5, np.delete(ball.faces, [0, 7, 33], axis=0)
    split = faces.copy()
    split[9, 0] = len(points)
    copy = moved(rng, np.vstack([points, points[faces[9, 0]] + hair]))
    found = verdict(tmp_path, obj(points, faces), obj(copy, split))
    placed = np.array([found.motion.apply(point) for point in points], float)
    assert np.allclose(placed, copy[:-1], atol=1e-4)
    assert verdict(tmp_path, obj(points, faces[1:]), obj(copy, split)).congruent is False


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("POLYGON((0 0,4 0,4 3,0 0))", "LINESTRING(2 0,4 0,4 3,0 0,2 0)", True),
        ("POLYGON((0 0,4 0,4 3,0 0))", "POLYGON((0 0,4 0,4 0,4 3,0 0))", True),
        ("POLYGON((0 0,4 0,4 3,0 0))", "LINESTRING(0 0,4 0,4 3)", False),
        ("POLYGON((0 0,4 0,4 3,0 0))", "MULTIPOINT(0 0,4 0,4 3)", False),
        ("POLYGON((0 0,4 0,4 3,0 0))", "POLYGON((0 0,2 1e-20,4 0,4 3,0 0))", False),
        ("LINESTRING(0 0,4 0,4 3)", "LINESTRING(4 3,4 1,4 0,0 0)", True),
        ("LINESTRING(0 0,4 0,4 3)", "LINESTRING(0 0,5 0,4 0,4 3)", False),
        ("LINESTRING(0 0,4 0,4 3,0 1)", "MULTILINESTRING((0 0,4 0),(4 3,0 1))", False),
        ("LINESTRING Z(0 0 0,4 0 2,4 3 9)", "LINESTRING Z(0 0 0,2 0 1,4 0 2,4 3 9)", True),
    ],
)
def test_outlines(tmp_path, a, b, expected):
    assert verdict(tmp_path, a, b, "wkt").congruent is expected
    shapes = (shapely.geometry.mapping(shapely.from_wkt(x)) for x in (a, b))
    paths = [written(tmp_path, f"{k}.json", json.dumps(x)) for k, x in enumerate(shapes)]
    assert congruo.compare(*(congruo.read(x, plane=True) for x in paths)).congruent is expected


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("(0 0, 5 0, 5 3)", "(5 3, 5 0), (5 0, 0 0)", True),
        ("(0 0, 5 0, 5 3)", "(2 0, 5 0, 5 3), (1 0, 2 0), (1 0, 0 0)", True),
        ("(0 0, 5 0, 5 3, 0 0)", "(0 0, 5 0), (5 3, 0 0), (5 3, 5 0)", True),
        ("(0 0, 2 0, 5 0), (2 0, 2 3)", "(0 0, 2 0), (2 0, 5 0), (2 3, 2 0)", True),
        ("(0 0, 4 0, 7 1, 6 5, 4 0)", "(0 0, 4 0), (4 0, 7 1, 6 5, 4 0)", True),
        ("(0 0, 5 0), (2 -1, 2 3)", "(0 0, 2 0), (2 0, 5 0), (2 -1, 2 0), (2 0, 2 3)", True),
        ("(0 0, 5 0), (2 -1, 2 3)", "(0 0, 2 0, 2 3), (5 0, 2 0, 2 -1)", True),
        ("(0 0, 5 0), (2 -1, 2 3)", "(0 0, 2 0, 2 3), (5 0, 2 -1)", False),
        ("(0 0, 5 0, 5 3)", "(0 0, 5 0), (0 0, 5 3)", False),
        ("(0 0, 5 0, 5 3)", "(0 0, 2 0), (3 0, 5 0, 5 3)", False),
    ],
)
def test_where_lines_are_cut_does_not_count(tmp_path, a, b, expected):
    lines = (f"MULTILINESTRING ({each})" for each in (a, b))
    assert verdict(tmp_path, *lines, "wkt").congruent is expected


def test_a_point_on_a_vertex_counts_wherever_the_line_is_cut(tmp_path):
    whole, cut = "LINESTRING(0 0,4 0,4 3)", "MULTILINESTRING((4 0,4 3),(0 0,4 0))"
    a, b = (f"GEOMETRYCOLLECTION(POINT(0 0),{each})" for each in (whole, cut))
    assert verdict(tmp_path, a, b, "wkt")
    assert verdict(tmp_path, whole, b, "wkt").congruent is False


@pytest.mark.parametrize("seed", range(12))
def test_streets_match_just_where_they_have_the_same_edges(tmp_path, seed):
    """Some edges of a grid, drawn twice as lines that are cut at random."""
    rng = np.random.default_rng(seed)
    grid = [((x, y), (x + k, y + 1 - k)) for x in range(3) for y in range(3) for k in (0, 1)]
    edges = [grid[k] for k in rng.permutation(len(grid))[:12]]

    def drawn(edges):
        lines = []
        for k in rng.permutation(len(edges)):
            start, end = edges[k][:: rng.choice([-1, 1])]
            if ending := [line for line in lines if line[-1] == start]:
                ending[0].append(end)
            else:
                lines.append([start, end])
        return shapely.simplify(shapely.MultiLineString(lines), 0, preserve_topology=False).wkt

    assert verdict(tmp_path, drawn(edges), drawn(edges), "wkt")
    assert verdict(tmp_path, drawn(edges), drawn(edges[1:]), "wkt").congruent is False


@pytest.mark.parametrize("step", [1, -1])
def test_search_tells_a_table_from_a_geometry_of_the_same_points(tmp_path, step):
    contents = {"a.csv": "0,0\n4,0\n4,3\n", "b.wkt": "MULTIPOINT(0 0,4 0,4 3)"}
    library = {x: congruo.read(written(tmp_path, x, contents[x])) for x in [*contents][::step]}
    query = congruo.read(written(tmp_path, "query.wkt", "POLYGON((0 0,4 0,4 3,0 0))"))
    assert [hit.set for hit in congruo.search(query, library)] == ["a.csv"]


def test_a_finely_drawn_curve_stays_a_curve(tmp_path):
    rng, angles = np.random.default_rng(2), np.linspace(0, 2 * np.pi, 400, endpoint=False)
    circle = 9 * np.column_stack([np.cos(angles), np.sin(angles)])
    shapes = [circle, np.roll(moved(rng, circle), 7, axis=0), circle * (1, 0.98)]
    a, b, oval = (shapely.Polygon(each).wkt for each in shapes)
    assert verdict(tmp_path, a, b, "wkt", tolerance=0.01)
    assert verdict(tmp_path, a, oval, "wkt", tolerance=0.01).congruent is False


def test_lines_that_are_left_out_take_their_edges_along(tmp_path):
    rows = ['a,"LINESTRING(0 0,4 0,4 3)"\n', 'b,"LINESTRING(9 9,7 7,9 1)"\n']
    both, one = (written(tmp_path, f"{k}.csv", "kind,wkt\n" + "".join(rows[k:])) for k in (0, 1))
    found = congruo.compare(
        congruo.read(both, label="kind", without="a"), congruo.read(one, label="kind")
    )
    assert "edges match" in found.reason


def test_one_real_part_in_two_formats():
    paths = [data.shared(f"data/meshes/octagonal_pocket.{kind}") for kind in ("stl", "ply")]
    assert "match" in (found := congruo.compare(*map(congruo.read, paths))).reason
    assert found


@pytest.mark.parametrize("name", ["octagonal_pocket.stl", "tube.obj"])
def test_welded_copies_pair_off_one_to_one(tmp_path, name):
    rng, path = np.random.default_rng(3), data.shared(f"data/meshes/{name}")
    mesh = trimesh.load(path, process=False)
    paths = [path]
    for suffix, write in [("obj", obj), ("stl", exported("stl"))]:
        copy = write(moved(rng, np.array(mesh.vertices), shift=1), mesh.faces)
        paths.append(written(tmp_path, f"a.{suffix}", copy))
    welded = (seams.welded(congruo.read(each))[0] for each in paths)
    sets = {k: [x[0] for chunk in chunks for x in chunk.batch] for k, chunks in enumerate(welded)}
    assert len(congruo.classes(sets, tolerance=1e-4)) == 1


def test_an_exact_yes_with_faces_loads_no_tree(tmp_path):
    path = written(tmp_path, "a.obj", obj(TETRAHEDRON, [(0, 1, 2), (0, 1, 3)]))
    code = f"""import congruo, sys
assert "faces match" in congruo.compare(*map(congruo.read, [{str(path)!r}] * 2)).reason
assert not {{"scipy.spatial", "scipy.sparse"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("gap", [7, 19])
def test_only_one_of_many_symmetries_fits_a_cylinder_with_a_hole(tmp_path, gap):
    whole = trimesh.creation.cylinder(radius=10, height=30, sections=16)
    points, holed = whole.vertices, np.delete(whole.faces, gap, axis=0)
    copy = obj(moved(np.random.default_rng(gap), points), holed)
    assert verdict(tmp_path, obj(points, holed), copy)
    assert "only their faces differ" in verdict(tmp_path, obj(points, whole.faces), copy).reason
