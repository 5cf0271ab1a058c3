"""Inputs meet by their names and places, or are refused, unless --by-position is given."""
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
import wbary
import xarray as xr
from PIL import Image
from scipy.io import savemat
from scipy.sparse import csc_matrix

RANDOM = np.random.RandomState(0)
BLOB = np.pad(RANDOM.rand(4, 5), 4).astype("f4")
BINS = pd.DataFrame([[1., 0, 0], [0, 0, 1]], ["one", "two"], list("abc"))
OTHER = list("xyz")


def raster(name, image=BLOB, corner=(5e5, 4e6), step=(30, 30), code=32633, kind=1):
    keys = (1, 1, 0, 2, 1025, 0, 1, kind, 3072, 0, 1, code)
    tifffile.imwrite(name, image, extratags=[
        (33550, "d", 3, (*step, 0)), (33922, "d", 6, (0, 0, 0, *corner, 0)),
        (34735, "H", 12, keys)])
    return name


def volume(name, shift=0., size=2.):
    affine = np.diag([size, size, size, 1])
    affine[0, 3] = shift
    nibabel.save(nibabel.Nifti1Image(np.dstack([BLOB] * 2), affine), name)
    return name


@pytest.mark.parametrize("measures, keywords", [
    (BINS, {"weights": {"first": 1, "second": 3}}),
    ([BINS.iloc[0], pd.Series([0., 0, 1], OTHER)], {}),
    (BINS, {"cost": pd.DataFrame(1 - np.eye(3), OTHER, OTHER)}),
    ([BINS.iloc[0], pd.Series([0., 0, 1], OTHER)], {"cost": 1 - np.eye(3)}),
    (BINS, {"support": pd.DataFrame({"place": [0., 1, 5]}, OTHER)}),
    ([BINS, BINS.set_axis(OTHER, axis=1)], {"points": True, "free_support": 2}),
    ([xr.DataArray(BLOB, dims=dims) for dims in (("y", "x"), ("depth", "time"))], {}),
    ([BINS.values[0], BINS.iloc[1], BINS.iloc[1][::-1]], {})])
def test_names_that_cannot_be_matched_need_by_position(measures, keywords):
    def bare(value):
        if isinstance(value, (list, dict)):
            return [bare(each) for each in (value.values() if isinstance(value, dict) else value)]
        return value if np.isscalar(value) else np.asarray(value)

    with pytest.raises(wbary.InputError, match="`by_position`"):
        wbary.barycenter(measures, reg=.1, **keywords)
    found = wbary.barycenter(measures, reg=.1, by_position=True, **keywords)
    plain = wbary.barycenter(bare(measures), reg=.1, **{k: bare(v) for k, v in keywords.items()})
    assert np.array_equal(found.barycenter, plain.barycenter)


def test_by_position_also_ignores_names_that_match():
    pair = BINS.iloc[0], BINS.iloc[0][::-1]
    assert wbary.transport(*pair).cost == 0
    assert wbary.transport(*pair, by_position=True).cost == pytest.approx(1)


@pytest.mark.parametrize("flags", ["", "--spacing 2", "--resize 6,6,2"])
def test_volumes_in_different_places_are_refused(app, flags):
    files = f"{volume('a.nii')} {volume('b.nii', 20)} {flags}"
    for line in ("transport {}", "distances {}", "barycenter {}", "kmeans {} --clusters 1"):
        app.refuses(line.format(files), "b.nii", "20 apart", "--by-position")
    app.refuses(f"barycenter {files} --split always", "20 apart", ranks=3)
    assert app.solve(f"transport {files} --by-position")["cost"] == 0


def test_a_place_counts_behind_an_input_that_has_none_and_against_a_fit(app):
    np.save("a.npy", np.dstack([BLOB] * 2))
    app.refuses(f"barycenter a.npy {volume('a.nii')} {volume('b.nii', 20)}", "20 apart", ranks=3)
    assert app.call("kmeans a.nii --clusters 1 -o fit.h5").returncode == 0
    app.refuses("kmeans b.nii --using fit.h5", "20 apart")


def test_rasters_meet_only_on_one_grid_of_one_map(app):
    raster("a.tif")
    app.refuses(f"transport a.tif {raster('b.tif', corner=(500900, 4e6))}", "900 apart")
    with pytest.raises(wbary.InputError, match="900 apart"):
        wbary.transport(Image.open("a.tif"), Image.open("b.tif"))
    app.refuses(f"transport a.tif {raster('b.tif', code=32634)}", "projection")
    by_centres = raster("b.tif", corner=(500015, 4e6 - 15), kind=2)
    south_up = raster("c.tif", BLOB[::-1], (5e5, 4e6 - 30 * len(BLOB)), (30, -30))
    assert not app.solve(f"distances a.tif {by_centres} {south_up}")["distances"].any()


