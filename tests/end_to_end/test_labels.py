"""One dataset in every container, flipped, transposed and reordered, has one answer."""
import itertools
import subprocess
from pathlib import Path

import h5py
import netCDF4
import nibabel
import numpy as np
import ot
import pandas as pd
import pytest
import xarray as xr

import wbary

RANDOM = np.random.RandomState(3)
FIELDS = RANDOM.rand(2, 5, 6)
EVEN = {"y": np.arange(5) * 3., "x": np.arange(6) * 1. + 100}
UNEVEN = {"y": np.array([0., 1, 3, 7, 8]), "x": np.array([10., 11, 12, 14, 15, 19])}
PEAKS = [pd.Series(RANDOM.rand(6), pd.Index(np.sort(RANDOM.rand(6)) * 90 + 100, name="m/z"),
                   name="intensity") for _ in range(2)]
GROUPS = {name: RANDOM.randint(0, 9, (count, 2)) + 3. * k
          for k, (name, count) in enumerate([("b, c", 7), ("NA", 12), ("a", 5)])}


def exact(a, b, x, y):
    return ot.emd2(np.ravel(a) / np.sum(a), np.ravel(b) / np.sum(b), ot.dist(x, y))


def as_netcdf(array, name):
    array.to_dataset(name="rain").assign_coords(height=2.).to_netcdf(name + ".nc")
    return name + ".nc"


def as_hdf5(array, name):
    with h5py.File(name + ".h5", "w") as file:
        file["rain"] = array.values
        for k, dim in enumerate(array.dims):
            file.create_dataset(dim, data=array[dim].values).make_scale(dim)
            file["rain"].dims[k].attach_scale(file[dim])
    return name + ".h5"


FIELD_CONTAINERS = {
    "netcdf": as_netcdf, "hdf5": as_hdf5, "xarray": lambda array, name: array,
    "dataset": lambda array, name: array.to_dataset(name="rain"),
    "variable": lambda array, name: netCDF4.Dataset(as_netcdf(array, name))["rain"],
    "h5py": lambda array, name: h5py.File(as_hdf5(array, name))["rain"],
}


