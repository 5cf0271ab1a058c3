"""Unbalanced, debiased and periodic problems, against plain loops, closed forms and limits."""
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import kl_div, xlogy

import truth

COST, WEIGHTS = truth.grid_cost((5, 7)), [1, 4, 2, 3]
NETWORKS = [(0, "--graph complete"), (4, "--graph ring"), (3, "--graph tree"),
            (2, "--graph directed-ring")]


@pytest.mark.parametrize("ranks, flags", NETWORKS + [(9, "--split always"), (0, "--steps scaled")])
def test_an_unbalanced_barycenter_is_the_plain_loops(app, stack, ranks, flags):
    result = app.solve(f"barycenter in.npy --weights 1,4,2,3 --reg 0.02 --unbalanced 0.3 {flags} "
                       "--tol 1e-8 --save estimates,duals", ranks)
    expected = truth.unbalanced_barycenter(stack.astype(float), COST, .02, .3, WEIGHTS)
    assert np.abs(result["barycenter"].ravel() - expected).sum() < 1e-6 * expected.sum()
    assert np.allclose(result["agents/estimates"], result["barycenter"], 1e-4)
    assert np.allclose(result["weights"] @ np.exp(-result["agents/duals"] / 15).reshape(4, -1), 1)
    assert result["agents/mass"].tolist() == stack.sum((1, 2)).tolist()


def test_unbalanced_is_stable_at_small_reg_and_any_mass(app):
    """Two atoms of masses a and b, a cost c apart, keep sqrt(a b) exp(-c / 2 rho) between them."""
    for a, b, rho in ((1, 4, .5), (1e-30, 3e-30, 2), (2e20, 1e20, .05), (1, 100, 1e5)):
        np.save("in.npy", np.eye(21)[[2, 18]] * [[a], [b]])
        kept = np.sqrt(a * b) * np.exp(-.64 / (2 * rho))
        result = app.solve(f"transport in.npy --select 0,1 --unbalanced {rho}")
        optimum = rho * (a + b - 2 * kept)
        assert result["cost_lower_bound"] <= optimum * (1 + 1e-12) <= result["cost"] * (1 + 2e-12)
        assert result["cost"] <= 1.0102 * optimum and result["stderr"] == ""
        # The barycenter's mass is (Σ w sqrt(mass exp(-cost / rho)))², at the best single point.
        roots = np.sqrt([a, b]) @ np.exp(-truth.grid_cost((21,))[[2, 18]] / rho) ** .5 / 2
        result = app.solve(f"barycenter in.npy --unbalanced {rho} --reg 1e-6")
        assert result["cost_lower_bound"] <= rho * ((a + b) / 2 - roots.max() ** 2) * (1 + 1e-9)
        if rho > .1:
            assert result["barycenter"].sum() == pytest.approx(roots.max() ** 2, 1e-3)


def test_a_large_rho_gives_the_balanced_answer(app, stack):
    np.save("in.npy", stack / stack.sum((1, 2), keepdims=True))
    result = app.solve("barycenter in.npy --reg 0.02 --unbalanced 1e9")
    truth.assert_close(result, truth.barycenter(stack, COST, .02))
    result = app.solve("distances in.npy --unbalanced 1e7", 2)
    optimum = truth.transport(stack[0], stack[1], COST)
    assert result["lower_bounds"][0, 1] <= optimum < 1.01 * result["lower_bounds"][0, 1] * 1.001
    assert result["distances"][0, 1] == pytest.approx(optimum, 1.01e-2)


def test_an_unbalanced_plan_is_the_plain_loops_and_its_bounds_hold(app):
    rng = np.random.RandomState(0)
    a, b, cost = rng.rand(4) * [3, 0, 3, 3], rng.rand(5) * [1, 1, 0, 1, 1], rng.rand(4, 5) + .2
    cost[0, 0] = np.inf
    for name, values in (("a", a), ("b", b), ("c", cost)):
        np.save(name, values)

    def objective(plan):
        plan = plan.reshape(4, 5)
        return (plan * cost.clip(max=99)).sum() + .4 * (
            kl_div(plan.sum(1), a + 1e-300).sum() + kl_div(plan.sum(0), b + 1e-300).sum())
    line = "transport a.npy b.npy --cost c.npy --unbalanced 0.4"
    result = app.solve(line + " --reg 0.05 --tol 1e-9 --save plan")
    with np.errstate(divide="ignore"):
        expected = np.exp(truth.log_scalings(cost, .05, np.log(a), np.log(b), .4 / .45))
    assert np.abs(result["plan"] - expected).sum() < 1e-7
    assert result["cost"] == pytest.approx(objective(expected), 1e-7)
    free = (np.outer(a, b) > 0) & np.isfinite(cost)
    optimum = minimize(lambda x: objective(x * free.ravel()), np.full(20, .1), tol=1e-14,
                       bounds=[(1e-12, 9)] * 20).fun
    result = app.solve(line + " --epsilon 0.01%")
    assert result["cost_lower_bound"] <= optimum == pytest.approx(result["cost"], 1.1e-4)
    f, g = result["potentials/source"], result["potentials/target"]
    assert (f[:, None] + g <= cost + 1e-12).all()
    assert -.4 * (a @ np.expm1(-f / .4) + b[b > 0] @ np.expm1(-g[b > 0] / .4)) == pytest.approx(
        result["cost_lower_bound"], 1e-9)


