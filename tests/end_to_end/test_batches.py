"""Dense costs, many at a time, and one set of measures against another."""
import numpy as np
import ot
import pytest

import wbary
import wbary.pot


def problem(seed):
    random = np.random.RandomState(seed)
    rows = random.choice([1, 2, 7, 26, 41, 130])
    columns = rows if seed % 2 else random.choice([1, 3, 33, 90])
    x, y = (random.randn(count, 1 + seed % 5)
            for count in (rows, columns))
    cost = [ot.dist(x, y + 2), ot.dist(x, y, "cityblock"),
            random.randint(0, 4, (rows, columns)) - 1.,
            np.exp(8 * random.randn(rows, columns)), ot.dist(x.round(), y.round())][seed // 5 % 5]
    a, b = (np.ones(count) if seed % 4 == 1 else random.rand(count) ** (1 + seed % 9)
            for count in (rows, columns))
    return a / a.sum(), b / b.sum(), np.ascontiguousarray(cost)


def test_every_kind_of_matrix_gets_pots_optimum_and_a_proof():
    problems = [problem(seed) for seed in range(400)]
    a, b, costs = zip(*problems)
    found = wbary.batch(costs, a, b, plans=True)
    assert np.array_equal(wbary.batch(costs, a, b, threads=1).cost, found.cost)
    for k, (source, target, cost) in enumerate(problems):
        plan, log = wbary.pot.emd(source, target, cost, log=True)
        slack = 1e-13 * abs(cost).max()
        assert (cost - log["u"][:, None] - log["v"]).min() >= -slack
        truth = pytest.approx(ot.emd2(source, target, cost), 1e-8, 1e3 * slack)
        assert (found.cost[k], found.cost_lower_bound[k]) == (truth, truth)
        assert wbary.pot.emd2(source, target, cost) == truth
        assert source @ log["u"] + target @ log["v"] == truth
        for each in (plan, found.plan[k]):
            assert each.min() >= 0 and (each * cost).sum() == truth
            assert abs(each.sum(1) - source).sum() + abs(each.sum(0) - target).sum() < 1e-12


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_clouds_of_many_dimensions(metric):
    x, y = np.random.RandomState(0).randn(2, 61, 300) + 1e6
    truth = ot.emd2([], [], ot.dist(x - 1e6, y[:43] - 1e6, metric))
    assert wbary.transport(x, y[:43], points=True, cost=metric).cost == pytest.approx(truth, 1e-9)


def test_a_batch_names_its_first_bad_problem_and_its_unconverged_ones():
    costs = np.random.RandomState(0).rand(50, 6, 6)
    with pytest.warns(wbary.ConvergenceWarning, match="problem") as warned:
        done = wbary.batch(costs, reg=1e-3, max_rounds=1).converged
    assert not done.all() and f"problem {done.argmin()}" in str(warned[0].message)
    assert np.allclose(wbary.batch(costs, reg=.1, plans=True).plan[7],
                       ot.sinkhorn([], [], costs[7], .1), 0, 1e-6)
    costs[[31, 44], 2, 3] = np.nan
    with pytest.raises(wbary.InputError, match=r"problem 31: .*\[2, 3\]"):
        wbary.batch(costs)
    with pytest.raises(wbary.InputError, match="problem 1: .*bins"):
        wbary.batch([costs[0], costs[1, :4]], np.ones(6))


@pytest.mark.parametrize("ranks", [0, 3])
def test_one_set_against_another_is_a_block_of_all_pairs(app, stack, ranks):
    whole = app.solve("distances in.npy")["distances"]
    np.save("a.npy", stack[3]), np.save("b.npy", stack[1])
    found = app.solve("distances in.npy --select :3 --against a.npy b.npy", ranks)
    assert np.allclose(found["distances"], whole[:3, [3, 1]], 1e-9, 1e-15)
    assert found["against_names"].tolist() == [b"a.npy", b"b.npy"]
    named = wbary.distances(stack, against={"last": stack[3]}).to_pandas()
    assert np.allclose(named["last"], whole[:, 3], 1e-9, 1e-15)


@pytest.mark.parametrize("dimension, whole", [(2, False), (2, True), (3, False)])
def test_clouds_on_a_grid_solve_the_regularized_problem(dimension, whole):
    clouds = np.random.RandomState(1).randn(3, 150, dimension) * 2 + np.arange(3)[:, None, None]
    clouds = clouds.round() if whole else clouds
    found = wbary.barycenter(clouds, points=True, grid=37 if dimension == 2 else 11, save="duals")
    cells = np.stack(np.meshgrid(*found.axes, indexing="ij"), -1).reshape(-1, dimension)
    assert found.converged and abs(found.duals.mean(0)).max() < 1e-6
    for cloud, dual in zip(clouds, found.duals):
        exponents = dual.ravel() - ot.dist(cloud, cells) / found.reg
        plan = np.exp(exponents - exponents.max(1, keepdims=True))
        assert abs((1 / plan.sum(1)) @ plan / 150 - found.barycenter.ravel()).sum() < 2e-6
