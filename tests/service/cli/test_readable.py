"""What the commands on files print and draw. All but one test run them in this process."""

import gzip
import io
import json
import math
import os
import pty
import random
import select
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure

import congruo
from congruo import Motion
from congruo_service import in_words
from congruo_service.cli import files
from tests.support import data

A = "x,y\n0,0\n5,0\n0,10\n"
B = "7;1\n10;5\n-1;7\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Writes the files, runs a command, and gives its status and output."""
    monkeypatch.chdir(tmp_path)
    app = typer.Typer(pretty_exceptions_enable=False)
    files.register(app)

    def run(line, **contents):
        for name, content in contents.items():
            (tmp_path / name.replace("_", ".")).write_text(content)
        with pytest.raises(SystemExit) as end:
            typer.main.get_command(app)([word.strip("'") for word in line.split()])
        return end.value.code, capsys.readouterr().out

    return run


@pytest.fixture
def figures(monkeypatch):
    saved, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


def table(points, digits=6):
    return "x,y,z"[: 2 * len(points[0]) - 1] + "".join(
        "\n" + ",".join(f"{each:.{digits}f}" for each in point) for point in points
    )


def scattered(count, dimension, seed=1):
    draw = random.Random(seed)
    return [[round(draw.uniform(0, 50), 3) for _ in range(dimension)] for _ in range(count)]


def turned(points):
    cos, sin = math.cos(0.5), math.sin(0.5)
    return [[cos * x - sin * y + 1e6, sin * x + cos * y, *rest] for x, y, *rest in points]


def test_the_verdict_says_what_was_read_and_how_it_moved(run):
    status, out = run("compare a.csv b.csv", a_csv=A, b_csv=B)
    assert status == 0
    assert "turn 53.1301° anticlockwise about the origin, then shift by (7, 1)\n" in out
    assert "a.csv: 3 points; columns x, y\n" in out
    assert "b.csv: 3 points; columns 1, 2\n" in out


def test_each_file_may_have_its_own_flags(run):
    indexed = "1,7,1\n2,10,5\n3,-1,7\n"
    assert run("compare a.csv b.csv --columns '' --columns 2,3", a_csv=A, b_csv=indexed)[0] == 0
    with pytest.raises(congruo.Error, match="3 times for 2 files"):
        run("compare a.csv b.csv --skip 1 --skip 1 --skip 1")


def test_two_files_in_two_units(run):
    contents = {"a_csv": "x (mm),y (mm)\n0,0\n2.54,0\n", "b_csv": "Units: mil\n0,0\n0,100\n"}
    with pytest.raises(congruo.Error, match=r"a\.csv is in mm and b\.csv is in mil"):
        run("compare a.csv b.csv", **contents)
    assert [run(f"compare a.csv b.csv --unit {unit}")[0] for unit in ("in", "ignore")] == [0, 1]


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(B.encode()))))
    assert run("compare a.csv -", a_csv=A)[0] == 0


def test_a_folder(run, tmp_path):
    (tmp_path / "parts/old").mkdir(parents=True)
    for name, content in {"b.CSV": B, "old/a.txt": A, "README.md": "hi", ".a.csv": ""}.items():
        (tmp_path / "parts" / name).write_text(content)
    assert json.loads(run("classes parts --json")[1])["sets"] == ["parts/b.CSV", "parts/old/a.txt"]
    assert "parts/b.CSV  (3 points; columns 1, 2)\n" in run("sign parts")[1]


@pytest.mark.parametrize(("count", "dimension", "digits"), [(5, 2, 2), (300, 2, 6), (40, 3, 9)])
def test_the_hint_names_a_tolerance_that_says_yes(run, count, dimension, digits):
    points = scattered(count, dimension)
    contents = {"a_csv": table(points), "b_csv": table(turned(points), digits)}
    status, out = run("compare a.csv b.csv", **contents)
    within = out.rpartition("--tolerance ")[2].strip()
    assert status == 1
    assert float(within) <= 1000 * 10**-digits
    assert run(f"compare a.csv b.csv --tolerance {within}")[0] == 0
    assert json.loads(run("compare a.csv b.csv --json")[1])["congruent"] is False


