"""Barycenters of samples."""
import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist


def assignment(x, y):
    cost = cdist(x, y, "sqeuclidean")
    return cost[linear_sum_assignment(cost)].mean()


@pytest.mark.parametrize("ranks, graph", [(0, "auto"), (3, "directed-ring"), (5, "path")])
def test_ten_dimensions_get_a_free_support_with_true_bounds(app, ranks, graph):
    rng = np.random.RandomState(0)
    clouds = rng.randn(3, 200, 10) @ (np.eye(10) + .2 * rng.randn(3, 10, 10)) + rng.randn(3, 1, 10)
    np.save("in.npy", clouds)
    result = app.solve(f"barycenter in.npy --points --weights 1,0,3 --graph {graph}", ranks)
    # Between two clouds the optimum is known: each pair meets at its weighted mean.
    assert result["cost"] == pytest.approx(3 / 16 * assignment(clouds[0], clouds[2]), 1e-9)
    assert result["agents/cost"][0] == pytest.approx(assignment(clouds[0], result["support"]), 1e-9)
    one, two = (np.cov(cloud.T, bias=True) for cloud in clouds[::2])
    gaussians = np.trace(one + two - 2 * sqrtm(sqrtm(one) @ two @ sqrtm(one))) + np.sum(
        (clouds[0].mean(0) - clouds[2].mean(0)) ** 2)
    assert result["cost_lower_bound"] == pytest.approx(result["cost"], 1e-9)
    # The same barycenter, as one of three clouds, has only the bound of their Gaussians.
    three = app.solve("barycenter in.npy --select 0,2,2 --points --weights 2,3,3", ranks)
    assert three["cost_lower_bound"] == pytest.approx(3 / 16 * gaussians, 1e-5)
    assert result["barycenter"].tolist() == [1 / 200] * 200 and "local optimum" in result["stdout"]


def test_on_a_line_it_is_the_mean_of_the_quantiles(app):
    x, y = np.random.RandomState(1).standard_cauchy((2, 120))
    np.save("x.npy", x)
    np.save("y.npy", y[:40].round())
    quantiles = (np.sort(x) + 2 * np.sort(y[:40].round()).repeat(3)) / 3
    for count in (20, 120, 240):
        result = app.solve(f"barycenter x.npy y.npy --points --free-support {count} --weights 1,2")
        expected = quantiles.repeat(2).reshape(count, -1).mean(1)
        assert np.allclose(np.sort(result["support"].ravel()), expected, 0, 1e-9)


def test_flat_and_equal_clouds_are_their_own_barycenter(app):
    cloud = np.random.RandomState(2).randn(30, 5) * [1, 1e-9, 0, 1e3, 1] + 7
    np.save("in.npy", [cloud, cloud[::-1], cloud])
    result = app.solve("barycenter in.npy --points")
    assert assignment(result["support"], cloud) < 1e-20
    assert 0 <= result["cost_lower_bound"] <= result["cost"] < 1e-20


def test_a_reg_draws_the_points_together(app):
    np.save("in.npy", np.random.RandomState(3).randn(2, 50, 4))
    sharp, blurred = (app.solve(f"barycenter in.npy --points {flags}") for flags in ("", "--reg 2"))
    assert (blurred["coordinates/spread"] < .95 * sharp["coordinates/spread"]).all()
    assert blurred["reg"] == 2 and sharp["reg"] == 0


def save_draws(scales):
    rng = np.random.RandomState(4)
    for k in range(3):
        np.savetxt(f"{k}.csv", (rng.randn(300, 2) + k / 2) * scales, delimiter=",", comments="",
                   header='"=mu, first",sigma')


def test_the_summary_and_the_export_keep_the_names_and_the_units(app):
    save_draws([1e3, 1e-3])
    result = app.solve("barycenter 0.csv 1.csv 2.csv --points --free-support 300 --standardize "
                       "--export draws.csv --export draws.npy", 2)
    assert result["coordinates/spread"] == pytest.approx([1e3, 1e-3], .1)
    assert result["coordinates/mean"] == pytest.approx([500, 5e-4], .2)
    rows = list(csv.reader(Path("draws.csv").read_text().splitlines()))
    assert rows[0] == ["'=mu, first", "sigma"]
    assert np.array(rows[1:], float).tolist() == np.load("draws.npy").tolist()
    assert np.array_equal(np.load("draws.npy"), result["support"])
    for text in (result["stdout"], app.call("inspect out.h5").stdout):
        mean, spread = next(line for line in text.splitlines() if "sigma" in line).split()[1:]
        assert float(mean) == pytest.approx(result["support"][:, 1].mean(), 1e-5)
        assert float(spread) == pytest.approx(result["support"][:, 1].std(), 1e-5)


def test_standardized_costs_do_not_depend_on_the_units(app):
    found = []
    for scales in ([1, 1], [1e4, 1e-2]):
        save_draws(scales)
        found.append([app.solve("distances 0.csv 1.csv 2.csv --points --standardize",
                                2)["distances"],
                      app.solve("transport 0.csv 2.csv --points --standardize")["cost"]])
    assert np.allclose(found[0][0], found[1][0]) and found[0][1] == pytest.approx(found[1][1])


def test_a_grid_that_cannot_resolve_the_samples_is_said(app):
    line = "barycenter 0.csv 1.csv 2.csv --points --quiet --keep-blur"
    save_draws([1, 1])
    assert app.solve(line)["stderr"] == ""
    save_draws([1, 1e-4])
    assert "sigma" in (warning := app.solve(line + " --tol 1e-2")["stderr"])
    assert "--standardize" in warning
    result = app.solve(line + " --standardize")
    assert result["stderr"] == "" and result["coordinates/spread"] == pytest.approx([1, 1e-4], .1)
    with open("1.csv", "a") as file:
        file.write("3000,0\n")
    assert "--free-support" in app.solve(line + " --standardize --tol 1e-2", 2)["warnings"]
