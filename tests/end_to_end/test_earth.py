"""Latitudes and longitudes are places on the Earth."""
import numpy as np
import pandas as pd
import pytest
import xarray
from PIL import Image

import wbary

RADIUS = 6371.0088


def field(north, east, names=("lat", "lon"), latitudes=np.arange(-60., 61, 10)):
    """All mass is in one cell."""
    longitudes = np.arange(0., 360, 10)
    return xarray.DataArray(
        np.outer(latitudes == north, longitudes == east % 360) * 1., dims=names, name="rain",
        coords={names[0]: (names[0], latitudes, {"units": "degrees_north"}),
                names[1]: (names[1], longitudes, {"units": "degrees_east"})})


@pytest.mark.parametrize("names", [("lat", "lon"), ("y", "x")])
@pytest.mark.parametrize("transposed", [False, True])
def test_fields_meet_across_the_prime_meridian(app, names, transposed):
    for name, east in (("a.nc", -20), ("b.nc", 20)):
        (field(0, east, names).T if transposed else field(0, east, names)).to_netcdf(name)
    app.solve("barycenter a.nc b.nc", 2)
    assert wbary.load("out.h5").to_xarray().sel({names[0]: 0, names[1]: 0}) > .95
    arc = RADIUS * np.radians(40)
    assert app.solve("transport a.nc b.nc")["cost"] == pytest.approx(arc ** 2, .01)
    assert app.solve("transport a.nc b.nc --cost haversine")["cost"] == pytest.approx(arc, .01)
    flat = app.solve("transport a.nc b.nc --cost sqeuclidean")
    assert flat["cost"] == pytest.approx((320 / 350) ** 2, .01)


@pytest.mark.parametrize("order", [1, -1])
def test_north_is_up(app, order):
    for name, north in (("a.nc", 30), ("b.nc", 50)):
        field(north, 180, latitudes=np.arange(-60., 61, 10)[::order]).to_netcdf(name)
    app.solve("barycenter a.nc b.nc --preview p.png")
    bright = (np.array(Image.open("p.png").convert("L"))[26:-52, 88:-130] > 200).sum(1)
    assert bright.argmax() < len(bright) / 3
    bottom, top = wbary.load("out.h5").plot().get_ylim()
    assert bottom < top


@pytest.mark.parametrize("columns", [["lat", "lon"], ["Longitude", "Latitude"]])
def test_clouds_meet_across_the_date_line(columns):
    north, east = sorted(columns, key=str.lower)
    clouds = [pd.DataFrame({north: [0., 0], east: ends})[columns]
              for ends in ([160., 170], [-170., -160])]
    found = wbary.barycenter(clouds, points=True).to_pandas()
    assert np.allclose(np.sort(found[east] % 360), [175, 185]) and np.allclose(found[north], 0)
    images = wbary.transport(*clouds, points=True, save="map").map
    assert np.allclose(images[:, columns.index(east)] % 360, [190, 200])


def test_clusters_do_not_part_at_the_date_line():
    clouds = [pd.DataFrame({"lat": [0., 5], "lon": [east] * 2}) for east in (179., -179, 90, 95)]
    labels = wbary.kmeans(clouds, points=True, clusters=2).labels
    assert labels[0] == labels[1] != labels[2] == labels[3]
