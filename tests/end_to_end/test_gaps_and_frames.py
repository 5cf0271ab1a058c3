"""Gaps, frames and nested arrays, as the usual libraries write them."""
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image
from scipy.io import savemat

import wbary

RANDOM = np.random.RandomState(5)
IMAGE = RANDOM.randint(1, 200, (6, 7)).astype("u1")
HOLED = IMAGE * (np.arange(7) > 1)
VOLUMES = RANDOM.randint(1, 200, (2, 5, 6, 7)).astype("u1")


@pytest.mark.parametrize("kind, gap", [("u1", "255"), ("i2", "-9999"), ("f4", "3.40282e+38")])
def test_a_geotiffs_gaps_are_gaps(app, kind, gap):
    tifffile.imwrite("a.tif", np.where(HOLED > 0, IMAGE, float(gap)).astype(kind),
                     extratags=[(42113, "s", 0, gap)])
    app.refuses("barycenter a.tif", "--missing")
    app.sees("a.tif --missing zero", HOLED)


def test_a_mask_in_or_beside_a_tiff_makes_gaps(app):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(IMAGE, metadata=None)
        file.write(HOLED > 0, subfiletype=4, photometric="mask", metadata=None)
    tifffile.imwrite("b.tif", IMAGE)
    tifffile.imwrite("b.tif.msk", (HOLED > 0).astype("u1") * 255)
    app.sees("a.tif b.tif --missing zero", HOLED, HOLED)


@pytest.mark.parametrize("valid", [np.int16([0, 250]), np.float32([10, 35])])
def test_a_valid_range_applies_beside_a_scale_factor(app, valid):
    with h5py.File("a.nc", "w") as file:
        file["rain"] = np.where(HOLED > 0, IMAGE.astype("i2"), 30000)
        file["rain"].attrs.update(scale_factor=.1, add_offset=10., valid_range=valid)
    truth = (IMAGE * .1 + 10) * (HOLED > 0)
    app.sees("a.nc a.nc --missing zero", truth, truth)
    held = [h5py.File("a.nc")["rain"], xr.load_dataarray("a.nc"),
            xr.load_dataarray("a.nc", mask_and_scale=False)]
    for each in held + [netCDF4.Dataset("a.nc")["rain"]] * (valid.dtype.kind == "i"):
        assert wbary.transport(each, truth, missing="zero").cost < 1e-7


@pytest.mark.parametrize("options, order", [
    ({"imagej": True, "metadata": {"axes": "TZYX"}}, (0, 1)),
    ({"photometric": "minisblack"}, (0, 1)),
    ({"ome": True, "metadata": {"axes": "TZYX"}}, (0, 1)),
    ({"ome": True, "metadata": {"axes": "ZTYX"}}, (1, 0))])
def test_a_hyperstack_is_a_stack_of_volumes(app, options, order):
    tifffile.imwrite("a.tif", VOLUMES.transpose(*order, 2, 3), **options)
    app.sees("a.tif", *VOLUMES)


def test_slices_keep_their_spacing_and_channels_are_no_direction(app):
    tifffile.imwrite("a.tif", VOLUMES, imagej=True, resolution=(2, 2),
                     metadata={"axes": "TZYX", "spacing": 3})
    found = app.solve("barycenter a.tif")
    assert found["axes/x0"][1] / found["axes/x1"][1] == pytest.approx(6)
    tifffile.imwrite("b.tif", VOLUMES, imagej=True, metadata={"axes": "TCYX"})
    app.refuses("barycenter b.tif", "5 channels", "--axes")
    app.sees("b.tif --axes measure,measure,y,x", *VOLUMES.reshape(10, 6, 7))


@pytest.mark.parametrize("count", [3, 4])
def test_a_few_frames_are_not_colours(app, count):
    tifffile.imwrite("a.tif", VOLUMES[0, :count], photometric="rgb", planarconfig="separate")
    app.sees("a.tif", *VOLUMES[0, :count])


def test_a_colour_table_counts_unless_it_is_imagejs(app):
    table = RANDOM.randint(0, 65536, (3, 65536)).astype("u2")
    tifffile.imwrite("a.tif", IMAGE, imagej=True, colormap=table[:, :256])
    tifffile.imwrite("b.tif", IMAGE.astype("u2") * 300, photometric="palette", colormap=table)
    app.sees("a.tif b.tif", IMAGE, table.T[IMAGE.astype(int) * 300] @ [.299, .587, .114])


@pytest.mark.parametrize("disposal", [0, 1, [0, 2, 0]])
def test_an_animated_png_is_its_frames(app, disposal):
    frames = np.array([IMAGE] * 3)
    frames[1, 2:4, 3:5], frames[2, 4:, :2] = 255, 7
    images = [Image.fromarray(frame).convert("RGBA") for frame in frames]
    images[0].save("a.png", save_all=True, append_images=images[1:], disposal=disposal)
    app.sees("a.png", *frames)
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:-100])
    app.refuses("barycenter cut.png", "truncated")


@pytest.mark.parametrize("mode", ["P", "RGB", "RGBA", "LA"])
def test_a_pillow_image_is_its_file(app, mode):
    image = Image.fromarray(RANDOM.randint(0, 256, (6, 7, 4)).astype("u1")).convert(mode)
    image.save("a.png")
    for invert in (False, True):
        assert wbary.transport(image, "a.png", invert=invert).cost < 1e-12


def test_matlab_structs_cells_and_version_4(app):
    cell = np.empty(2, object)
    cell[:] = [IMAGE, HOLED]
    savemat("a.mat", {"C": cell, "S": {"T": {"A": IMAGE}}, "wl": np.arange(7.)})
    app.refuses("barycenter a.mat", "C{1}, C{2}, S.T.A, wl")
    app.sees("a.mat:C{2} a.mat:S.T.A", HOLED, IMAGE)
    savemat("b.mat", {"A": IMAGE, "options": {"gain": 2.}})
    savemat("c.mat", {"A": IMAGE * 1.}, format="4")
    app.sees("b.mat c.mat", IMAGE, IMAGE)
    assert "skipped 1 array" in app.solve("barycenter b.mat")["stdout"]
    Path("cut.mat").write_bytes(Path("c.mat").read_bytes()[:-9])
    app.refuses("barycenter cut.mat", "truncated")
