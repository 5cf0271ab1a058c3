"""Maps, sparse plans, and problems too large for a matrix."""
import numpy as np
import pytest
from scipy.sparse import coo_matrix
from scipy.spatial.distance import cdist

import truth


def sparse_plan(result, shape):
    ends = result["sparse_plan/source"], result["sparse_plan/target"]
    return coo_matrix((result["sparse_plan/mass"], ends), shape)


@pytest.mark.parametrize("flags", ["", "--reg 0.01", "--epsilon 2%", "--cost cityblock"])
def test_the_three_forms_of_a_plan_agree(app, stack, flags):
    result = app.solve(f"transport in.npy --select 0,1 --save plan,sparse-plan,map {flags}")
    plan, held = result["plan"], stack[0].ravel() > 0
    slack = 2 * result["marginal_error"] + 1e-7
    assert np.abs(sparse_plan(result, plan.shape).toarray() - plan).sum() < slack
    points = truth.grid_points((5, 7))
    assert np.abs(result["map"] * plan.sum(1)[:, None] - plan @ points).sum() < 2 * slack
    assert result["map"][~held].min() > -1e-12 and result["map"][~held].max() < 1 + 1e-12


def test_a_map_needs_places(app):
    np.save("a.npy", [1, 1])
    np.save("c.npy", [[1, 0], [0, 1]])
    np.save("s.npy", [[5, -6], [7, 8]])
    app.refuses("transport a.npy a.npy --cost c.npy --save map", "--support")
    result = app.solve("transport a.npy a.npy --cost c.npy --save map --support s.npy")
    assert result["map"].tolist() == [[7, 8], [5, -6]]


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_a_coarse_solve_of_large_clouds_proves_itself(app, metric):
    rng = np.random.RandomState(0)
    x, y = rng.randn(30000, 2), rng.rand(7000, 2) * 3 + 1
    np.save("x.npy", x)
    np.save("y.npy", y)
    result = app.solve(f"transport x.npy y.npy --points --cost {metric} --save sparse-plan")
    plan = sparse_plan(result, (len(x), len(y)))
    assert plan.nnz < len(x) + len(y)
    assert np.allclose(plan.sum(1), 1 / len(x), 1e-9, 0) and np.allclose(plan.sum(0), 1 / len(y))
    gaps = np.abs(x[plan.row] - y[plan.col])
    costs = {"sqeuclidean": (gaps ** 2).sum(1), "euclidean": np.hypot(*gaps.T)}
    assert result["cost"] == pytest.approx(plan.data @ costs.get(metric, gaps.sum(1)), 1e-12)
    f, g = result["potentials/source"], result["potentials/target"]
    assert (cdist(x[::20], y, metric) - f[::20, None] - g).min() > -1e-12
    assert .99 * result["cost"] <= result["cost_lower_bound"] <= f.mean() + g.mean() + 1e-12


def test_a_scattered_support_gives_the_barycenter_of_its_grid(app):
    rng = np.random.RandomState(1)
    images, order = rng.rand(2, 66, 66) * (rng.rand(2, 66, 66) < .1), rng.permutation(66 * 66)
    np.save("grid.npy", images)
    np.save("in.npy", images.reshape(2, -1)[:, order])
    np.save("s.npy", truth.grid_points((66, 66))[order])
    expected = app.solve("barycenter grid.npy --reg 1e-3")
    for ranks in (0, 4):
        result = app.solve("barycenter in.npy --support s.npy --reg 1e-3 --split always", ranks)
        truth.assert_close(result, expected["barycenter"].ravel()[order])
        assert result["cost"] == pytest.approx(expected["cost"], 1e-3)
