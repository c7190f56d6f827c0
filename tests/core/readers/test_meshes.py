import json
import struct
from fractions import Fraction

import numpy as np
import pytest
import trimesh

import congruo
from congruo.readers import expansion
from tests.support.files import exact, refusal, written
from tests.support.parts import SAMPLES, TETRAHEDRON, gltf, grouped, sets, shifted, three_mf

QUARTER_TURN = [0, 0, 0.7071068, 0.7071068]


def move(x):
    return f'transform="1 0 0 0 1 0 0 0 1 {x} 0 0"'


def test_an_obj_part_has_the_vertices_that_its_faces_use(tmp_path):
    lines = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nv 9 9 9\n"
    lines += "g a\nf 1/1 2/1 3/1\ng b c\nl -2 -3\ng a\np 4\n"
    assert sets(written(tmp_path, "a.obj", lines), split=True) == {
        "#a": exact("0 0 0; 0 0 1; 0 1 0; 1 0 0"),
        "#b c": exact("0 0 1; 0 1 0"),
    }


def test_obj_objects_come_before_their_groups(tmp_path):
    one = "g wood\nv {0} 0 0\np -1\ng steel\nv {0} 1 0\np -1\n"
    path = written(tmp_path, "a.obj", f"o left\n{one.format(1)}o right\n{one.format(2)}")
    assert sets(path, split=True) == {
        "#left": exact("1 0 0; 1 1 0"),
        "#right": exact("2 0 0; 2 1 0"),
    }


def test_one_value_is_one_vertex_however_it_is_spelled(tmp_path):
    path = written(tmp_path, "a.obj", "v 1/2 0 1/3\nv .5 -0 2/6\nv 5e-1 0.0 1/3\n")
    assert sets(path) == {"": exact("1/2 0 1/3")}


@pytest.mark.parametrize(
    ("kind", "options"),
    [("stl", {}), ("stl_ascii", {}), ("ply", {}), ("ply", {"encoding": "ascii"}), ("off", {})],
)
def test_connected_pieces(tmp_path, kind, options):
    boxes = [trimesh.creation.box((2, 4, 6)).apply_translation((10 * i, 0, 0)) for i in range(3)]
    mesh = trimesh.util.concatenate(boxes)
    # As in a mesh with flat shading, no two faces share a vertex by its number.
    mesh.unmerge_vertices()
    path = written(tmp_path, f"a.{kind[:3]}", mesh.export(file_type=kind, **options))
    expected = {
        f"#{i}": sorted(map(tuple, box.vertices.tolist())) for i, box in enumerate(boxes, 1)
    }
    assert sets(path, split=True) == expected
    list((whole := congruo.read(path)).read())
    assert "its 3 separate components" in whole.advice[0][0]


def test_gltf_transforms_nest_and_are_exact(tmp_path):
    nodes = [
        {"translation": [0.1, 0, 0], "rotation": QUARTER_TURN, "children": [1], "camera": 0},
        {"name": "inner", "mesh": 0, "scale": [2, 1, 1], "translation": [1, 0, 0]},
        {"mesh": 0, "matrix": [0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 5, 1]},
        {"name": "not in the scene", "mesh": 0},
    ]
    assert sets(written(tmp_path, "a.gltf", gltf(nodes, [0, 2])), split=True) == {
        "#inner": exact("-1.9 1 0; .1 1 0; .1 1 1; .1 9 0"),
        "#2": exact("0 0 5; 0 0 6; 0 4 5; 2 0 5"),
    }


def test_turned_instances_are_copies_without_a_tolerance(tmp_path):
    turns = np.random.default_rng(1).normal(size=(3, 4)).tolist()
    nodes = [{"mesh": 0, "rotation": turn, "translation": turn[:3]} for turn in turns]
    path = written(tmp_path, "a.gltf", gltf([*nodes, {"mesh": 0, "scale": [-1, 1, 1]}]))
    assert grouped(congruo.read(path, split=True)) == [["1", "2", "3"], ["4"]]


def test_deeply_nested_turns_stay_within_the_limit_on_digits(tmp_path):
    turns = np.random.default_rng(2).normal(size=(40, 4)).tolist()
    nodes = [{"rotation": turn, "children": [i]} for i, turn in enumerate(turns, 1)]
    path = written(tmp_path, "a.gltf", gltf([*nodes, {"mesh": 0}], [0]))
    assert congruo.compare(congruo.read(path), TETRAHEDRON, tolerance=1e-12)