def test_totals_that_differ_widely_get_a_note(app, stack):
    np.save("wide.npy", stack * np.reshape([1, 1, 9, 1.], (4, 1, 1)))
    np.save("even.npy", stack / stack.sum((1, 2), keepdims=True))
    for line in ("barycenter {}", "transport {} --select 0,2", "distances {}"):
        assert "--unbalanced" in app.solve(line.format("wide.npy"))["stdout"]
        assert "scaled" not in app.solve(line.format("even.npy"))["stdout"]
        assert "scaled" not in app.solve(line.format("wide.npy") + " --unbalanced 1")["stdout"]


@pytest.mark.parametrize("ranks, flags", NETWORKS + [(0, "--graph ring --link-failure 0.2")])
def test_a_debiased_barycenter_is_the_plain_loops(app, stack, ranks, flags):
    result = app.solve(f"barycenter in.npy --weights 1,4,2,3 --reg 0.02 --debias {flags}", ranks)
    truth.assert_close(result, truth.debiased_barycenter(stack, COST, .02, WEIGHTS))


def test_debiasing_converges_past_light_agents(app):
    measures = np.random.RandomState(1).rand(6, 12) ** 4
    np.save("in.npy", measures)
    result = app.solve("barycenter in.npy --debias --reg .01 --graph path --weights 50,1,40,1,1,60")
    assert result["gossip"] > 1
    truth.assert_close(result, truth.debiased_barycenter(measures, truth.grid_cost((12,)), .01,
                                                         [50, 1, 40, 1, 1, 60]))


def test_debiasing_gives_gaussians_their_true_width_and_says_when_it_is_slow(app):
    x = np.linspace(0, 1, 150)
    np.save("in.npy", np.exp(-(x - [[.3], [.7]]) ** 2 / (2 * np.array([[.03], [.06]]) ** 2)))
    result = app.solve("barycenter in.npy --reg 1e-3 --debias --tol 1e-5")
    # For two Gaussians of equal weight the variance s solves Σ sqrt(reg² / 4 + 4 s v) / 2 =
    # sqrt(reg² / 4 + 4 s²).
    s = result["barycenter"] @ (x - .5) ** 2
    assert np.sqrt(2.5e-7 + 4 * s * np.array([.03, .06]) ** 2).mean() == pytest.approx(
        np.sqrt(2.5e-7 + 4 * s * s), 1e-3)
    assert "--reg" in result["warnings"] and app.solve("barycenter in.npy --debias")["stderr"] == ""


def test_clouds_are_debiased_on_their_support(app):
    cloud = np.random.RandomState(1).rand(12, 2)
    np.save("x.npy", cloud)
    np.save("s.npy", np.r_[cloud, cloud[:5] + 1])
    result = app.solve("barycenter x.npy x.npy --points --support s.npy --reg 0.01 --debias")
    assert np.abs(result["barycenter"][:12] - 1 / 12).sum() < 1e-3


def test_the_sinkhorn_divergence_stands_beside_the_cost(app, stack):
    def value(a, b, cost):
        with np.errstate(divide="ignore"):
            plan = np.exp(truth.log_scalings(cost, .05, np.log(a / a.sum()), np.log(b / b.sum())))
        return (plan * cost + .05 * xlogy(plan, plan)).sum()
    a, b = stack[:2].reshape(2, -1).astype(float)
    expected = value(a, b, COST) - (value(a, a, COST) + value(b, b, COST)) / 2
    result = app.solve("transport in.npy --select 0,1 --reg 0.05 --debias")
    assert result["sinkhorn_divergence"] == pytest.approx(expected, 1e-7)
    found = app.solve("distances in.npy --reg 0.05 --debias", 3)["sinkhorn_divergence"]
    assert found[1, 0] == pytest.approx(expected, 1e-7) and not found.diagonal().any()
    # A shift costs its square at any reg, and the cost itself stays exact.
    cloud = np.random.RandomState(2).randn(40, 3)
    np.save("x.npy", cloud)
    np.save("y.npy", cloud + [.3, 0, .4])
    result = app.solve("transport x.npy y.npy --points --debias")
    assert [result["cost"], result["sinkhorn_divergence"]] == pytest.approx([.25, .25], 1e-4)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
