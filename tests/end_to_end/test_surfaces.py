"""Meshes, masks, and the sparse kernels behind large supports."""
import gzip
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
from PIL import Image
from scipy.spatial import ConvexHull

import truth
import wbary
from conftest import ROOT

sys.path.insert(0, str(ROOT / "tools"))
from wbary_tools.crosscheck import supports  # noqa: E402


def ball(count):
    vertices = np.random.RandomState(0).normal(size=(count, 3))
    vertices /= np.linalg.norm(vertices, axis=1, keepdims=True)
    return (vertices * [2, 1.5, .5]).astype("f4").astype(float), ConvexHull(vertices).simplices


def lines(start, rows):
    return "".join(f"{start}{' '.join(map(str, row))}\n" for row in rows)


def save_off(name, vertices, faces):
    Path(name).write_text(f"OFF\n{len(vertices)} {len(faces)} 0\n" + lines("", vertices)
                          + lines("3 ", faces))


def save_gifti(name, *arrays, **how):
    nibabel.save(nibabel.GiftiImage(darrays=[nibabel.gifti.GiftiDataArray(*each, **how)
                                             for each in arrays]), name)


def bumps(vertices, count=3):
    return np.exp(-((vertices - vertices[:count, None] / 3 - [1, 0, 0]) ** 2).sum(2)) + .01


@pytest.mark.parametrize("kind, model, is_masked", [
    *((kind, "balanced", k % 2 == 1) for k, kind in enumerate(supports.KINDS)),
    ("mesh", "pair", True), ("parts", "pair", False), ("parts", "unbalanced", True),
    ("grid", "unbalanced", True), ("support", "unbalanced", False), ("support", "debiased", True),
    ("grid", "debiased", True)])
def test_a_large_support_meets_the_equations(kind, model, is_masked):
    supports.check_support(np.random.default_rng(1), kind, model, is_masked)


def test_every_format_gives_the_same_paths(app):
    vertices, faces = ball(40)
    stack = bumps(vertices)
    np.save("in.npy", stack)
    paths = supports.shortest_paths(vertices, faces)
    save_off("m.off", vertices, faces)
    Path("m.off.gz").write_bytes(gzip.compress(
        Path("m.off").read_text().rstrip().replace("\n", "\r\n").encode()))
    Path("m.obj").write_text("# a ball\n" + lines("v ", vertices) + "vn 0 0 1\n" + "".join(
        f"f {i + 1}//1\t{j + 1}//1\t{k - 40}//1\n" for i, j, k in faces[::-1]))
    header = (f"ply\nformat {{}} 1.0\nelement vertex 40\nproperty float x\nproperty float y\n"
              f"property float z\nelement face {len(faces)}\n"
              "property list uchar int vertex_indices\nend_header\n")
    Path("text.ply").write_text(header.format("ascii") + lines("", vertices) + lines("3 ", faces))
    Path("big.ply").write_bytes(
        header.format("binary_big_endian").encode() + vertices.astype(">f4").tobytes()
        + b"".join(b"\3" + face.astype(">i4").tobytes() for face in faces))
    surface = (vertices.astype("f4"), "pointset"), (faces.astype("i4"), "triangle")
    save_gifti("m.gii", *surface)
    save_gifti("columns.gii", *surface, encoding="B64BIN", ordering="F")
    ends = np.c_[faces.ravel(), np.roll(faces, 1, 1).ravel()]
    ends = ends[np.argsort(ends[:, 0])]
    Path("edges.csv").write_text("from,to,length\n" + "".join(
        f"{i},{j},{paths[i, j]}\n" for i, j in ends))
    expected = truth.barycenter(stack, paths ** 2, .3)
    for mesh in ("m.off", "m.off.gz", "m.obj", "text.ply", "big.ply", "m.gii", "columns.gii",
                 "edges.csv"):
        truth.assert_close(app.solve(f"barycenter in.npy --mesh {mesh} --reg 0.3"), expected)
    truth.assert_close(app.solve("barycenter in.npy --mesh m.off --reg 0.3 --cost geodesic"),
                       truth.barycenter(stack, paths, .3))
    save_gifti("maps.gii", *((row.astype("f4"),) for row in stack), encoding="ASCII")
    assert np.abs(app.seen("maps.gii --mesh m.gii") - stack / stack.sum(1)[:, None]).max() < 1e-6


def test_a_quadrilateral_has_no_diagonal():
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    assert wbary.transport([1, 0, 0, 0], [0, 0, 1, 0], mesh=(square, [[0, 1, 2, 3]])).cost == 4


