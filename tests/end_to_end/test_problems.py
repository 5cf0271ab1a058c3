"""Each kind of problem, in each command, against an independent solver."""
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import truth

RANDOM = np.random.RandomState(5)
CLOUDS = [RANDOM.rand(size, 3) for size in (4, 9, 6)]
MASSES = [RANDOM.rand(len(cloud)) for cloud in CLOUDS]
SUPPORT = RANDOM.rand(35, 3)
COSTS = RANDOM.rand(4, 35, 35)


def write_clouds():
    for k, (cloud, mass) in enumerate(zip(CLOUDS, MASSES)):
        np.savetxt(f"{k}.csv", np.insert(cloud, 1, mass, 1), delimiter=",", header="x,Mass,y,z")
    return "0.csv 1.csv 2.csv --points --mass-column mass"


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_metrics_on_an_anisotropic_grid(app, stack, metric):
    cost, flags = truth.grid_cost((5, 7), (.3, .1), metric), f"--cost {metric} --spacing .3,.1"
    truth.assert_close(app.solve(f"barycenter in.npy {flags} --reg .08"),
                       truth.barycenter(stack, cost, .08))
    result = app.solve(f"transport in.npy --select 2,1 {flags} --epsilon 1e-4 --save plan")
    optimum = truth.transport(stack[2], stack[1], cost)
    assert optimum - 1e-4 <= result["cost_lower_bound"] <= optimum + 1e-9
    assert optimum - 1e-9 <= result["cost"] <= optimum + 1e-4
    assert np.allclose(result["plan"].sum(1), stack[2].ravel() / stack[2].sum(), atol=1e-14)


@pytest.mark.parametrize("shape", [(1, 7), (7, 1), (2, 3), (1, 1), (2,), (3, 1, 2), (1, 2, 1, 3)])
def test_thin_grids(app, shape):
    stack = RANDOM.rand(3, *shape)
    np.save("a.npy", stack)
    result = app.solve("barycenter a.npy --reg .3 --preview p.png")
    assert result["barycenter"].shape == shape
    truth.assert_close(result, truth.barycenter(stack, truth.grid_cost(shape), .3))


def test_one_measure_and_identical_measures(app, stack):
    expected = truth.barycenter(stack[:1], truth.grid_cost((5, 7)), .02)
    for select, ranks in (("0", 2), ("0,0,0,0,0", 0)):
        truth.assert_close(app.solve(f"barycenter in.npy --select {select} --reg .02", ranks),
                           expected)
    assert app.solve("barycenter in.npy --select 1,1 --epsilon 1e-9")["cost"] <= 1e-9


def test_a_measure_of_weight_zero_is_left_out_but_keeps_its_number(app, stack):
    stack[1] = 0
    np.save("in.npy", stack)
    Path("w.csv").write_text("Gewicht\n0,5\n0\n0,25\n0,25\n", "utf-16")
    result = app.solve("barycenter in.npy --weights w.csv --graph path --reg .05 "
                       "--save estimates,duals", ranks=2)
    truth.assert_close(result, truth.barycenter(stack[[0, 2, 3]], truth.grid_cost((5, 7)), .05,
                                                [2, 1, 1]))
    assert result["graph/edges"].tolist() == [[0, 2], [2, 3]]
    assert result["weights"].tolist() == [.5, 0, .25, .25]
    assert np.allclose(result["agents/estimates"].sum((1, 2)), [1, 0, 1, 1])
    assert np.abs(np.tensordot(result["weights"], result["agents/duals"], 1)).max() < 1e-10
    Path("g.txt").write_text("0 1\n1 2\n2 3\n")
    app.refuses("barycenter in.npy --weights w.csv --graph g.txt", "weight 0", "not connected")


def test_asymmetric_costs(app, stack):
    np.save("each.npy", COSTS)
    np.savetxt("one.csv", COSTS[0], delimiter=",")
    truth.assert_close(app.solve("barycenter in.npy --cost each.npy --reg .1", ranks=3),
                       truth.barycenter(stack, COSTS, .1))
    for name, costs in (("one.csv", [COSTS[0]] * 4), ("each.npy", COSTS)):
        found = app.solve(f"distances in.npy --cost {name} --method exact", ranks=3)["distances"]
        assert np.allclose(found, [[truth.transport(a, b, cost) for b in stack]
                                   for a, cost in zip(stack, costs)], atol=1e-8)


def test_histograms_on_a_support(app, stack):
    np.save("s.npy", SUPPORT)
    cost = cdist(SUPPORT, SUPPORT, "sqeuclidean")
    result = app.solve("barycenter in.npy --support s.npy --reg .1", ranks=2)
    truth.assert_close(result, truth.barycenter(stack, cost, .1))
    assert np.array_equal(result["support"], SUPPORT)
    result = app.solve("distances in.npy --support s.npy --epsilon 1e-3")
    optimum = np.array([[truth.transport(a, b, cost) for b in stack] for a in stack])
    assert (result["lower_bounds"] <= optimum + 1e-9).all()
    assert np.allclose(result["distances"], optimum + 5e-4, atol=5.01e-4, rtol=0)


def test_point_clouds(app):
    inputs = write_clouds()
    result = app.solve(f"barycenter {inputs} --grid 3,4,2 --reg .1", ranks=3)
    axes = [result[f"axes/x{k}"] for k in range(3)]
    assert np.allclose([[axis[0], axis[-1]] for axis in axes],
                       np.c_[np.vstack(CLOUDS).min(0), np.vstack(CLOUDS).max(0)])
    cells = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)
    truth.assert_close(result, truth.barycenter(
        MASSES, [cdist(cloud, cells, "sqeuclidean") for cloud in CLOUDS], .1))
    optimum = truth.transport(MASSES[0], MASSES[1], cdist(CLOUDS[0], CLOUDS[1], "sqeuclidean"))
    assert app.solve(f"distances {inputs} --method exact")["distances"][1, 0] == (
        pytest.approx(optimum))
    assert app.solve(f"transport {inputs.replace('2.csv', '')} --method exact")["cost"] == (
        pytest.approx(optimum))


def test_negative_values_on_request(app, stack):
    np.save("a.npy", stack - 20.)
    for rule, values in (("clip", (stack - 20.).clip(0)), ("abs", abs(stack - 20.))):
        truth.assert_close(app.solve(f"barycenter a.npy --negative {rule} --reg .05"),
                           truth.barycenter(values, truth.grid_cost((5, 7)), .05))


def test_ten_thousand_agents(app):
    np.save("a.npy", np.tile(np.eye(8)[[1, 5]], (5000, 1)))
    result = app.solve("barycenter a.npy --reg .05", ranks=2)
    truth.assert_close(result, truth.barycenter(np.eye(8)[[1, 5]], truth.grid_cost((8,)), .05))
    assert len(result["graph/edges"]) == 9999
    assert result["route"] == "collective"
