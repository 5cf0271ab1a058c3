"""Scientific arrays and volumes are read as their owners mean them."""
import json
from pathlib import Path

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

VOLUME = np.random.RandomState(5).randint(1, 99, (3, 4, 5)).astype("f4")
AFFINE = np.array([[2, 0, 0, -3], [0, 3, 0, 8], [0, 0, 1, 5], [0, 0, 0, 1.]])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(app, stack, save):
    save("one.npz", np.asfortranarray(stack))
    app.sees("one.npz", *stack)
    save("two.npz", first=stack[:2], second=stack[2:])
    app.sees("two.npz:second", *stack[2:])
    app.refuses("barycenter two.npz", "first, second")
    Path("two.npz").write_bytes(Path("two.npz").read_bytes()[:-30])
    app.refuses("barycenter two.npz:first", "two.npz")


def test_matlab_arrays_have_the_axes_that_matlab_shows(app, stack):
    scipy.io.savemat("a.mat", {"x": stack, "z": stack * 1j, "title": "text",
                               "s": scipy.sparse.csc_matrix(stack[0] * 1.)}, do_compression=True)
    app.sees("a.mat:x", *stack)
    app.sees("a.mat:s a.mat:s", stack[0], stack[0])
    app.refuses("barycenter a.mat:z", "x, s")
    with h5py.File("b.mat", "w", userblock_size=512) as file:
        file["x"] = stack.T
        file["x"].attrs["MATLAB_class"] = np.bytes_("uint8")
    with open("b.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    app.sees("b.mat:x --select 3,1", stack[3], stack[1])


def test_lzf(app, stack):
    wide = np.repeat(stack, 9, 2).astype(float)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=wide, compression="lzf", shuffle=True)
    app.sees("a.h5", *wide)


def test_packed_values_are_unpacked_and_gaps_are_not_mass(app, stack):
    gaps = stack == 0
    with h5py.File("a.nc", "w") as file:
        file["packed"] = np.where(gaps, 32767, stack.astype("i2"))
        file["packed"].attrs.update(scale_factor=.5, add_offset=20., _FillValue=np.int16(32767))
        file["unwritten"] = np.where(gaps, 9.969209968386869e36, stack).astype("f4")
        file["marked"] = np.where(gaps, 1e20, stack).astype("f4")
        file["marked"].attrs["missing_value"] = 1e20
        file["masked"] = np.where(gaps, np.nan, stack)
    app.sees("a.nc:/packed --missing zero", *np.where(gaps, 0, stack / 2 + 20))
    for name in ("unwritten", "marked", "masked"):
        app.refuses(f"barycenter a.nc:/{name}", "--missing zero")
        app.sees(f"a.nc:/{name} --missing zero", *stack)


def test_a_virtual_dataset_needs_all_its_sources(app, stack):
    Path("data").mkdir()
    layout = h5py.VirtualLayout(stack.shape, "u1")
    for k in (0, 1):
        with h5py.File(f"data/part{k}.h5", "w") as file:
            file["x"] = stack[:, 3 * k:3 * k + 3]
            shape = file["x"].shape
        layout[:, 3 * k:3 * k + 3] = h5py.VirtualSource(f"part{k}.h5", "x", shape)
    with h5py.File("data/all.h5", "w") as file:
        file.create_virtual_dataset("x", layout)
    app.sees("data/all.h5", *stack)
    Path("data/part1.h5").unlink()
    app.refuses("barycenter data/all.h5", "part1.h5")


@pytest.mark.parametrize("kind", [nibabel.Nifti1Pair, nibabel.Nifti2Pair, nibabel.AnalyzeImage])
def test_a_header_and_its_image(app, kind):
    Path("maps").mkdir()
    kind(VOLUME, AFFINE).to_filename("maps/a.img")
    for name in ("maps/a.hdr", "maps/a.img", "maps"):
        app.sees(name, VOLUME)
    Path("maps/a.img").unlink()
    app.refuses("barycenter maps/a.hdr", "a.img")


