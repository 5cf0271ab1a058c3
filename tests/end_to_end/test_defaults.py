"""With no word about accuracy, a cost is within 1% or comes with a warning."""
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import truth

METRICS = ("sqeuclidean", "euclidean", "cityblock")


def assignment(cost):
    return cost[linear_sum_assignment(cost)].mean()


def awkward_clouds(rng, kind):
    count, dimension = rng.randint(2, 300), rng.randint(1, 5)
    x, y = rng.randn(2, count, dimension)
    if kind == "outliers":
        x[0] = y[-1] = 10. ** rng.randint(2, 13)
    elif kind == "duplicates":
        x, y = x.round(), y.round()
    elif kind == "tiny moves":
        y = rng.permutation(x + 10. ** -rng.randint(3, 9) * y)
    elif kind == "clusters":
        offsets = 10. ** rng.randint(1, 8) * rng.randint(0, 3, (count, 1))
        x, y = x + offsets, y + offsets
    elif kind == "equal":
        y = rng.permutation(x)
    scale = 10. ** rng.randint(-30, 30)
    return x * scale, y * scale


def assert_right(result, optimum):
    assert result["cost_lower_bound"] <= optimum + 1e-12 * abs(optimum)
    assert result["cost"] == pytest.approx(optimum, rel=1e-6, abs=0)
    assert result["warnings"] == result["stderr"] == ""


@pytest.mark.parametrize("kind", ["outliers", "duplicates", "tiny moves", "clusters", "equal"])
def test_awkward_clouds_are_right(app, kind):
    rng = np.random.RandomState(len(kind))
    for trial in range(24):
        x, y = awkward_clouds(rng, kind)
        np.save("x.npy", x)
        np.save("y.npy", y)
        metric = METRICS[trial % 3]
        assert_right(app.solve(f"transport x.npy y.npy --points --cost {metric}"),
                     assignment(cdist(x, y, metric)))


def test_costs_of_any_range_are_right(app):
    rng = np.random.RandomState(1)
    for trial in range(40):
        count = rng.randint(2, 120)
        cost = rng.rand(count, count) if trial % 2 else 10 ** rng.uniform(-12, 12, (count, count))
        kind = rng.randint(0, 4, count)
        cost[kind[:, None] != kind] = [1e9, 1e18, 1e100, np.inf, 5][trial % 5]
        np.save("c.npy", cost)
        np.save("a.npy", np.ones(count))
        assert_right(app.solve("transport a.npy a.npy --cost c.npy"), assignment(cost))


def test_rounded_masses_do_not_cross_a_wall(app):
    np.save("c.npy", [[1, 1e40], [2, 1e40], [1e40, 3]])
    np.save("a.npy", [.1, .2, .7])
    np.save("b.npy", [.3, .7])
    assert_right(app.solve("transport a.npy b.npy --cost c.npy"), 2.6)


def test_large_images_are_within_a_percent_however_little_moves(app):
    x = np.linspace(0, 1, 120)
    bump = np.exp(-(x - .4) ** 2 / .02) + .01
    np.save("a.npy", np.outer(bump, bump))
    for other in (bump[::-1], bump * (1 + 1e-4 * x)):
        np.save("b.npy", np.outer(other, bump))
        optimum = truth.line_transport(x, bump, x, other)
        result = app.solve("transport a.npy b.npy")
        assert result["cost"] == pytest.approx(optimum, rel=1.01e-2, abs=0)
        assert result["cost_lower_bound"] <= optimum * (1 + 1e-8) and result["warnings"] == ""
    np.save("b.npy", 3 * np.outer(bump, bump))
    assert_right(app.solve("transport a.npy b.npy"), 0)


def test_a_default_reg_that_blurs_the_answer_is_said_and_stored(app):
    np.save("x.npy", np.random.RandomState(2).randn(50, 3))
    for line, flag in (("transport x.npy x.npy --points --tol 1e-7", "--method exact"),
                       ("distances x.npy x.npy --points --method sinkhorn", "--method exact"),
                       ("barycenter x.npy x.npy --points --grid 16", "--epsilon")):
        result = app.solve(line + " --quiet")
        assert flag in result["warnings"] and result["warnings"] in result["stderr"]
        assert result["warnings"] in app.call("inspect out.h5").stdout
        assert app.solve(line + " --reg 1")["stderr"] == ""


