"""Each format, as another program writes it, gives the barycenter of the values it holds."""
import gzip
import struct
import zlib
from pathlib import Path

import h5py
import networkx as nx
import nibabel
import numpy as np
import pytest
from PIL import Image

import truth

REG = 0.05


def check(app, inputs, measures, ranks=0, spacing=None):
    result = app.solve(f"barycenter {inputs} --reg {REG}", ranks)
    assert result["barycenter"].shape == measures[0].shape
    truth.assert_close(result, truth.barycenter(
        measures, truth.grid_cost(measures[0].shape, spacing), REG))
    return result


@pytest.mark.parametrize("dtype", "? u1 i1 <u2 >i2 >u4 <i4 <u8 >i8 <f2 >f2 >f4 >f8 g".split())
@pytest.mark.parametrize("order", "CF")
def test_npy(app, stack, dtype, order):
    values = np.array(stack, dtype, order=order)
    np.save("a.npy", values)
    check(app, "a.npy --select 3,0,3", values[[3, 0, 3]].astype(float))


@pytest.mark.parametrize("order", "CF")
def test_transposed_stacks(app, stack, order):
    columns = np.array(np.moveaxis(stack, 0, -1), order=order)
    np.save("a.npy", columns)
    with h5py.File("a.h5", "w") as file:
        file["columns"] = columns
    for name in ("a.npy", "a.h5"):
        check(app, f"{name} --transpose --select 1:", stack[1:])


def test_gzipped_idx_inverted(app, stack):
    header = np.array([0x803, *stack.shape], ">u4").tobytes()
    Path("a.gz").write_bytes(gzip.compress(header) + gzip.compress(stack.tobytes()))
    check(app, "a.gz --invert", 255 - stack, ranks=3)


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "f2", ">f8"])
def test_hdf5(app, stack, dtype):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x/y", data=stack.astype(dtype), chunks=(3, 2, 7), shuffle=True,
                            compression="gzip")
        file["names"] = ["a"]
    check(app, "a.h5:/x/y --select 0,2,3", stack.astype(dtype)[[0, 2, 3]].astype(float))
    app.refuses("barycenter a.h5", "/names, /x/y")
    app.refuses("barycenter a.h5:/names", "not real numbers")
    app.refuses("barycenter a.h5:/z", "no dataset /z")


def test_a_result_is_an_input(app, stack):
    first = app.solve("barycenter in.npy --spacing 2,1 --reg 3")["barycenter"]
    Path("out.h5").rename("first.h5")
    check(app, "first.h5 first.h5:/barycenter", [first, first], spacing=[2 / 8, 1 / 8])


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_keeps_scaling_voxels_and_orientation(app, kind):
    volumes = np.random.RandomState(1).randint(0, 50, (2, 3, 4, 5)).astype("i2")
    affine = np.array([[0, -2, 0, 9], [3, 0, 0, -4], [0, 0, 1, 7], [0, 0, 0, 1.]])
    for name, volume, order in zip(("a.nii", "b.nii.gz"), volumes, "<>"):
        image = kind(volume, affine, kind.header_class(endianness=order))
        image.header.set_slope_inter(2, 5)
        image.to_filename(name)
    held = [nibabel.load(name).get_fdata() for name in ("a.nii", "b.nii.gz")]
    assert np.array_equal(held[0], 2 * volumes[0] + 5)
    spacing = np.array([3, 2, 1]) / 6
    result = check(app, "a.nii b.nii.gz --export mean.nii.gz", held, spacing=spacing)
    exported = nibabel.load("mean.nii.gz")
    assert np.array_equal(exported.get_fdata(), result["barycenter"])
    assert np.allclose(exported.affine, affine)
    kind(np.moveaxis(volumes, 0, -1), affine).to_filename("series.nii")
    check(app, "series.nii", volumes, spacing=spacing)
    kind(volumes[0], np.sign(affine)).to_filename("c.nii")
    app.refuses("barycenter a.nii c.nii", "c.nii", "does not lie where")


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "I;16"])
def test_png(app, mode, invert):
    pixels = np.random.RandomState(2).randint(0, 256, (5, 7, 4)).astype("u1")
    if mode == "I;16":
        deep = pixels.view("u2")[..., 0].copy()
        Image.fromarray(deep).save("a.png")
        grey, alpha = deep / 257, 1
    else:
        Image.fromarray(pixels).convert(mode).save("a.png")
        rgba = np.asarray(Image.open("a.png").convert("RGBA"), float)
        grey, alpha = rgba[..., :3] @ [299, 587, 114] / 1000, rgba[..., 3]
    check(app, "a.png" + " --invert" * invert, [(255 - grey if invert else grey) * alpha])


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg(app, stack, mode):
    Image.fromarray(stack[0] + 40).convert(mode).save("a.JPG", quality=95, progressive=True)
    grey = np.asarray(Image.open("a.JPG").convert("L"))
    padded = Path("a.JPG").read_bytes().replace(b"\xff\xdb", b"\0\0\xff\xdb", 1)
    Path("b.jpeg").write_bytes(padded)
    check(app, "a.JPG b.jpeg", [grey, grey])