@pytest.mark.parametrize("turn, flags, ranks", [
    ([[0, -1], [1, 1], [2, 1]], "", 0), ([[2, 1], [0, -1], [1, -1]], "", 2),
    ([[1, -1], [0, 1], [2, 1]], "--split always", 4)])
def test_volumes_meet_in_the_first_ones_orientation(app, turn, flags, ranks):
    volume = np.kron(VOLUME, np.ones((4, 3, 2)))
    image = nibabel.Nifti1Image(volume, AFFINE)
    image.to_filename("a.nii")
    image.as_reoriented(turn).to_filename("b.nii")
    found = app.solve(f"barycenter a.nii b.nii --reg 1e-5 --export c.nii {flags}", ranks)
    assert abs(found["barycenter"] - volume / volume.sum()).sum() < 1e-5
    assert np.array_equal(nibabel.load("c.nii").affine, AFFINE)


def test_the_sform_gives_the_voxels_and_vectors_are_no_series(app):
    image = nibabel.Nifti1Image(VOLUME, AFFINE)
    image.header["pixdim"][1:4] = 1
    Path("a.nii").write_bytes(image.header.binaryblock.ljust(352, b"\0") + VOLUME.tobytes("F"))
    found = app.solve("barycenter a.nii")
    assert np.allclose([found[f"axes/x{k}"][1] for k in range(3)], np.array([2, 3, 1]) / 9)
    nibabel.Nifti1Image(np.ones((3, 4, 5, 1, 3), "f4"), AFFINE).to_filename("vectors.nii")
    app.refuses("barycenter vectors.nii", "vector")


def test_brain_maps_come_back_in_their_units_with_what_was_clipped(app):
    signed = VOLUME - 20
    for name, scale in (("a.nii", 1), ("b.nii", 3)):
        nibabel.Nifti1Image(scale * signed, AFFINE).to_filename(name)
    found = app.solve("barycenter a.nii b.nii --negative clip --reg 1e-4 --units input "
                      "--export c.nii.gz")
    assert np.allclose(nibabel.load("c.nii.gz").get_fdata(), 2 * signed.clip(0), atol=1e-3)
    assert np.allclose(found["agents/clipped"], -signed.clip(None, 0).sum() * np.array([1, 3]))
    assert "clip dropped" in found["stdout"]
    assert json.loads(app.call("inspect out.h5 --json").stdout)["status"] == "converged"


def test_a_volumes_preview_does_not_depend_on_how_it_is_stored(app):
    image = nibabel.Nifti1Image(VOLUME, AFFINE)
    image.to_filename("a.nii")
    image.as_reoriented([[2, -1], [0, 1], [1, -1]]).to_filename("b.nii")
    nibabel.Nifti1Image(VOLUME[::-1], AFFINE).to_filename("c.nii")
    views = []
    for name in "abc":
        app.solve(f"barycenter {name}.nii --preview p.png")
        views.append(np.asarray(Image.open("p.png"), int))
    assert abs(views[0] - views[1]).max() <= 3 < abs(views[0] - views[2]).mean()


@pytest.mark.parametrize("start, words", [
    (b"\x5c\1" + bytes(126) + b"DICM", ["DICOM", "dcm2niix"]),
    (b"\0\0\0\x18ftypheic", ["HEIC", "heif-convert"]), (b"PAR1", ["Parquet", "to_csv"])])
def test_a_known_format_is_named_with_a_way_to_convert_it(app, start, words):
    Path("a.dat").write_bytes(start + bytes(200))
    app.refuses("barycenter a.dat", "a.dat", *words)


def test_dot_as_graphviz_reads_it(app, stack):
    Path("a.dot").write_text("graph { label=Réseau; 0 [label=<<b>hub</b>>]; 0 -- {1 2 3} }")
    assert app.solve("barycenter in.npy --graph a.dot")["graph/edges"].tolist() == [
        [0, 1], [0, 2], [0, 3]]