def test_the_message_says_how_reg_was_chosen(app, stack):
    np.save("long.npy", np.random.RandomState(3).rand(2, 500))
    assert "(the cost of one step)" in app.solve("barycenter long.npy")["stdout"]
    assert "(1% of the costs' range)" in app.solve("barycenter in.npy")["stdout"]
    assert "(0.01% of the costs' range)" in app.solve(
        "transport long.npy --select 0,1 --method sinkhorn --max-rounds 9", status=3)["stdout"]
    assert "(lowered to" in app.solve("barycenter in.npy --epsilon 5%")["stdout"]


def test_a_stored_config_stays_automatic(app, stack):
    first = app.solve("transport in.npy --select 0,1")
    assert first["method"] == "exact"
    app.call("transport in.npy --select 0,1 -o first.h5")
    assert app.solve("transport --config first.h5")["cost"] == first["cost"]
    for flag in ("--reg 0.1", "--epsilon 1%", "--tol 1e-5", "--block 50%", "--steps scaled"):
        assert app.solve(f"transport in.npy --select 0,1 {flag}")["method"] == "apdgcd"


@pytest.mark.parametrize("command", [
    "barycenter in.npy", "barycenter in.npy --steps lipschitz", "transport in.npy --select 0,1",
    "transport in.npy --select 0,1 --method sinkhorn", "transport in.npy --select 0,0"])
def test_epsilon_may_be_a_share_at_any_scale(app, stack, command):
    for spacing in (1e-6, 1e6):
        result = app.solve(f"{command} --epsilon 3% --spacing {spacing}")
        assert result["cost"] - result["cost_lower_bound"] <= .03 * result["cost"]
    app.call(f"{command} --epsilon 3% -o kept.h5")
    assert 'epsilon = "3%"' in app.solve(f"{command.split()[0]} --config kept.h5")["config"]
    app.refuses(f"{command} --epsilon 0%", "--epsilon", "share")


def banded(count, reach):
    cost = truth.grid_cost((count,))
    return np.where(cost <= (reach / (count - 1)) ** 2 + 1e-12, cost, np.inf)


@pytest.mark.parametrize("method", ["apdgcd", "sinkhorn", "greenkhorn", "exact"])
def test_no_method_makes_a_forbidden_move(app, method):
    cost, (a, b) = banded(12, 3), np.random.RandomState(4).rand(2, 12) + .3
    for name, values in (("c", cost), ("a", a), ("b", b), ("far", np.eye(12)[11])):
        np.save(name, values)
    line = f"--cost c.npy --method {method} --reg 0.02 --save plan"
    result = app.solve(f"transport a.npy b.npy {line}")
    assert result["plan"][np.isinf(cost)].max() == 0
    assert np.abs(result["plan"].sum(0) - b / b.sum()).sum() < 1e-6
    assert result["cost"] == pytest.approx((result["plan"] * cost.clip(max=1)).sum(), abs=1e-6)
    assert result["cost_lower_bound"] <= truth.transport(a, b, cost.clip(max=99)) + 1e-12
    app.refuses(f"transport a.npy far.npy {line}", "feasible", "far.npy")


@pytest.mark.parametrize("ranks, flags", [(0, ""), (3, "--graph ring"), (6, "--split always")])
def test_a_barycenter_avoids_forbidden_moves(app, ranks, flags):
    cost, measures = banded(30, 8), np.random.RandomState(5).rand(3, 30)
    measures[0, 14:] = measures[1, :12] = measures[1, 24:] = measures[2, :6] = measures[2, 20:] = 0
    np.save("c.npy", cost)
    np.save("in.npy", measures)
    line = f"barycenter in.npy --cost c.npy --weights 5,1,2 {flags}"
    result = app.solve(line + " --reg 4e-3", ranks)
    truth.assert_close(result, truth.barycenter(measures, cost.clip(max=50), 4e-3, [5, 1, 2]))
    assert result["barycenter"][22:].max() < 1e-12 and result["cost"] < .05
    result = app.solve(line + " --epsilon 1%", ranks)
    assert result["cost"] - result["cost_lower_bound"] <= .01 * result["cost"]
    np.save("c.npy", banded(30, 2))
    app.refuses(line, "feasible", ranks=ranks)