def test_a_mesh_is_exported_and_drawn(app):
    vertices, faces = ball(300)
    save_off("m.off", vertices, faces)
    np.save("in.npy", bumps(vertices))
    found = app.solve("barycenter in.npy --mesh m.off --export q.gii --export q.ply "
                      "--preview p.png")
    assert np.array_equal(found["faces"], faces) and np.array_equal(found["support"], vertices)
    assert np.allclose(nibabel.load("q.gii").darrays[0].data, found["barycenter"], 1e-6, 0)
    rows = np.loadtxt(Path("q.ply").read_text().split("end_header\n")[1].splitlines()[:300])
    assert np.array_equal(rows[:, [0, 1, 2, 6]], np.c_[vertices, found["barycenter"]])
    again = app.solve("barycenter in.npy --mesh q.ply")
    assert np.array_equal(again["barycenter"], found["barycenter"])
    # The mass lies at high x, which is on the right from above and on the left from below.
    picture = np.asarray(Image.open("p.png").convert("L"), float)[:, :-124]
    quarters = [part.mean() for part in np.array_split(picture, 4, 1)]
    assert picture[0, 0] == 0 and min(quarters[1:3]) > 1.5 * max(quarters[::3]) > 0


def test_a_mesh_as_a_cloud_is_weighted_by_area(app):
    vertices = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [-3, 0, 0]])
    save_off("a.off", vertices, [[0, 1, 2], [0, 2, 3]])
    np.save("point.npy", [[0, 0, 0]])
    found = app.solve("transport a.off point.npy --points")
    assert found["cost"] == pytest.approx(np.array([4, 1, 4, 3]) @ [0, 1, 1, 9] / 12)
    app.refuses("barycenter a.off a.off", "a.off", "--points", "--mesh")