@pytest.mark.parametrize("container", FIELD_CONTAINERS)
@pytest.mark.parametrize("coords", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_a_field_has_one_answer(app, container, coords):
    places = np.array(list(itertools.product(*coords.values()))) / max(map(np.ptp, coords.values()))
    truth = exact(*FIELDS, places, places)
    first, second = (xr.DataArray(field, coords, list(coords)) for field in FIELDS)
    layouts = [lambda a: a, lambda a: a[::-1], lambda a: a.T[::-1], lambda a: a[[3, 0, 4, 1, 2]]]
    for k, (one, other) in enumerate(itertools.product(layouts, repeat=2)):
        found = wbary.transport(one(first), FIELD_CONTAINERS[container](other(second), str(k)),
                                method="exact")
        assert found.cost == pytest.approx(truth, 1e-9)


def as_csv(series, name):
    series.to_csv(name + ".csv")
    return name + ".csv"


@pytest.mark.parametrize("pack", [
    as_csv, lambda series, name: series, lambda series, name: series.reset_index(),
    lambda series, name: series.to_frame(), lambda series, name: series.to_xarray(),
    lambda series, name: series.reset_index().iloc[:, ::-1],
    lambda series, name: as_netcdf(series.rename_axis("mz").to_xarray(), name),
    lambda series, name: series.to_dict()])
def test_a_spectrum_has_one_answer(app, pack):
    truth = exact(*(each.values for each in PEAKS), *(each.index.values[:, None] for each in PEAKS))
    for k, order in enumerate([range(6), range(5, -1, -1), [2, 5, 0, 1, 4, 3]]):
        found = wbary.transport(PEAKS[0], pack(PEAKS[1].iloc[list(order)], str(k)), method="exact")
        assert found.cost == pytest.approx(truth, 1e-9)


def test_named_bins_costs_and_weights_are_matched_by_name(app):
    names = ["low", "mid", "high"]
    a, b = pd.Series([5., 1, 2], names), pd.Series([1., 1, 6], names)
    cost = pd.DataFrame([[0., 1, 5], [2, 0, 1], [7, 3, 0]], names, names)
    truth = ot.emd2(a.values / 8, b.values / 8, cost.values)
    cost.iloc[[1, 2, 0], ::-1].to_csv("cost.csv")
    for given in (cost.iloc[::-1, [1, 0, 2]], "cost.csv"):
        assert wbary.transport(a[::-1], b.iloc[[1, 0, 2]], cost=given).cost == pytest.approx(truth)
    with pytest.raises(wbary.InputError, match="<b> cannot be matched with <a>.*no 'high'"):
        wbary.transport(a, b.rename({"high": "top"}))
    for index in (pd.Index([7, 3]), pd.CategoricalIndex([*"ut"]), pd.Index([*"ut"], "string")):
        weights = pd.Series([3, 1], index[::-1])
        found = wbary.barycenter(pd.DataFrame([a, b], index), weights=weights)
        assert found.weights.tolist() == [.25, .75]
        assert found.to_pandas().index.tolist() == names


def test_fields_that_cannot_be_matched_are_refused_by_their_axis(app):
    field = xr.DataArray(FIELDS[0], EVEN, list(EVEN))
    as_netcdf(field, "a"), as_netcdf(field.assign_coords(x=field.x + 50), "b")
    for ranks in (0, 2):
        app.refuses("barycenter a.nc b.nc", "a.nc", "b.nc", "'x'", "--by-position", ranks=ranks)
    app.refuses("transport a.nc b.nc --spacing 1", "--by-position")
    assert app.solve("transport a.nc b.nc --by-position")["cost"] == 0


def long_table():
    rows = pd.concat([pd.DataFrame({"id": "x", "age": points[:, 0], "site": name, "note": "a; b",
                                    "score": points[:, 1]}) for name, points in GROUPS.items()])
    return rows.iloc[np.r_[0, 7, 19, 1:7, 8:19, 20:24]]


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_long_table_is_its_groups_weighted_by_their_rows(app, ranks):
    truth = wbary.barycenter(list(GROUPS.values()), points=True, weights=[7, 12, 5], grid=12)
    long_table().to_csv("long.csv", index=False)
    found = app.solve("barycenter long.csv --group-by site --columns age,score --grid 12", ranks)
    assert [label.decode() for label in found["measure_labels"]] == list(GROUPS)
    assert np.allclose(found["barycenter"], truth.barycenter, 0, 1e-12)
    held = wbary.barycenter(long_table(), group_by="site", grid=12)
    assert np.allclose(held.barycenter, truth.barycenter, 0, 1e-12)
    assert held.to_xarray().dims == ("age", "score")
    pair = app.solve("transport long.csv --group-by site --select a,NA --method exact")
    assert pair["cost"] == pytest.approx(exact([1] * 5, [1] * 12, GROUPS["a"], GROUPS["NA"]))


def test_a_groupby_and_a_dict_name_their_measures(app):
    for measures in (long_table().groupby("site", sort=False)[["age", "score"]], GROUPS):
        found = wbary.distances(measures, points=True, method="exact").to_pandas()
        assert found.loc["a", "NA"] == pytest.approx(
            exact([1] * 5, [1] * 12, GROUPS["a"], GROUPS["NA"]))


def test_rows_with_gaps_are_left_out_and_counted(app):
    Path("t.csv").write_text("g,x,y\na,1,2\na,NA,2\n,4,4\nb,3,\nb,2,2\nc,,1\n")
    app.refuses("distances t.csv --group-by g", "line 4", "--missing zero allows gaps")
    app.refuses("barycenter t.csv --group-by g --missing zero", "t.csv[c]", "no rows left", ranks=2)
    app.refuses("barycenter t.csv --group-by h", "--group-by h", "g, x, y")
    found = app.solve("distances t.csv --group-by g --missing zero --select a,b")
    assert found["distances"][0, 1] == pytest.approx(1)
    said = found["stdout"] + found["stderr"]
    assert "t.csv[a] and 1 more: left out 1 row with a gap" in said
    assert "1 row with no group" in said


@pytest.mark.parametrize("names", [("measure", "point", "coordinate"), ("measure", "y", "x")])
def test_axes_in_any_order_give_one_answer(app, names):
    stack = RANDOM.rand(3, 40, 2) if "point" in names else RANDOM.rand(3, 6, 6)
    truth = wbary.distances(stack, points="point" in names, method="exact").distances
    for order in itertools.permutations(range(3)):
        np.save("in.npy", stack.transpose(order))
        axes = ",".join(np.take(names, order))
        found = app.solve(f"distances in.npy --method exact --axes {axes}")
        assert np.allclose(found["distances"], truth, 1e-9)
    app.refuses("distances in.npy --axes measure,x", "2 names", "shape")


def test_the_names_of_axes_say_where_the_measures_are(app):
    stack = xr.DataArray(FIELDS, {"time": [1990, 2000], **EVEN}, ["time", "y", "x"])
    for array in (stack, stack.transpose("y", "time", "x"), stack.transpose("y", "x", "time")):
        found = app.solve(f"barycenter {as_netcdf(array, 'in')} --select 1")
        assert found["measure_labels"].tolist() == [b"2000"] and found["barycenter"].shape == (5, 6)


@pytest.mark.parametrize("values, axes, flag", [
    (RANDOM.rand(17, 16, 3), "measure,y,x", "y,x,colour"),
    (RANDOM.rand(16, 16, 5), "measure,y,x", "y,x,measure"),
    (RANDOM.dirichlet(np.ones(9), 3).T, "measure,x", "--transpose")])
def test_a_stack_that_was_likely_meant_otherwise_needs_its_axes_named(app, values, axes, flag):
    np.save("in.npy", values)
    app.refuses("barycenter in.npy", flag, f"--axes {axes}", ranks=2)
    assert app.solve(f"barycenter in.npy --axes {axes}")["barycenter"].shape == values.shape[1:]


def test_few_points_in_many_dimensions_get_a_warning_that_names_the_flag(app):
    np.save("in.npy", RANDOM.rand(3, 8, 450))
    assert "--axes" in app.solve("barycenter in.npy --points", 2)["warnings"]


def test_xarray_opens_every_result(app, stack):
    field = xr.DataArray(FIELDS, EVEN, ["time", "y", "x"])[:, ::-1]
    field.y.attrs["units"] = field.x.attrs["units"] = "km"
    app.solve(f"barycenter {as_netcdf(field, 'in')} --frames 3 --save duals")
    wbary.load("out.h5").save("again.h5")
    for path in ("out.h5", "again.h5"):
        with xr.open_dataset(path) as opened:
            assert opened.barycenter.dims == ("y", "x") and opened.y.units == "km"
            xr.testing.assert_equal(opened.frames[0, :, 0].y.drop_vars("x"), field.y)
    back = wbary.barycenter(field).to_xarray()
    assert wbary.transport("out.h5", back.T[::-1]).cost < 1e-7
    for line, name in [("distances in.npy", "distances"), ("barycenter in.npy --points", "weights"),
                       ("transport in.npy --select 0,1 --save plan,sparse-plan", "plan"),
                       ("barycenter in.npy --points --grid 2", "barycenter")]:
        found = app.solve(line)
        with xr.open_dataset("out.h5") as opened:
            assert np.array_equal(opened[name], found[name])
            assert len(set(opened[name].dims)) == opened[name].ndim


def test_a_long_list_of_names_is_whole_and_can_be_edited_and_copied(app):
    count = 2 ** 15 + 3
    np.save("é.npy", np.tile([[1, 2], [3, 4]], (count, 1, 1)))
    expected = [f"é.npy[{k}]" for k in range(count)]
    assert [name.decode() for name in app.solve("barycenter é.npy")["agents/names"]] == expected
    with xr.open_dataset("out.h5") as opened:
        assert opened.weights.names.values.tolist() == expected
    with h5py.File("out.h5", "r+") as file:
        expected[5:9000] = [f"the {k}th" * (k % 4) for k in range(5, 9000)]
        file["agents/names"][5:9000] = expected[5:9000]
        file["added"] = np.arange(100000)
    subprocess.run(["h5repack", "out.h5", "copy.h5"], check=True)
    for name in "out.h5", "copy.h5":
        with h5py.File(name) as file:
            assert file["agents/names"].asstr()[:].tolist() == expected
            assert np.array_equal(file["added"], np.arange(100000))


def test_volumes_are_reoriented_wherever_they_are_read(app):
    volume = RANDOM.rand(3, 4, 5)
    upright = nibabel.Nifti1Image(volume, np.diag([1., 2, 3, 1]))
    turned = upright.as_reoriented([[1, -1], [0, 1], [2, -1]])
    upright.to_filename("a.nii"), turned.to_filename("b.nii")
    app.sees("a.nii b.nii", volume, volume)
    assert wbary.transport("a.nii", turned).cost < 1e-12
