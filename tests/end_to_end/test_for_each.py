"""One solve for each slice along some axes, or for each combination of some columns' values."""
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image

import truth
import wbary
from conftest import ROOT

FIELDS = np.random.RandomState(0).rand(3, 2, 4, 5, 7) ** np.c_[[1, 9]][..., None, None] + .01
AXES = ("model", "lead", "time", "y", "x")
TIMES = pd.date_range("2020-01-01", periods=4)
LINE = "barycenter in.npy --axes measure,lead,time,y,x --for-each lead,time --reg .02"


def forecasts():
    return xr.DataArray(FIELDS, {"time": TIMES, "lead": ["short", "long"]}, AXES, "rain",
                        {"units": "mm"})


def means(fields=FIELDS):
    return np.array([[truth.barycenter(fields[:, lead, time], truth.grid_cost((5, 7)), .02)
                      for time in range(4)] for lead in range(2)]).reshape(2, 4, 5, 7)


def assert_near(found, expected):
    assert np.abs(np.asarray(found) - expected).sum((-2, -1)).max() < 1e-5


def quantiles():
    """Model c has no forecast for Lima's second week, and Oslo's have more quantiles."""
    rows = pd.MultiIndex.from_product([["Oslo", "=Lima"], [1, -2], list("abc"), range(6)],
                                      names=["place", "week", "model", "rank"]).to_frame(False)
    rows["cases"] = np.sort(np.random.RandomState(0).lognormal(size=(12, 6))).ravel()
    rows = rows.query("place == 'Oslo' or (rank < 4 and (model != 'c' or week == 1))")
    return rows.sample(frac=1, random_state=0)


@pytest.mark.parametrize("ranks", [0, 3])
def test_each_time_of_files_that_are_laid_out_unalike(app, ranks):
    layouts = [forecasts()[0], forecasts()[1, :, ::-1], forecasts()[2].transpose("y", "time", ...)]
    for k, field in enumerate(layouts):
        field.to_netcdf(f"{k}.nc", format="NETCDF3_CLASSIC",
                        encoding={"time": {"units": "days since 2000-01-01"}})
    result = app.solve("barycenter 0.nc 1.nc 2.nc --for-each lead,time --reg .02 --units input "
                       "--export q.nc --export q.npy --preview p.png", ranks)
    assert_near(result["barycenter"], means())
    rain = xr.load_dataset("q.nc")["rain"]
    assert (rain.dims, rain.units, list(rain.lead)) == (AXES[1:], "mm", ["short", "long"])
    assert (rain.time == TIMES).all() and np.array_equal(np.load("q.npy"), rain)
    assert_near(rain / FIELDS.sum((3, 4), keepdims=True).mean(0), means())
    assert (result["each/cost_lower_bound"] <= result["each/cost"]).all()
    assert result["agents/cost"].shape == (2, 4, 3) and Image.open("p.png").width > 1000
    assert "for each of 2×4 slices" in app.call("inspect out.h5").stdout
    assert xr.load_dataset("out.h5")["barycenter"].dims[:2] == ("lead", "time")


def test_mass_is_not_moved_through_time_unless_asked(app):
    for k in range(2):
        forecasts()[k, 0].to_netcdf(f"{k}.nc")
    app.refuses("barycenter 0.nc 1.nc", "0.nc", "--for-each time")
    app.refuses("barycenter 0.nc 1.nc --split always", "--for-each time", ranks=4)
    assert app.solve("barycenter 0.nc 1.nc --axes time,y,x")["barycenter"].shape == (4, 5, 7)
    app.refuses("barycenter 0.nc 1.nc --for-each day", "0.nc", "'day'", "'time'", ranks=2)
    forecasts()[1, 0].assign_coords(time=TIMES + pd.Timedelta("1D")).to_netcdf("1.nc")
    app.refuses("barycenter 0.nc 1.nc --for-each time", "0.nc", "1.nc", "--by-position", ranks=2)


def test_a_large_file_is_read_a_slice_at_a_time(app):
    spots = np.zeros((2, 3, 200_000), "f4")
    for time in range(3):
        spots[0, time, 1000 * time], spots[1, time, 5000 * time + 200] = 1, 1
    np.save("in.npy", spots)
    result = app.solve("barycenter in.npy --axes measure,time,x --for-each time")
    assert result["barycenter"].argmax(1).tolist() == [100, 3100, 6100]