@pytest.mark.parametrize("name, text, words", [
    ("m.off", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 3\n", ("line 6", "3 vertices")),
    ("m.off", "OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n", ("ends too soon",)),
    ("m.off", "OFF\n300000000 1 0\n0 0 0\n", ("300000000",)),
    ("m.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", ("face 1 has vertex 4", "1 to 3")),
    ("m.obj", "v 0 0 0\nv 1 x 0\nv 0 1 0\nf 1 2 3\n", ("line 2",)),
    ("m.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 1 0\nf 1 2 3\n", ("3 values", "4 vertices")),
    ("m.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\n", ("no faces",)),
    ("m.ply", "ply\nformat ascii 1.0\nproperty float x\nend_header\n", ("before any element",)),
    ("m.gii", "<GIFTI><DataArray", ("XML",)),
    ("m.csv", "0,1,1\n1,3,1\n", ("edge 1 has vertex 3",)),
    ("m.csv", "0,1,1\n1,2,-1\n", ("edge 1 has length -1",)),
    ("m.csv", "0,1,1\n1,0,2\n", ("no path", "vertex 0", "--unbalanced"))])
def test_a_bad_mesh_gets_one_message(app, name, text, words):
    np.save("in.npy", [[1, 1, 1], [1, 2, 3]])
    Path(name).write_text(text)
    app.refuses(f"barycenter in.npy --mesh {name}", name, *words, ranks=2 * (name == "m.csv"))
    assert app.call(f"barycenter in.npy --mesh {name} -o no.h5").stderr.count("\n") == 1


@pytest.mark.parametrize("flags", ["--mesh m.off", "--support v.npy --unbalanced 9 --graph ring"])
def test_sparse_kernels_keep_their_bits(app, flags):
    vertices, faces = ball(1500)
    save_off("m.off", vertices, faces)
    np.save("v.npy", vertices)
    np.save("in.npy", bumps(vertices, 4))
    line = f"barycenter in.npy {flags} --keep-blur"
    whole = app.solve(f"{line} --threads 2")
    for rounds in (3, whole["rounds"] // 3, whole["rounds"] - 5):
        app.solve(f"{line} --max-rounds {rounds} --checkpoint c.h5", status=3)
        resumed = app.solve(f"{line} --resume c.h5 --threads 1")
        assert np.array_equal(resumed["barycenter"], whole["barycenter"])
    shared = app.solve(line, 5)["barycenter"]
    assert np.abs(shared - whole["barycenter"]).sum() < 2e-5 * shared.sum()


def test_ranks_share_a_measure_on_a_mesh(app):
    vertices, faces = ball(60)
    save_off("m.off", vertices, faces)
    np.save("in.npy", bumps(vertices, 2))
    whole = app.solve("barycenter in.npy --mesh m.off")
    split = app.solve("barycenter in.npy --mesh m.off --split always", 4)
    assert np.abs(split["barycenter"] - whole["barycenter"]).sum() < 1e-5


@pytest.fixture
def land(app):
    """Rain on both shores of a lake."""
    allowed = np.hypot(*np.indices((12, 14)) - np.array([6, 7])[:, None, None]) > 3
    stack = np.random.RandomState(0).rand(3, 12, 14) * .05
    stack[0, :, :3] += 1
    stack[1:, :, 12:] += 1
    np.save("land.npy", allowed)
    np.save("wet.npy", stack)
    np.save("gaps.npy", np.where(allowed, stack, np.nan))
    return allowed


@pytest.mark.parametrize("flags, ranks", [("", 0), ("--split always", 6), ("--frames 4", 2),
                                          ("--debias", 0), ("--graph ring --block 30%", 3)])
def test_gaps_in_every_input_are_a_mask(app, land, flags, ranks):
    alone = app.solve(f"barycenter wet.npy --mask land.npy {flags.replace('always', 'never')}")
    assert not alone["barycenter"][~land].any() and alone["barycenter"].sum() == pytest.approx(1)
    for line in ("gaps.npy --missing zero", "gaps.npy --mask land.npy"):
        found = app.solve(f"barycenter {line} {flags}", ranks)
        assert np.abs(found["barycenter"] - alone["barycenter"]).sum() < 2e-5
        assert not found.get("frames", found["barycenter"])[..., ~land].any()
        assert np.allclose(found["agents/mass"], np.load("wet.npy")[:, land].sum(1))


def test_a_gap_in_only_some_inputs_is_no_mask(app, land):
    np.save("mixed.npy", [np.load("gaps.npy")[0], np.load("wet.npy")[1]])
    assert app.solve("barycenter mixed.npy --missing zero")["barycenter"][~land].sum() > .1


def test_a_mask_serves_every_command(app, land):
    np.save("dry.npy", np.load("wet.npy") * land)
    for command, field in (("distances", "distances"), ("transport --select 0,1", "cost")):
        assert np.allclose(app.solve(f"{command} wet.npy --mask land.npy")[field],
                           app.solve(f"{command} dry.npy")[field], 1e-9, 0)
    centre = app.solve("kmeans gaps.npy --missing zero --clusters 1")["centres"][0]
    mean = app.solve("barycenter gaps.npy --missing zero --keep-blur")["barycenter"]
    assert np.abs(centre - mean).sum() < 1e-5 and not centre[~land].any()
    halved = app.solve("barycenter gaps.npy --missing zero --resize 6,7")["barycenter"]
    assert np.array_equal(halved > 0, land.reshape(6, 2, 7, 2).any((1, 3)))


def test_a_mask_is_matched_by_its_coordinates():
    xarray = pytest.importorskip("xarray")
    axes = {"y": [0., 1, 2], "x": [0., 1, 2, 3]}
    mask = xarray.DataArray(np.arange(12).reshape(3, 4) != 1, axes)
    fields = [xarray.DataArray(each, axes) for each in 1 + np.random.RandomState(0).rand(2, 3, 4)]
    found = wbary.barycenter(fields, mask=mask.T[:, ::-1])
    assert np.array_equal(found.barycenter > 0, mask)


def test_quantiles_keep_off_a_masked_band():
    stack, allowed = np.zeros((2, 1000)), np.abs(np.arange(1000) - 490) > 50
    stack[0, 100] = stack[1, 900] = 1
    found = wbary.barycenter(stack, mask=allowed, method="exact")
    assert found.barycenter[541] == 1
    assert not wbary.barycenter(stack, mask=allowed).barycenter[~allowed].any()


def test_a_bad_mask_gets_one_message(app, land):
    np.save("small.npy", land[1:])
    np.save("all.npy", land | True)
    np.save("lake.npy", ~land)
    app.refuses("barycenter wet.npy --mask small.npy", "small.npy", "11×14", ranks=2)
    app.refuses("barycenter gaps.npy --mask all.npy", "gaps.npy[0]", "[3, 7]", "--missing", ranks=2)
    app.refuses("barycenter gaps.npy --mask lake.npy --missing zero", "no mass within the mask")
    app.solve("barycenter wet.npy --mask land.npy --max-rounds 2 --checkpoint c.h5", status=3)
    np.save("dry.npy", np.load("wet.npy") * land)
    app.refuses("barycenter dry.npy --resume c.h5", "different run")


def test_debiased_peaks_converge():
    stack = np.random.RandomState(2).rand(8, 400) ** 60
    stack *= stack > .05
    found = wbary.barycenter(stack, debias=True, max_rounds=5000)
    mean = (stack / stack.sum(1)[:, None]).mean(0)
    assert found.converged and abs((found.barycenter - mean) @ np.arange(400)) < .05


@pytest.mark.parametrize("scale, offset", [(1, 0), (1e-20, 0), (1e30, 1e33)])
def test_screened_clouds_have_feasible_potentials(scale, offset):
    x, y = np.random.RandomState(0).normal(size=(2, 3000, 6)) * scale + offset
    x[0] += 1e3 * scale
    found = wbary.transport(x, y, points=True, method="exact", save="sparse-plan")
    costs = sum((x[:, None, k] - y[:, k]) ** 2 for k in range(6))
    f, g = found["potentials/source"], found["potentials/target"]
    assert (f[:, None] + g - costs).max() < 1e-7 * scale ** 2
    paid = found["sparse_plan/mass"] @ costs[found["sparse_plan/source"],
                                             found["sparse_plan/target"]]
    assert f.mean() + g.mean() == pytest.approx(paid, 1e-9, 0)
