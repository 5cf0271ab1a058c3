"""Classic netCDF is read as netCDF-4 is, and results are exported as netCDF."""
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def rain(values, **coordinates):
    coordinates |= {"y": ("y", 10. - 2 * np.arange(5), {"units": "km"}),
                    "x": ("x", 3. + np.arange(7), {"units": "km"})}
    return xr.DataArray(values * 1., coordinates,
                        ("model", "y", "x")[-values.ndim:], "rain", {"units": "mm"})


def packed_file(stack, form):
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.history = "abcde"
        for name, length in zip(("model", "y", "x"), (None, 5, 7)):
            file.createDimension(name, length)
        variable = file.createVariable("rain", "i2", ("model", "y", "x"), fill_value=-99)
        variable.setncatts({"scale_factor": .5, "add_offset": 20.})
        variable[:] = np.ma.masked_equal(stack, 0)


@pytest.mark.parametrize("form", CLASSIC)
def test_packed_records_with_gaps(app, stack, form):
    packed_file(stack, form)
    app.refuses("barycenter a.nc", "a.nc", "--missing zero")
    app.sees("a.nc --missing zero", *stack)
    split = app.solve("barycenter a.nc --missing zero --select 2 --reg .02 --split always", 2)
    whole = app.solve("barycenter a.nc --missing zero --select 2 --reg .02")
    assert np.abs(split["barycenter"] - whole["barycenter"]).sum() < 1e-5


@pytest.mark.parametrize("form", CLASSIC)
@pytest.mark.parametrize("lost", [4, 100, 400])
def test_a_truncated_file_is_refused(app, stack, form, lost):
    packed_file(stack + 1, form)
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-lost])
    app.refuses("barycenter a.nc --missing zero", "a.nc")


@pytest.mark.parametrize("length", [1000, 11520, 1 << 24])
def test_a_name_that_claims_to_be_long_is_refused(app, stack, length):
    packed_file(stack, CLASSIC[0])
    whole = Path("a.nc").read_bytes()
    Path("a.nc").write_bytes(whole[:16] + length.to_bytes(4, "big") + whole[20:])
    app.refuses("barycenter a.nc", "a.nc")


def test_labels_mean_what_they_do_in_netcdf_4(app, stack):
    array = rain(stack, model=["a", "bb", "é", "d"]).transpose("y", "x", "model")
    found = []
    for form in "NETCDF3_CLASSIC", "NETCDF4":
        array.assign_coords(height=2.).to_netcdf("a.nc", format=form)
        found.append(app.solve("barycenter a.nc --select é,bb"))
    for name in "barycenter", "axes/x0", "axes/x1", "measure_labels":
        assert np.array_equal(found[0][name], found[1][name])


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_one_name_serves_all_inputs(app, stack, form):
    Path("models").mkdir()
    for k in range(3):
        both = xr.Dataset({"heat": rain(stack[3]), "rain": rain(stack[k])})
        both.to_netcdf(f"models/{k}.nc", format=form)
    app.refuses("barycenter models", "0.nc", "heat", "rain")
    app.refuses("barycenter models:snow", "0.nc", "snow", "rain", ranks=2)
    app.sees("models:rain", *stack[:3])
    app.sees("models/0.nc:rain models/1.nc models/2.nc", *stack[:3])
    app.refuses("barycenter models/0.nc:rain models/1.nc:heat models/2.nc", "2.nc")
    app.refuses("barycenter models:rain --overwrite --export models/1.nc", "overwrite this input")


def test_the_export_has_the_inputs_name_units_and_coordinates(app, stack):
    for k in range(2):
        rain(stack[k]).to_netcdf(f"{k}.nc", format="NETCDF3_CLASSIC")
    result = app.solve("barycenter 0.nc 1.nc --units input --export mean.nc", 2)
    mean = xr.load_dataset("mean.nc")["rain"]
    assert (mean.dims, mean.units, mean.y.units) == (("y", "x"), "mm", "km")
    assert all(np.array_equal(mean[axis], rain(stack)[axis]) for axis in "yx")
    assert np.allclose(mean, result["barycenter"] * stack[:2].sum() / 2, 1e-12, 0)
    assert app.call("inspect out.h5 --export mass.nc").returncode == 0
    mass = xr.load_dataset("mass.nc")["rain"]
    assert mass.units == "1" and np.array_equal(mass, result["barycenter"])
    app.sees("mean.nc 0.nc", mean, stack[0])


def test_frames_points_and_matrices_are_exported(app, stack):
    result = app.solve("barycenter in.npy --frames 3 --export a.nc")
    assert np.array_equal(xr.load_dataarray("a.nc"), result["frames"])
    for k in range(2):
        pd.DataFrame(stack[k, :, :2], columns=["mass/charge", "=b"]).to_csv(f"{k}.csv", index=False)
    result = app.solve("barycenter 0.csv 1.csv --points --export a.nc")
    cloud = xr.load_dataarray("a.nc")
    assert np.array_equal(np.c_[cloud["mass_charge"], cloud["x1"]], result["support"])
    result = app.solve("distances 0.csv 1.csv --points --export a.nc")
    matrix = xr.load_dataarray("a.nc")
    assert matrix.sel(x0="0.csv", x1="1.csv") == result["distances"][0, 1]