@pytest.mark.parametrize("inputs, ranks", [("t.csv --group-by model", 3), ("models --points", 0)])
def test_each_key_gets_the_mean_of_its_quantiles(app, inputs, ranks):
    rows = quantiles()
    rows.to_csv("t.csv", index=False)
    Path("models").mkdir()
    for model, own in rows.groupby("model"):
        own.to_csv(f"models/{model}.csv", index=False)
    result = app.solve(f"barycenter {inputs} --for-each place,week --columns cases --export q.csv "
                       "--export q.npy --export q.nc --preview p.png", ranks)
    found = pd.read_csv("q.csv").sort_values(["place", "week", "cases"])
    expected = rows.groupby(["place", "week", "rank"]).cases.mean()
    assert list(found) == ["place", "week", "cases", "mass"] and np.allclose(found.cases, expected)
    assert set(found.place) == {"'=Lima", "Oslo"} and set(found.week) == {1, -2}
    assert np.allclose(found.groupby(["place", "week"]).mass.sum(), 1)
    slice_, model = np.argwhere(np.isnan(result["agents/cost"])).ravel()
    assert (result["each/keys/0"][slice_], result["each/keys/1"][slice_]) == (b"=Lima", b"-2")
    assert result["agents/names"][model] in (b"t.csv[c]", b"models/c.csv")


def test_pairs_and_matrices_for_each_slice(app):
    np.save("in.npy", FIELDS[:, 0])
    flags = "--axes measure,time,y,x --for-each time --method exact"
    matrices = app.solve(f"distances in.npy {flags} --export d.csv", 2)["distances"]
    costs = app.solve(f"transport in.npy --select 0,2 {flags}")["each/cost"]
    assert np.allclose(pd.read_csv("d.csv").value, matrices.ravel())
    for time in range(4):
        alone = wbary.distances(FIELDS[:, 0, time], method="exact").distances
        assert np.allclose(matrices[time], alone) and costs[time] == pytest.approx(alone[0, 2])


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_slice_that_fails_is_named_and_the_others_are_kept(app, ranks):
    fields = FIELDS.copy()
    fields[1, 0, 1] = 0
    np.save("in.npy", fields)
    result = app.solve(LINE + " --preview p.png", ranks, status=3)
    assert "lead=0, time=1: it has no answer: in.npy[1]" in result["stderr"]
    assert np.isnan(result["barycenter"][0, 1]).all() and result["status"] == "failed"
    assert_near(result["barycenter"][1], means()[1])
    np.save("in.npy", -FIELDS)
    app.refuses(LINE, "lead=0, time=0", "negative", ranks=ranks)


def test_a_run_is_resumed_with_the_slices_that_are_left(app):
    np.save("in.npy", FIELDS)
    whole = app.solve(LINE)
    limit = int(whole["each/rounds"].min())
    first = app.solve(f"{LINE} --max-rounds {limit} --checkpoint c.h5", status=3)
    left = int((first["each/converged"] == 0).sum())
    resumed = app.solve(f"{LINE} --resume c.h5", 2)
    assert 0 < left < 8 and f"with {left} slice" in resumed["stdout"]
    assert_near(resumed["barycenter"], means())
    app.refuses(f"{LINE} --weights 1,2,3 --resume c.h5", "different run")
    app.refuses("barycenter in.npy --axes measure,measure,measure,y,x --resume c.h5", "c.h5")
    np.save("in.npy", FIELDS[::-1])
    app.refuses(f"{LINE} --resume c.h5", "other measures")


def test_a_stored_run_is_resumed_and_its_result_opens(app):
    folder = ROOT / "tests/stored/version-5/for-each"
    np.save("in.npy", np.load(folder / "in.npy"))
    assert_near(app.solve(f"{LINE} --resume {folder}/checkpoint.h5")["barycenter"], means())
    assert app.call(f"inspect {folder}/result.h5 --export q.npy").returncode == 0
    assert_near(np.load("q.npy"), means())


def test_python_labels_the_slices():
    found = wbary.barycenter(forecasts(), for_each=["lead", "time"], reg=.02).to_xarray()
    assert found.dims == AXES[1:] and list(found.lead) == ["short", "long"]
    assert_near(found, means())
    rows = quantiles()
    table = wbary.barycenter(rows, group_by="model", for_each="place,week",
                             columns="cases").to_pandas()
    assert np.allclose(table.astype({"week": int}).sort_values(["place", "week", "cases"]).cases,
                       rows.groupby(["place", "week", "rank"]).cases.mean())


def test_weights_count_the_groups_of_the_whole_table(app):
    Path("t.csv").write_text("week,model,cases\n1,a,0\n1,b,8\n2,b,8\n2,a,0\n")
    app.solve("barycenter t.csv --group-by model --for-each week --weights 3,1 --export q.csv")
    assert np.allclose(pd.read_csv("q.csv").cases, [2, 2])
