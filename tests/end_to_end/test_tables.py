"""Axes, named weights and named columns."""
import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import truth

SPECTRA = np.random.RandomState(6).rand(3, 12).round(3)
AXES = {"descending": np.linspace(900, 350, 12), "rounded": np.linspace(400, 700, 12).round(1),
        "uneven": 100 + np.arange(12.) ** 2}


def save(name, *rows):
    with open(name, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def rows_of(name):
    with open(name, newline="") as file:
        return list(csv.reader(file))


def along(axis, reg, weights=None):
    places = axis[:, None] / np.ptp(axis)
    return truth.barycenter(SPECTRA, cdist(places, places, "sqeuclidean"), reg, weights)


@pytest.mark.parametrize("axis", AXES.values(), ids=AXES)
def test_an_axis_places_the_bins_and_is_exported(app, axis):
    save("columns.csv", ["Wavelength (nm)", *"abc"], *np.c_[axis, SPECTRA.T])
    save("rows.csv", ["sample", *axis], *([name, *row] for name, row in zip("abc", SPECTRA)))
    for name in ("rows.csv", "columns.csv"):
        found = app.solve(f"barycenter {name} --reg .02 --export mean.csv", ranks=2)
        truth.assert_close(found, along(axis, .02))
        assert np.array_equal(np.array(rows_of("mean.csv")[1:], float),
                              np.c_[axis, found["barycenter"]])
    assert rows_of("mean.csv")[0] == ["Wavelength (nm)", "mass"]


@pytest.mark.parametrize("axis", AXES.values(), ids=AXES)
def test_what_may_be_an_axis_is_asked_about(app, axis):
    save("columns.csv", *np.c_[axis, SPECTRA.T])
    app.refuses("barycenter columns.csv --transpose", "--labels")
    truth.assert_close(app.solve("barycenter columns.csv --transpose --labels yes --reg .02"),
                       along(axis, .02))
    save("rows.csv", axis, *SPECTRA)
    app.refuses("barycenter rows.csv", "--header")
    truth.assert_close(app.solve("barycenter rows.csv --header yes --reg .02"), along(axis, .02))


def test_a_short_axis_under_any_heading_is_asked_about(app):
    save("a.csv", ["Gewebe", 400.5, 410, 432, 470], ["oak", 1, 2, .5, 4], ["elm", 4, 999, 1, 2])
    app.refuses("barycenter a.csv", "--header")


def test_a_spoilt_axis_is_not_taken_for_names(app):
    save("a.csv", ["name", 400, "n/a", 410, 470], ["oak", 1, 2, 3, 4], ["elm", 4, 1, 1, 2])
    app.refuses("barycenter a.csv", "'n/a' at place 2", "--header yes")
    assert len(app.solve("barycenter a.csv --header yes")["barycenter"]) == 4


def test_spectra_in_files_of_their_own_need_no_common_axis(app):
    x, y = AXES["uneven"], AXES["rounded"][:9]
    save("a.csv", ["mass", "intensity"], *zip(x, SPECTRA[0]))
    save("b.csv", *zip(y, SPECTRA[1]))
    assert app.solve("transport a.csv b.csv")["cost"] == pytest.approx(
        truth.line_transport(x, SPECTRA[0], y, SPECTRA[1, :9]), rel=1e-9)
    app.solve("barycenter a.csv b.csv --export mean.csv --units input", ranks=2)
    header, *rows = rows_of("mean.csv")
    places, values = np.array(rows, float).T
    assert header == ["mass", "intensity"]
    assert values.sum() == pytest.approx((SPECTRA[0].sum() + SPECTRA[1, :9].sum()) / 2)
    assert np.average(places, weights=values) == pytest.approx(
        (np.average(x, weights=SPECTRA[0]) + np.average(y, weights=SPECTRA[1, :9])) / 2, abs=.05)


def test_profiles_on_shifted_axes_are_not_combed(app):
    for name, shift in (("a.csv", 0), ("b.csv", .3)):
        x = np.arange(60) + shift
        save(name, ["nm", "absorbance"], *zip(x, np.exp(-(x - 30) ** 2 / 50)))
    found = app.solve("barycenter a.csv b.csv")
    bell = np.exp(-(found["axes/x0"] - 30) ** 2 / 50)
    assert abs(found["barycenter"] - bell / bell.sum()).sum() < .02


def test_a_spectrum_with_more_columns_needs_its_intensities_named(app):
    save("a.csv", ["m/z", "area", "height"], *np.c_[AXES["uneven"], SPECTRA[:2].T])
    app.refuses("barycenter a.csv a.csv", "--mass-column")
    for column in ("height", "2"):
        app.sees(f"a.csv a.csv --mass-column {column}", SPECTRA[1], SPECTRA[1])


def test_weights_go_by_name(app):
    save("rows.csv", *([name, *row] for name, row in zip(["oak", "ash", "elm"], SPECTRA)))
    for name, row in zip(["oak", "ash", "elm"], SPECTRA):
        np.save(name, row)
    save("down.csv", ["tree", "weight"], ["Elm", 5], ["yew", 9], ["oak", 2], ["ash", 3])
    save("across.csv", ["elm", "ash", "oak"], [5, 3, 2])
    save("last.csv", ["weight", "tree"], [5, "elm"], [2, "oak"], [3, "ash"])
    for inputs in ("rows.csv", "oak.npy ash.npy elm.npy"):
        for name in ("down.csv", "across.csv", "last.csv"):
            assert np.allclose(app.solve(f"barycenter {inputs} --weights {name}")["weights"],
                               [.2, .3, .5])
    save("typo.csv", ["oak", 1], ["ahs", 2], ["elm", 3])
    app.refuses("barycenter rows.csv --weights typo.csv", "typo.csv", "ash")


def test_coordinates_go_by_name_and_diagnostics_are_left_out(app):
    draws = np.random.RandomState(7).randn(9, 2) * [1, 5]
    save("a.csv", ["# Stan"], ["lp__", "mu", "tau"], *np.c_[-90 - draws[:, 1], draws])
    save("b.csv", ["tau", "accept_stat__", "mu"], *np.c_[draws[:, 1] + 4, np.ones(9), draws[:, 0]])
    assert app.solve("transport a.csv b.csv --points")["cost"] == pytest.approx(16)
    assert app.solve("transport a.csv b.csv --points --columns mu")["cost"] < 1e-20
    found = app.solve("barycenter a.csv b.csv --points --free-support 9 --export c.csv", ranks=2)
    assert np.allclose(found["coordinates/mean"], draws.mean(0) + [0, 2])
    assert rows_of("c.csv")[0] == ["mu", "tau"]
    save("c.csv", ["mu", "sigma"], *draws)
    app.refuses("barycenter a.csv c.csv --points", "c.csv", "sigma", ranks=2)
    app.refuses("barycenter a.csv --points --columns sigma", "lp__, mu, tau")


def test_labels_that_look_like_formulas_stay_text(app):
    names = ["=SUM(A1)", "@b", "-c,d"]
    save("rows.csv", *([name, *row] for name, row in zip(names, SPECTRA)))
    app.solve("distances rows.csv --export d.csv")
    assert not [cell for cell in rows_of("d.csv")[0] if cell[0] in "=@-+"]
    assert np.loadtxt("d.csv", delimiter=",").shape == (3, 3)
    save("cloud.csv", names[:2], *SPECTRA[:2].T)
    app.solve("barycenter cloud.csv --points --grid 4 --export c.csv")
    assert rows_of("c.csv")[0] == ["'=SUM(A1)", "'@b", "mass"]


def test_empty_cells_are_zero_on_request(app):
    Path("a.csv").write_text("3,,1\n1,5,NaN\n")
    app.refuses("barycenter a.csv", "line 1")
    app.sees("a.csv --missing zero", np.array([3, 0, 1]), np.array([1, 5, 0]))
    Path("a.csv").write_text("kind,name,a,b\ntree,oak,1,2\nbush\ntree,elm,3,1\n")
    app.sees("a.csv --missing zero --select 0,2", np.array([1, 2]), np.array([3, 1]))
