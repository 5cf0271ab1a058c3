"""`align`, against quantile normalization, stretched clouds and POT's plans."""
import csv
from pathlib import Path

import numpy as np
import ot
import pandas as pd
import pytest
import xarray
from PIL import Image

import wbary

SCALES, SHIFTS = np.array([[1, 3, .5], [2, .5, 1], [4, 1, 2]]), np.array([[0], [7], [-2]])


def stretched(base):
    """Three groups, and what each becomes."""
    axes = base.shape[1]
    return (list(base * SCALES[:, None, :axes] + SHIFTS[:, None]),
            np.tile(base * SCALES[:, :axes].mean(0) + SHIFTS.mean(), (3, 1)))


@pytest.fixture
def table(app):
    random = np.random.RandomState(0)
    sites = random.choice(["Oslo", "São Tomé", "=Lima"], 90, p=[.5, .3, .2])
    frame = pd.DataFrame({"id": [f"{k:04}" for k in range(90)], "x": random.randint(0, 9, 90),
                          "site": sites, "y": random.randn(90) + (sites == "Oslo"),
                          "remark": 'a, "b"\nc'})
    frame.to_csv("in.csv", index=False)
    return frame


def test_a_line_of_unequal_groups_gets_the_mean_of_their_quantiles():
    random = np.random.RandomState(0)
    groups = [random.randn(6), random.randint(0, 4, 18) * 1., random.exponential(size=36)]
    slabs = np.average([np.sort(each).repeat(36 // len(each)) for each in groups], 0, [1, 2, 3])
    truth = [slabs[np.sort(each).repeat(36 // len(each)) == x].mean()
             for each in groups for x in each]
    found = wbary.align(groups, weights=[1, 2, 3])
    assert np.allclose(found.aligned[:, 0], truth, 0, 1e-12)
    assert np.allclose(found.before ** 2, [ot.emd2_1d(each, slabs) for each in groups])
    half = wbary.align(groups, weights=[1, 2, 3], amount=.5).aligned[:, 0]
    assert np.allclose(half, (np.concatenate(groups) + truth) / 2)


def test_each_row_goes_to_the_mean_of_its_optimal_plan():
    random = np.random.RandomState(1)
    groups = [random.randn(size, 3) * (k + 1) for k, size in enumerate((18, 40, 31))]
    found = wbary.align(groups, method="exact")
    for k, cloud in enumerate(groups):
        plan = ot.emd([], found.barycenter, ot.dist(cloud, found.support))
        moved = found.aligned[found["groups"] == k]
        assert np.allclose(moved, len(cloud) * plan @ found.support)
        assert found.after[k] ** 2 == pytest.approx(
            ot.emd2([], found.barycenter, ot.dist(moved, found.support)), abs=1e-12)


@pytest.mark.parametrize("axes, rows, standardize",
                         [(1, 50, False), (3, 50, True), (2, 4500, False)])
def test_new_rows_follow_an_affine_map_however_far_they_lie(axes, rows, standardize):
    random = np.random.RandomState(2)
    groups, truth = stretched(random.rand(rows, axes))
    fit = wbary.align(groups, standardize=standardize, method="exact")
    error = 1e-9 if rows < 4000 else .03
    assert abs(fit.aligned - truth).mean() < error
    assert np.allclose(wbary.align(groups, using=fit).aligned, fit.aligned, 0, 1e-12)
    groups, truth = stretched(random.uniform(-2, 3, (20, axes)))
    assert abs(wbary.align(groups, using=fit, by_position=True).aligned - truth).mean() < error


def test_new_rows_of_many_columns_do_not_shrink():
    random = np.random.RandomState(3)
    fit = wbary.align(list(random.randn(3, 400, 10) + SHIFTS[:, None]))
    new = wbary.align(list(random.randn(3, 2000, 10) + SHIFTS[:, None]), using=fit,
                      by_position=True).aligned
    assert new.std(0).mean() == pytest.approx(fit.aligned.std(0).mean(), .03)


def test_a_group_of_weight_zero_is_moved_onto_the_others():
    x, y = np.random.RandomState(0).randn(2, 9)
    found = wbary.align([x, y], weights=[1, 0]).aligned[:, 0]
    assert np.allclose(found, np.r_[x, np.sort(x)[y.argsort().argsort()]])


@pytest.mark.parametrize("columns", ["y", "y,x"])
def test_the_table_keeps_all_else_on_any_ranks(app, table, columns):
    line = f"align in.csv --group-by site --columns {columns} --export out.csv --preview p.png"
    found = app.solve(line)
    assert np.array_equal(app.solve(line + " --export out.tsv", 4)["aligned"], found["aligned"])
    assert "before" in found["stdout"] and "São Tomé" in app.call("inspect out.h5").stdout
    assert Image.open("p.png").height > 200
    assert xarray.open_dataset("out.h5")["aligned"].shape == found["aligned"].shape
    table[columns.split(",")] = found["aligned"]
    table["site"] = table["site"].replace("=Lima", "'=Lima")
    for name, mark in (("out.csv", ","), ("out.tsv", "\t")):
        pd.testing.assert_frame_equal(pd.read_csv(name, sep=mark, dtype={"id": str}), table)


def test_a_european_table_with_a_gap(app):
    Path("in.csv").write_bytes(
        "Ort;Wert\nKöln;1,5\nBonn;3\nKöln;\nKöln;2,5\nBonn;5\n".encode("cp1252"))
    found = app.solve("align in.csv --group-by Ort --missing zero --export out.csv")
    assert Path("out.csv").read_text() == (
        "\ufeffOrt;Wert\nKöln;2,25\nBonn;2,25\nKöln;\nKöln;3,75\nBonn;3,75\n")
    assert np.isnan(found["aligned"][2, 0]) and "1 row left out" in found["warnings"]


def test_an_export_leaves_no_doubt_about_its_decimal_mark(app):
    Path("in.csv").write_text("site;x\n" + "a;1.25\nb;1\n" * 2)
    app.solve("align in.csv --group-by site --export out.csv")
    assert app.solve("align out.csv --group-by site")["aligned"].tolist() == [[1.125]] * 4


def test_a_fit_brings_its_columns_and_takes_new_groups(app, table):
    fit = app.solve("align in.csv --group-by site --columns x,y --standardize")
    Path("out.h5").rename("fit.h5")
    table["site"] = table["site"].replace("=Lima", "Quito")
    table.iloc[::-1, ::-1].to_csv("new.csv", index=False)
    found = app.solve("align new.csv --using fit.h5", 2)
    assert np.allclose(found["aligned"][::-1], fit["aligned"])
    assert "Quito" in found["warnings"]
    swapped = app.solve("align new.csv --using fit.h5 --columns y,x")
    assert np.array_equal(swapped["aligned"][:, ::-1], found["aligned"])
    app.refuses("align new.csv --using fit.h5 --columns x,id", "fit.h5", "x, y", ranks=2)
    app.refuses("align new.csv --using fit.h5 -o fit.h5", "overwrite")
    app.refuses("kmeans new.csv --using fit.h5", "result of kmeans")


def test_files_go_to_a_folder_in_their_own_form(app):
    Path("in").mkdir()
    picture = np.random.RandomState(0).randint(0, 100, (9, 7, 3)).astype("u1")
    Image.fromarray(picture).save("in/dark.png")
    Image.fromarray(picture[::-1] + 100).save("in/light.png")
    app.solve("align in --export out/", 2)
    assert np.array_equal(Image.open("out/dark.png"), picture + 50)
    assert np.array_equal(Image.open("out/light.png"), picture[::-1] + 50)
    app.refuses("align in --export in/", "overwrite")
    Path("a.csv").write_text("x,y\n0,10\n0,10\n")
    Path("b.csv").write_text("y,x\n30,2\n30,2\n")
    app.solve("align a.csv b.csv --export out --export all.csv")
    assert Path("out/b.csv").read_text() == "y,x\n20,1\n20,1\n"
    assert list(csv.reader(open("all.csv")))[::3] == [["group", "x", "y"], ["b.csv", "1", "20"]]


@pytest.mark.parametrize("flags, words", [
    ("--group-by town", "town"), ("--group-by site --columns z", "z is none"),
    ("--columns x", "only group"), ("--group-by site --amount 2", "from 0 to 1"),
    ("--group-by site --columns x --export a.png", "a.png"),
    ("--group-by site --columns gaps --missing zero", "[Oslo]: it has no rows left")])
def test_refusals(app, table, flags, words):
    table.assign(gaps=table.y.where(table.site != "Oslo")).to_csv("in.csv", index=False)
    app.refuses(f"align in.csv {flags}", words, ranks=2)


def test_a_frame_is_read_as_its_file(app, table):
    found = wbary.align(table, group_by="site", columns=["x", "y"])
    assert np.allclose(found.aligned,
                       app.solve("align in.csv --group-by site --columns x,y")["aligned"])
    assert list(found.to_pandas().columns) == ["x", "y"] and "Oslo" in repr(found)
    assert np.array_equal(wbary.align(table, using=found).aligned, found.aligned)
