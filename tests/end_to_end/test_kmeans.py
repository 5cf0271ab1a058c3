"""`kmeans` and the embedding, against POT's costs and against shifts."""
from pathlib import Path

import numpy as np
import ot
import pytest
import xarray
from PIL import Image
from scipy.spatial.distance import pdist
from sklearn.datasets import load_digits

import truth
import wbary


def digits(count):
    return load_digits().images[:count, 1:, 1:].repeat(2, 1).repeat(2, 2) + .1


def bumps(centres, bins):
    return np.exp(-((np.linspace(0, 1, bins) - np.array(centres)[:, None]) / .03) ** 2)


def never_rises(found):
    return np.diff(found["history/objective"]).max(initial=0) < 1e-10


def test_it_ends_where_each_measure_is_nearest_its_own_barycenter(app):
    stack, reg = digits(120), .01
    np.save("in.npy", stack)
    found = app.solve(f"kmeans in.npy --clusters 4 --reg {reg} --preview p.png --export l.csv "
                      "--export c.png")
    cost = ot.dist(truth.grid_points((14, 14)))

    def value(measure, centre):
        plan = ot.sinkhorn(measure.ravel() / measure.sum(), centre.ravel(), cost, reg, stopThr=1e-8)
        return (plan * (cost + reg * np.log(plan + 1e-300))).sum()

    values = np.array([[value(measure, centre) for centre in found["centres"]]
                       for measure in stack[:12]])
    assert np.array_equal(values.argmin(1), found["labels"][:12])
    assert np.allclose(values.min(1), found["agents/objective"][:12], 0, 1e-7)
    for k, centre in enumerate(found["centres"]):
        mean = wbary.barycenter(stack[found["labels"] == k], reg=reg, tol=1e-9).barycenter
        assert abs(mean - centre).sum() < 1e-5
    assert never_rises(found) and found["rounds"] > 2
    assert np.array_equal(np.loadtxt("l.csv", delimiter=",", skiprows=1, usecols=1),
                          found["labels"])
    assert Image.open("p.png").width > 600
    assert xarray.open_dataset("out.h5")["centres"].shape == (4, 14, 14)


@pytest.mark.parametrize("kind", ["images", "spectra", "clouds", "matrix"])
def test_the_labels_survive_ranks_a_checkpoint_and_the_stored_fit(app, kind):
    random, flags = np.random.RandomState(0), ""
    if kind == "clouds":
        np.save("in.npy", random.randn(20, 12, 2) * random.uniform(.5, 3, (20, 1, 2)))
        flags = "--points --standardize"
    elif kind == "matrix":
        np.save("in.npy", bumps(random.rand(20), 30))
        np.save("cost.npy", random.rand(30, 30) / 9 + ot.dist(np.linspace(0, 1, 30)[:, None]))
        flags = "--cost cost.npy"
    else:
        np.save("in.npy", digits(80) if kind == "images" else bumps(random.rand(30), 700))
    line = f"kmeans in.npy {flags} --clusters 3 --seed 5"
    whole = app.solve(line + " --preview p.png")
    assert never_rises(whole) and whole["counts"].min() > 0
    Path("out.h5").rename("fit.h5")
    shared = app.solve(line, 3)
    assert np.array_equal(shared["labels"], whole["labels"])
    assert all(np.allclose(shared[key], whole[key], 0, 1e-6) for key in ("centres", "objective"))
    assert "--resume c" in app.solve(line + " --max-rounds 1 --checkpoint c", 2, 3)["warnings"]
    assert np.array_equal(app.solve(line + " --resume c", 3)["labels"], whole["labels"])
    app.refuses(line + " --resume c --clusters 4", "clusters was 3")
    new = app.solve("kmeans in.npy --using fit.h5 --select 5:9", 5)
    assert np.array_equal(new["labels"], whole["labels"][5:9])
    assert np.allclose(new["agents/objective"], whole["agents/objective"][5:9], 1e-5, 1e-9)


@pytest.mark.parametrize("points", [False, True])
def test_no_cluster_is_empty_although_the_measures_repeat(points):
    stack = np.random.RandomState(0).rand(4, 5, 3)[[0, 0, 0, 1, 1, 2, 3]]
    found = wbary.kmeans(stack, clusters=4, points=points)
    assert found.converged and sorted(found.counts) == [1, 1, 2, 3]
    assert not set(found.labels[:3]) & set(found.labels[3:])


@pytest.mark.parametrize("flags", ["", "--reg 100"])
def test_spectra_on_axes_of_their_own_meet_the_stored_centres(app, flags):
    for k, peak in enumerate((300, 700, 310, 690, 720)):
        axis = np.linspace(100 + k, 900 - 3 * k, 600 + k)
        np.savetxt(f"{k}.csv", np.c_[axis, np.exp(-((axis - peak) / 20) ** 2)], delimiter=",",
                   header="mz,intensity", comments="")
    labels = app.solve(f"kmeans 0.csv 1.csv 2.csv 3.csv --clusters 2 {flags}")["labels"]
    Path("out.h5").rename("fit.h5")
    new = app.solve("kmeans 4.csv --using fit.h5")
    assert new["labels"].tolist() == [labels[1]] and labels[0] != labels[1]
    assert new["cost"] == pytest.approx(25 ** 2, abs=60)


def test_refusals(app, stack):
    app.refuses("kmeans in.npy", "--clusters")
    app.refuses("kmeans in.npy --clusters 5", "only 4 measures", ranks=2)
    app.refuses("kmeans in.npy --clusters 2 --points --cost euclidean", "squared")
    app.solve("kmeans in.npy --clusters 2")
    np.save("other.npy", stack[:, 1:] + 1)
    app.refuses("kmeans other.npy --using out.h5", "5×7", "4×7", ranks=2)
    app.refuses("kmeans in.npy --using out.h5 --cost cityblock", "other")
    app.refuses("barycenter in.npy --save embedding --cost cityblock", "sqeuclidean")


@pytest.mark.parametrize("flags", ["", "--method exact", "--reg 1e-4", "--free-support 9 --points",
                                   "--points --grid 30"])
def test_the_embedding_of_shifts_has_their_distances(app, flags):
    shifts = np.array([0, 31, 90, 200])
    if "--points" in flags:
        shifts = np.c_[shifts, shifts[::-1] ** 2 / 200] / 699
        np.save("in.npy", np.random.RandomState(0).rand(9, 2) + shifts[:, None])
    else:
        shifts = shifts[:, None] / 699
        np.save("in.npy", bumps(.3 + shifts[:, 0], 700))
    found = app.solve(f"barycenter in.npy --save embedding {flags}", 3)
    assert np.allclose(pdist(found["embedding"]), pdist(shifts), 2e-3)
    assert "agents/duals" not in found


@pytest.mark.parametrize("points, clusters", [(False, 3), (False, 6), (True, 3), (True, 6)])
def test_equal_measures_share_a_label(app, points, clusters):
    random = np.random.RandomState(1)
    kinds = random.rand(3, 9, 2)
    # A cloud in another order, and a histogram times a factor, are the same measures.
    np.save("in.npy", [random.permutation(kinds[k % 3]) if points else (k + 1) * kinds[k % 3]
                       for k in range(12)])
    found = app.solve(f"kmeans in.npy --clusters {clusters}" + " --points" * points, 2)
    assert found["labels"].tolist() == found["labels"][:3].tolist() * 4 and found["rounds"] < 5
    assert found["counts"].tolist() == [4, 4, 4]
    assert ("only 3 measures" in found["warnings"]) == (clusters > 3)