@pytest.mark.parametrize("algorithm", ["auto", "product-anchor"])
def test_no_hint_where_rounding_is_not_the_cause(run, algorithm):
    points = scattered(30, 2)
    for other in (scattered(30, 2, seed=2), [[-x, y] for x, y in points], [[9, 9], *points[1:]]):
        contents = {"a_csv": table(points), "b_csv": table(other)}
        status, out = run(f"compare a.csv b.csv --algorithm {algorithm}", **contents)
        assert (status, "--tolerance" in out) == (1, False)


def test_one_real_board_with_four_and_six_decimals(run):
    pair = " ".join(
        str(data.shared(f"data/tables/OrangeCrab-top{e}")) for e in (".pos", "-pos.csv")
    )
    assert "--tolerance 1e-05" in run(f"compare {pair}")[1]
    assert run(f"compare {pair} --tolerance 1e-05")[0] == 0


@pytest.mark.parametrize(
    ("matrix", "reflected", "words"),
    [
        ("1 0; 0 1", False, "leave it where it is"),
        ("0 1; -1 0", False, "turn 90° clockwise about the origin"),
        ("-1 0; 0 1", True, "mirror in the y axis"),
        ("0 1; 1 0", True, "mirror in the line at 45° through the origin"),
        ("0 -1 0; 1 0 0; 0 0 1", False, "turn 90° about the z axis"),
        ("0 0 1; 1 0 0; 0 1 0", False, "turn 120° about the axis (0.57735, 0.57735, 0.57735)"),
        ("0 -1 0; -1 0 0; 0 0 -1", False, "turn 180° about the axis (0.707107, -0.707107, 0)"),
        ("1 0 0; 0 -1 0; 0 0 1", True, "mirror in the plane normal to the y axis"),
        ("-1 0 0; 0 -1 0; 0 0 -1", True, "invert through the origin"),
        (
            "3/5 -4/5 0; 4/5 3/5 0; 0 0 -1",
            True,
            "turn 53.1301° about the z axis, then mirror in the plane normal to that",
        ),
    ],
)
def test_motions_in_words(matrix, reflected, words):
    rows = tuple(tuple(map(Fraction, row.split())) for row in matrix.split(";"))
    assert in_words.steps(Motion(rows, (Fraction(0),) * len(rows), reflected)) == words


def test_a_long_motion_is_marked_as_rounded():
    motion = Motion(Motion.identity(2).matrix, (Fraction(10**5000, 3), Fraction(-1, 4)))
    assert in_words.equations(motion) == ["x' ≈ x + 3.33333333e+4999", "y' ≈ y - 0.25"]


def dots(axes):
    return [sorted(np.round(each.get_offsets(), 9).tolist()) for each in axes.collections]


def test_the_plot_puts_a_on_b(run, figures, tmp_path):
    far = "".join(f"{10**30 + int(x)};{y}\n" for x, y in (row.split(";") for row in B.split()))
    (tmp_path / "$^$.csv").write_text(A)
    status, out = run("compare $^$.csv b.csv --plot p.PNG --json", b_csv=far)
    assert (status, json.loads(out)["congruent"]) == (0, True)
    assert (tmp_path / "p.PNG").read_bytes().startswith(b"\x89PNG")
    about_centroid = np.array([[-8, 6], [0, 0], [3, 4]]) - [-5 / 3, 10 / 3]
    assert np.allclose(dots(figures[0].axes[2]), [about_centroid] * 2)


def test_after_a_no_the_plot_centres_both_and_gives_the_reason(run, figures, tmp_path):
    events = '{"points":[[0,0],[2,0],[9,9]]}\n{"op":"delete","point":[9,9]}'
    assert run("compare a.jsonl b.csv --plot p.svg", a_jsonl=events, b_csv=B)[0] == 1
    assert "they have 2 and 3 points" in (tmp_path / "p.svg").read_text()
    rings, filled = dots(figures[0].axes[2])
    assert filled == [[-1, 0], [1, 0]]
    assert np.allclose(np.mean(rings, axis=0), 0)