def test_gpu_instances_and_sparse_accessors(tmp_path):
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 1}}}
    tree = json.loads(gltf([{"mesh": 0, "extensions": instances}], more=[[(7, 0, 0), (0, 9, 0)]]))
    # Index 0, read from the buffer's first zeros, gets the value (7, 0, 0).
    tree["accessors"][0]["sparse"] = {
        "count": 1,
        "indices": {"bufferView": 0, "componentType": 5125},
        "values": {"bufferView": 0, "byteOffset": 48},
    }
    changed = [(7, 0, 0), *TETRAHEDRON[1:]]
    assert sets(written(tmp_path, "a.gltf", json.dumps(tree)), split=True) == {
        "#1": shifted(changed, 7, 0, 0),
        "#2": shifted(changed, 0, 9, 0),
    }


def test_a_buffer_may_lie_beside_the_file_and_nowhere_else(tmp_path):
    (folder := tmp_path / "model").mkdir()
    for place in (tmp_path, folder):
        written(place, "a b.bin", struct.pack("<12f", *np.ravel(TETRAHEDRON)))
    (folder / "link.bin").symlink_to(tmp_path / "a b.bin")

    def linking(uri):
        return written(folder, "a.gltf", gltf([{"mesh": 0}], buffers=[{"uri": uri}]))

    assert sets(linking("a%20b.bin")) == {"": sorted(TETRAHEDRON)}
    outside = tmp_path / "a b.bin"
    for uri in ("../a b.bin", "%2e%2e/a b.bin", "link.bin", str(outside), outside.as_uri()):
        assert "no link out of its folder is followed" in refusal(linking(uri))


def test_every_3mf_instance_is_a_part(tmp_path):
    inner = "".join(f'<component objectid="1" {move(10 * i)}/>' for i in range(20))
    build = "".join(f'<item objectid="2" partnumber="A" {move(1000 * i)}/>' for i in range(20))
    path = written(tmp_path, "a.3mf", three_mf(build, f'<object id="2">{inner}</object>'))
    places = [1000 * i + 10 * j for i in range(20) for j in range(20)]
    assert list(sets(path, split=True).values()) == [shifted(TETRAHEDRON, x, 0, 0) for x in places]


def test_3mf_objects_in_other_models_with_a_turn_and_a_unit(tmp_path):
    other = (
        '<model><object id="1"><vertex x="1" y="0.10000000000000000001" z="0"/></object></model>'
    )
    holder = (
        '<object id="2" name="clip"><component p:path="/3D/Other.model" objectid="1"/></object>'
    )
    build = '<item objectid="2" transform="0 1 0 -1 0 0 0 0 1 0 0 2"/>'
    path = written(tmp_path, "a.3mf", three_mf(build, holder, "inch", other=other))
    (point,) = exact("-0.10000000000000000001 1 2")
    assert sets(path, split=True) == {"#clip": [point]}
    assert sets(path, unit="mm") == {"": [tuple(Fraction("25.4") * x for x in point)]}


DOUBLING = "".join(
    f'<object id="{i + 1}">' + 2 * f'<component objectid="{i}"/>' + "</object>"
    for i in range(1, 60)
)
HUGE = [{"componentType": 5126, "type": "VEC3", "count": 10**10}]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.3mf", three_mf('<item objectid="60"/>', DOUBLING), "expands past the limit"),
        ("a.3mf", three_mf('<item objectid="7"/>'), "places the object '7'"),
        ("a.3mf", three_mf(""), "no mesh"),
        ("a.3mf", three_mf('<item objectid="1"/>', start="<!DOCTYPE model>"), "DOCTYPE"),
        ("a.3mf", three_mf(f'<item objectid="1" {move("1,5")}/>'), "'1,5' is not a number"),
        ("a.gltf", gltf([{"mesh": 0, "children": [0]}]), "holds itself"),
        ("a.gltf", gltf([*({"children": [i, i]} for i in range(1, 60)), {"mesh": 0}]), "expands"),
        ("a.gltf", gltf([{"mesh": 0}], accessors=HUGE), "expands past the limit"),
        ("a.gltf", gltf([{"mesh": 1}]), "damaged"),
        ("a.gltf", gltf([], extensionsRequired=["KHR_draco_mesh_compression"]), "compressed"),
    ],
    ids=range(10),
)
def test_a_bad_scene(tmp_path, name, content, words):
    assert words in refusal(written(tmp_path, name, content))


@pytest.mark.parametrize("name", ["a.3mf", "a.xlsx"])
def test_an_archive_may_expand_only_so_far(tmp_path, monkeypatch, name):
    monkeypatch.setattr(expansion, "FREE_BYTES", 1 << 16)
    assert "200 times" in refusal(written(tmp_path, name, three_mf(" " * 10**6)))


@pytest.mark.parametrize("name", ["room.glb", "library/j.3mf"])
def test_a_cut_scene_is_refused_and_a_nameless_one_is_known(tmp_path, name):
    content = (SAMPLES / name).read_bytes()
    assert sets(written(tmp_path, "nameless", content)) == sets(SAMPLES / name)
    for size in range(1, len(content), 97):
        assert "cut short" in refusal(written(tmp_path, f"a.{name[-3:]}", content[:size]))