def test_a_periodic_axis_takes_the_shorter_way(app, stack, metric):
    gaps = np.abs(truth.grid_points((5, 7), 1)[:, None] - truth.grid_points((5, 7), 1))
    gaps[..., 1] = np.minimum(gaps[..., 1], 7 - gaps[..., 1])
    cost = gaps.sum(2) if metric == "cityblock" else (gaps ** 2).sum(2) ** (
        .5 if metric == "euclidean" else 1)
    line = f"in.npy --periodic 1 --spacing 1 --cost {metric}"
    for ranks in (0, 8):
        result = app.solve(f"barycenter {line} --reg 0.5 --split always", ranks)
        truth.assert_close(result, truth.barycenter(stack, cost, .5))
    assert app.solve(f"transport {line} --select 0,1")["cost"] == pytest.approx(
        truth.transport(stack[0], stack[1], cost), 1e-9)


def test_turning_periodic_inputs_turns_the_result(app):
    x = np.arange(96)
    bumps = (9 - np.abs(x - np.array([[10], [85], [30], [20]]))).clip(0)
    images = np.stack([np.outer(bumps[0], bumps[2]), np.outer(bumps[1], bumps[3])])
    np.save("a.npy", images)
    np.save("b.npy", np.roll(images, (37, 70), (1, 2)))
    first = app.solve("barycenter a.npy --periodic all")
    assert first["barycenter"][[0, -1]].sum() > .15
    turned = np.roll(first["barycenter"], (37, 70), (0, 1))
    truth.assert_close(app.solve("barycenter b.npy --periodic 0,1"), turned)


def test_the_haversine_cost_is_in_kilometres(app):
    np.save("a.npy", [[0, 170], [0, -170.]])
    np.save("s.npy", [[0, 0], [0, 180], [0, 170], [90, 7.]])
    np.save("pole.npy", [[90, 123.]])
    assert app.solve("transport a.npy pole.npy --points --cost haversine")["cost"] == pytest.approx(
        6371 * np.pi / 2, 1e-12)
    np.save("in.npy", [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 0]])
    result = app.solve("barycenter in.npy --support s.npy --cost haversine --epsilon 0.1%")
    assert result["cost"] == pytest.approx(6371 * np.radians(10) / 3, 1e-3)


@pytest.mark.parametrize("line, word", [
    ("barycenter in.npy --debias --unbalanced 1", "exclude"),
    ("barycenter in.npy --debias --block 3", "--block below 100%"),
    ("barycenter in.npy --debias --cost c.npy", "symmetric"),
    ("distances in.npy --debias --cost c.npy", "symmetric"),
    ("barycenter in.npy --unbalanced 1 --compress 8", "compress"),
    ("barycenter in.npy --unbalanced 0", "--unbalanced"),
    ("transport in.npy --select 0,1 --unbalanced 1 --method greenkhorn", "fixed marginals"),
    ("barycenter in.npy --periodic 2", "counted from 0"),
    ("barycenter in.npy --periodic all --cost c.npy", "--periodic"),
    ("transport in.npy --select 0,1 --periodic all --save map", "sparse-plan"),
    ("barycenter in.npy --cost haversine", "--points"),
    ("transport far.npy far.npy --points --cost haversine", "far.npy: point 0 has latitude 120"),
    ("barycenter in.npy --free-support 3", "--points"),
    ("barycenter x.csv x.csv --points --free-support 3 --epsilon 1", "not convex"),
    ("barycenter x.csv x.csv --points --free-support 3 --cost euclidean", "squared"),
    ("barycenter in.npy --standardize", "--points")])
def test_what_a_model_cannot_do_is_refused(app, stack, line, word):
    np.save("c.npy", COST + np.arange(35))
    np.save("far.npy", [[120, 5.]])
    with open("x.csv", "w") as file:
        file.write("lon,lat\n10,5\n20,3\n")
    app.refuses(line, word)


@pytest.mark.parametrize("model", ["in.npy --unbalanced 0.5", "in.npy --debias",
                                   "in.npy --periodic all",
                                   "clouds.npy --points --free-support 25"])
def test_each_model_resumes_to_the_same_bits_and_on_other_ranks_agrees(app, stack, model):
    np.save("clouds.npy", np.random.RandomState(3).randn(4, 60, 2).round(1))
    line = f"barycenter {model} --weights 1,4,2,3 --graph ring"
    whole = app.solve(line, 3)
    app.solve(line + " --max-rounds 3 --checkpoint c.h5", 3, status=3)
    other = app.solve(line + " --resume c.h5", 2)
    truth.assert_agree(other, whole)
    # These clouds have tied costs, so any change of a point would lead to another local optimum.
    assert np.array_equal(other.get("support"), whole.get("support"))
    resumed = app.solve(line + " --resume c.h5", 3)
    for key in whole.keys() & {"barycenter", "support", "rounds", "cost", "cost_lower_bound"}:
        assert np.array_equal(resumed[key], whole[key]), key
    app.refuses("barycenter in.npy --weights 1,4,2,3 --graph ring --resume c.h5", "c.h5")