def test_labels_on_one_spot_share_a_caption(run, figures):
    atoms = "x,y,label\n0,0,C\n0,0,H\n3,4,O\n"
    assert run("compare a.csv a.csv --label label --plot p.svg", a_csv=atoms)[0] == 0
    assert [text.get_text() for text in figures[0].axes[0].texts] == ["C, H", "O"]


def test_many_points_in_space_are_drawn_as_a_density(run, figures):
    cloud = np.random.default_rng(1).integers(0, 1000, (20_000, 3))
    np.save("a.npy", cloud)
    np.save("b.npy", cloud[:, [1, 2, 0]] + 5)
    assert run("compare a.npy b.npy --plot p.svg")[0] == 0
    a, b, both = (axes.images[0].get_array()[..., 3] for axes in figures[0].axes[:3])
    assert (both != b).mean() < 0.001 < 0.05 < (both != a).mean()
    assert os.stat("p.svg").st_size < 2_000_000  # noqa: PTH116


def test_the_gallery_starts_with_the_largest_class(run, figures, tmp_path):
    sets = {"dot": [(0, 0, 0)], "none": [], "bar": [(0, 0), (1, 0)], "post": [(0, 0), (0, 1)]}
    data.write_sets(tmp_path / "sets.jsonl", sets)
    assert run("classes sets.jsonl --plot p.png")[0] == 0
    titles = [axes.get_title() for axes in figures[0].axes]
    assert titles == ["2 sets of 2 points\nbar", "1 set of 1 point\ndot", "1 set of 0 points\nnone"]


@pytest.mark.parametrize("out", ["p.pdf", "missing/p.png"])
def test_a_bad_plot_path_is_refused_before_the_work(run, out):
    with pytest.raises(congruo.Error, match="--plot"):
        run(f"compare absent.csv absent.csv --plot {out}")


def test_a_bar_on_a_terminal_and_no_heavy_import_off_it(tmp_path):
    (tmp_path / "[red]a.csv").write_text(A)
    program = """
import sys
import typer
from congruo_service.cli import files, progress, reading
progress.PATIENCE_SECONDS = 0
files.register(app := typer.Typer())
app(["sign", "[red]a.csv"], standalone_mode=False)
with progress.watching(found := reading.Reader({}, {}).files(["[red]a.csv"])):
    list(found[0].read())
heavy = {"congruo_schemas", "gmpy2", "matplotlib", "numpy", "openpyxl", "rich"}
print(list(heavy & set(sys.modules)))
"""

    def sign(stderr):
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
        command = [sys.executable, "-c", program]
        options = {"cwd": tmp_path, "env": environment, "text": True, "check": True}
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, **options)

    piped = sign(subprocess.PIPE)
    assert (piped.stderr, piped.stdout.splitlines()[-1]) == ("", "[]")
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb") as terminal:  # noqa: PTH123
        assert sign(terminal).stdout.splitlines()[0] == piped.stdout.splitlines()[0]
        shown = b""
        while b"reading [red]a.csv" not in shown:
            assert select.select([screen], [], [], 10)[0]
            shown += screen.read(4096)
        assert b"signing 1 set" in shown


def test_a_seam_that_fell_together_is_a_yes(run):
    corners = "v 0 0 0\nv 2 0 0\nv 0 1 0\nv 0 0 3\n"
    meshes = {"a_obj": corners + "v 6e-17 1 0\n", "b_obj": corners, "c_obj": corners + "v 1 1 1\n"}
    assert run("compare a.obj b.obj", **meshes)[0] == 0
    assert run("compare a.obj b.obj --exact")[0] == 1
    paired = json.loads(run("compare a.obj b.obj --tolerance auto --json --matching")[1])
    assert paired["matching"] == [0, 1, 2, 3, 2]
    assert "--tolerance" not in run("compare c.obj b.obj")[1]
