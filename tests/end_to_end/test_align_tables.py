"""`align` changes what it was meant to in the user's tables and pictures, and nothing else."""
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import wbary


@pytest.fixture
def patients(app):
    random = np.random.RandomState(0)
    site = np.arange(80) % 2
    frame = pd.DataFrame({"note": "x", "site": site + 1, "sex": list("ffmm") * 20,
                          **{f"m{k}": random.randn(80) + 4 * site for k in (1, 2, 3)}})
    frame.to_csv("in.csv", index=False)
    return frame


@pytest.mark.parametrize("column, values, words", [
    ("patient_id", np.arange(80) * 7 + 1000, "identifier"), ("n", np.arange(80), "identifier"),
    ("died", np.arange(80) % 3 // 2, "two values"),
    ("m2", ["<0.1", *np.arange(79) / 7], "'<0.1' is not a number"),
    ("site", ["Olso", *["Oslo", "Lima"] * 39, "Lima"], "Olso]: the group has one row")])
def test_what_would_be_spoilt_is_refused(app, patients, column, values, words):
    patients[column] = values
    patients.to_csv("in.csv", index=False)
    app.refuses("align in.csv --group-by site", words, ranks=2)
    with pytest.raises(wbary.InputError, match=words):
        wbary.align(patients, group_by="site")


def test_a_row_that_starts_with_a_hash_is_a_row(app, patients):
    patients.assign(note=[f"#{k}" if k % 9 == 5 else "x" for k in range(80)]).to_csv(
        "in.csv", index=False)
    app.solve("align in.csv --group-by site --export out.csv")
    assert np.allclose(pd.read_csv("out.csv").iloc[:, 3:],
                       wbary.align(patients, group_by="site").aligned)


@pytest.mark.parametrize("columns", ["m1:m3", "m*", "3:6", "m1,m[23]"])
def test_columns_take_ranges_and_patterns(app, patients, columns):
    app.solve(f"align in.csv --group-by site --columns {columns}")
    assert list(wbary.load("out.h5").to_pandas()) == ["m1", "m2", "m3"]


def test_a_group_is_known_however_its_number_is_written(app, patients):
    fit = app.solve("align in.csv --group-by site")
    Path("out.h5").rename("fit.h5")
    patients[:5].astype({"site": float}).to_csv("new.csv", index=False)
    found = app.solve("align new.csv --using fit.h5")
    assert np.allclose(found["aligned"], fit["aligned"][:5]) and found["warnings"] == ""


def test_a_file_is_known_by_what_it_is_and_not_by_its_name(app):
    rows = np.random.RandomState(1).randn(3, 200, 2) + [[[0]], [[4]], [[50]]]
    Path("other").mkdir()
    for name, own in zip(("a", "b", "other/a"), rows):
        np.save(name, own)
    fit = app.solve("align a.npy b.npy")["aligned"]
    Path("out.h5").rename("fit.h5")
    shutil.copy("b.npy", "other/copy.npy")
    for path in ("other/../b.npy", Path("b.npy").resolve(), "other/copy.npy"):
        found = app.solve(f"align {path} --using fit.h5")
        assert np.array_equal(found["aligned"], fit[200:]) and "no such" not in found["stderr"]
    found = app.solve("align other/a.npy --using fit.h5")
    assert np.allclose(found["aligned"].mean(0), fit.mean(0)) and "new group" in found["warnings"]
    with pytest.warns(wbary.AccuracyWarning, match="by_position"):
        unnamed = wbary.align([rows[2]], using=wbary.align(list(rows[:2])))
    assert np.allclose(unnamed.aligned, found["aligned"])


def test_aligned_rows_keep_their_index(patients):
    frame = patients.sample(frac=1, random_state=0)
    found = pickle.loads(pickle.dumps(wbary.align(frame, group_by=["site", "sex"]))).to_pandas()
    assert found.index.equals(frame.index)
    parts = wbary.align(frame.groupby(["site", "sex"])).to_pandas()
    pd.testing.assert_frame_equal(parts.loc[frame.index], found)
    clashing = wbary.align([part.iloc[:, 3:].reset_index(drop=True)
                            for _, part in frame.groupby("site")]).to_pandas()
    assert clashing.index[40] == (1, 0)


@pytest.mark.parametrize("axes", ["point,measure", "measure,point"])
def test_a_matrix_of_genes_is_exported_as_one(app, axes):
    by_columns = axes.startswith("point")
    values = np.random.RandomState(2).lognormal([0, 1, 2], 1, (30, 3))
    frame = pd.DataFrame(values, pd.Index([f"g{k}" for k in range(30)], name="gene"), list("abc"))
    (frame if by_columns else frame.T).to_csv("in.csv")
    app.solve(f"align in.csv --axes {axes} --export out.csv")
    found = pd.read_csv("out.csv", index_col=0)
    frame[:] = np.sort(values, 0).mean(1)[values.argsort(0).argsort(0)]
    pd.testing.assert_frame_equal(found if by_columns else found.T, frame, check_names=False)


@pytest.mark.parametrize("kind, unit, suffix", [("u2", 1, "tif"), ("u2", 1, "png"),
                                                ("f4", .25, "tif")])
def test_a_picture_keeps_its_depth(app, kind, unit, suffix):
    picture = np.random.RandomState(3).permutation(900).reshape(30, 30)
    for name, shift in (("a", 0), ("b", 2000)):
        Image.fromarray(((picture + shift) * unit).astype(kind)).save(f"{name}.{suffix}")
    app.solve(f"align a.{suffix} b.{suffix} --export out/")
    assert np.allclose(Image.open(f"out/a.{suffix}"), (picture + 1000) * unit, 1e-6, 0)


def test_transparent_pixels_do_not_count(app):
    picture = np.random.RandomState(4).randint(100, 200, (20, 20, 3)).astype("u1")
    Image.fromarray(picture + 20).save("b.png")
    framed = np.pad(np.dstack([picture, np.full((20, 20), 255, "u1")]), ((9, 9), (0, 0), (0, 0)))
    Image.fromarray(framed).save("a.png")
    app.solve("align a.png b.png --export out/")
    assert np.array_equal(Image.open("out/b.png"), picture + 10)
    assert np.array_equal(np.array(Image.open("out/a.png"))[..., 3], framed[..., 3])