def test_a_folder_is_read_in_natural_order(app, stack):
    Path("scans").mkdir()
    for number, measure in zip((1, 2, 10, 11), stack):
        Image.fromarray(measure).save(f"scans/s{number}.png")
    Path("scans/notes.txt").write_text("3 scans")
    result = check(app, "scans --select 1:3", stack[1:3])
    assert result["agents/names"].tolist() == [b"scans/s2.png", b"scans/s10.png"]
    assert "skipped 1 other" in result["stdout"]


@pytest.mark.parametrize("write", [nx.write_edgelist, nx.write_graphml, nx.nx_pydot.write_dot])
def test_graphs_as_networkx_writes_them(app, write):
    graph = nx.Graph()
    nx.add_cycle(graph, np.random.RandomState(3).permutation(12).tolist(), weight=2.5)
    write(graph, "graph")
    np.save("a.npy", np.eye(12))
    edges = app.solve("barycenter a.npy --graph graph --reg 1")["graph/edges"].tolist()
    assert edges == sorted(sorted(edge) for edge in graph.edges)


def test_exports_hold_the_barycenter(app, stack):
    result = app.solve("barycenter in.npy --export a.npy --export a.csv")
    assert np.array_equal(np.load("a.npy"), result["barycenter"])
    assert np.array_equal(np.loadtxt("a.csv", delimiter=","), result["barycenter"])
    np.save("cubes.npy", stack.reshape(2, 2, 5, 7))
    result = app.solve("barycenter cubes.npy")
    assert app.call("inspect out.h5 --export a.tsv").returncode == 0
    rows = np.loadtxt("a.tsv", skiprows=1)
    assert np.allclose(rows[:, :3], truth.grid_points((2, 5, 7)))
    assert np.array_equal(rows[:, 3], result["barycenter"].ravel())


def test_truncated_files_are_refused(app):
    noise = np.random.RandomState(4).randint(0, 256, (3, 40, 40)).astype("u1")
    np.save("a.npy", noise)
    for name in ("a.png", "a.jpg"):
        Image.fromarray(noise[0]).save(name)
    for name in ("a.nii", "a.nii.gz"):
        nibabel.Nifti1Image(noise, np.eye(4)).to_filename(name)
    with h5py.File("a.h5", "w") as file:
        file["x"] = noise
    for path in list(Path().glob("a.*")):
        whole = path.read_bytes()
        for size in (0, 5, len(whole) // 2, len(whole) - 40):
            path.write_bytes(whole[:size])
            app.refuses(f"barycenter {path}", str(path))


def test_absurd_sizes_are_refused(app):
    with open("a.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (2**40, 2**40)})
    idx = np.array([0x803, 10**4, 10**4, 10**4], ">u4").tobytes()
    Path("a.idx").write_bytes(idx)
    Path("a.gz").write_bytes(gzip.compress(idx))
    Image.new("L", (2, 2)).save("a.png")
    png = Path("a.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 900000, 900000) + png[24:29]
    Path("a.png").write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", (4, 10**6, 10**6), "f4", chunks=(1, 8, 8))
    with h5py.File("b.h5", "w") as file:
        file.create_dataset("x", (9 * 10**6, 1000, 1000), "u1", chunks=(1, 8, 8))
    app.refuses("barycenter b.h5", "b.h5: 9000000 measures", "144 TB")
    for name, cause in (("a.npy", "limit"), ("a.idx", "truncated"), ("a.gz", "cannot hold"),
                        ("a.png", "cannot hold"), ("a.h5", "64 TB")):
        app.refuses(f"barycenter {name}", name, cause)