def test_a_rasters_cells_keep_their_proportions(app):
    files = [raster(f"{k}.tif", np.roll(BLOB, 2 * k, 0), step=(10, 30)) for k in (0, 1)]
    assert app.solve("transport {} {}".format(*files))["cost"] == pytest.approx((2 / 11) ** 2)


@pytest.mark.parametrize("flags, step", [("", (30, 30)), ("--resize 6,13", (30, 60))])
def test_an_exported_raster_keeps_its_place(app, flags, step):
    app.solve(f"barycenter {raster('a.tif')} a.tif {flags}")
    assert app.call("inspect out.h5 --export mean.tif").returncode == 0
    with tifffile.TiffFile("mean.tif") as file:
        tags = file.geotiff_metadata
    assert tags["ModelPixelScale"][:2] == list(step) and tags["ProjectedCSTypeGeoKey"] == 32633
    assert tags["ModelTiepoint"] == [0, 0, 0, 5e5, 4e6, 0]


@pytest.mark.parametrize("affine",
                         [None, [[0, 2, 0, -7], [-2, 0, 0, 9], [0, 0, 3, 4], [0, 0, 0, 1]]])
def test_an_analyze_volume_is_exported_where_spm_puts_it(app, affine):
    scan = nibabel.Spm2AnalyzeImage(np.dstack([BLOB] * 2), affine and np.array(affine, float))
    scan.header.set_zooms((2, 2, 3))
    scan.header["origin"][:3] = 4, 11, 2
    Path("scans").mkdir()
    for name in "ab":
        nibabel.save(scan, f"scans/{name}.img")
    app.solve("barycenter scans --export mean.nii")
    assert np.allclose(nibabel.load("mean.nii").affine, nibabel.load("scans/a.img").affine)


@pytest.mark.parametrize("name, content, word", [
    ("a.stl", b"solid a\n", "STL"), ("a.parquet", b"PAR1\0\0", "Parquet"),
    ("a.fcs", b"FCS3.1    58 1024", "FCS"), ("a.mtx", b"%%MatrixMarket\n2 2 1\n1 1 3\n", "Market")])
def test_a_format_that_is_not_read_is_named(app, name, content, word):
    Path("folder").mkdir()
    Path("folder", name).write_bytes(content)
    app.refuses(f"transport folder/{name} folder/{name} --points", word, "does not read")
    app.refuses("barycenter folder --points", word)


def test_a_sparse_cost_forbids_the_moves_that_it_lacks(app):
    cost = csc_matrix(([1., 0., 5.], ([0, 0, 1], [0, 1, 0])), (2, 2))  # One free move is stored.
    savemat("c.mat", {"C": csc_matrix(np.eye(2) * 3)})
    assert wbary.transport([1, 1], [1, 1], cost="c.mat").cost == pytest.approx(3)
    assert wbary.transport([1, 1], [1, 1], cost=cost).cost == pytest.approx(2.5)
    assert wbary.batch([cost, np.eye(2)]).cost == pytest.approx([2.5, 0])
    found = wbary.barycenter([[1, 1], [1, 1]], cost=[cost, cost], epsilon=1e-4)
    assert found.cost == pytest.approx(2.5, abs=1e-4)


def test_exported_distances_name_their_rows_and_columns(app, stack):
    for name, image in zip(("oak", "elm", "ash"), stack):
        Image.fromarray(image).save(f"{name}.png")
    found = app.solve("distances oak.png elm.png --against ash.png --export d.csv")["distances"]
    assert app.call("inspect out.h5 --export again.csv").returncode == 0
    for name in ("d.csv", "again.csv"):
        assert Path(name).read_text().startswith("# ash.png\n# rows: oak.png,elm.png\n")
        assert np.array_equal(np.loadtxt(name, ndmin=2), found)


def test_notes_are_merged_and_stored(app):
    for k in range(30):
        Path(f"{k}.csv").write_text("age,score\n1,2\n3,5\n" + "4,\n" * (k == 29))
    line = " ".join(f"{k}.csv" for k in range(30))
    notes = app.solve(f"distances {line} --points --missing zero -q", 2)["notes"].split("\n")
    assert len(notes) == 2 and "and 29 more" in notes[0]
    assert notes[1] == "29.csv: left out 1 row with a gap"
    assert wbary.load("out.h5").notes == notes and notes[1] in app.call("inspect out.h5").stdout


def test_a_name_that_two_columns_have_is_refused(app):
    Path("a.csv").write_text("site,age,age\nOslo,1,20\nLima,2,30\n")
    app.refuses("distances a.csv --group-by site --columns age", "several columns", "--columns")


def test_an_array_of_a_free_supports_points_is_an_even_sample_of_it(app):
    Path("a.csv").write_text("x,mass\n0,97\n1,1\n2,1\n3,1\n")
    found = app.solve("barycenter a.csv a.csv --points --mass-column mass --method exact "
                      "--export a.npy")
    assert len(found["support"]) == 4 and not np.load("a.npy").any()
