"""Inputs whose answers have a closed form, and on which a plain solve goes wrong."""
import csv
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import truth
import wbary
import wbary.pot as ot

pytestmark = pytest.mark.filterwarnings("ignore::wbary.AccuracyWarning")


def assignment(cost):
    return cost[linear_sum_assignment(cost)].mean()


@pytest.mark.parametrize("shape", [(1, 1), (150, 1), (1, 150)])
def test_offsets_change_no_plan(shape):
    rng = np.random.RandomState(0)
    cost, ones = rng.randint(0, 60, (150, 150)) * 1., np.ones(150) / 150
    shifted = cost + 1e10 * rng.randint(1, 9, shape)
    assert (ot.emd(ones, ones, shifted) * cost).sum() == pytest.approx(assignment(cost), 1e-12)
    assert np.abs(ot.sinkhorn(ones, ones, shifted, 2) - ot.sinkhorn(ones, ones, cost,
                                                                    2)).sum() < 1e-8


def test_clouds_far_apart_have_the_plan_of_near_ones():
    x, y = np.random.RandomState(1).randint(0, 1000, (2, 60, 3))
    plan = wbary.transport(x, y + 10 ** 11, points=True, save="plan").plan
    cost = cdist(x, y, "sqeuclidean")
    assert (plan * cost).sum() == pytest.approx(assignment(cost), 1e-12)


def test_a_huge_cost_that_no_mass_pays_is_not_in_sinkhorn2():
    cost = np.array([[1, 1e13], [1e13, 2]])
    assert ot.sinkhorn2([], [], cost, .1) == pytest.approx(1.5, 1e-8)


@pytest.mark.parametrize("shape, rho, unit",
                         [((28, 28), 1e-3, 1), ((200,), 1e-3, 1), ((9, 9), 10, 1e9)])
def test_the_default_reg_keeps_an_unbalanced_mass(shape, rho, unit):
    a = np.exp(-((truth.grid_points(shape) - .5) ** 2).sum(1) / .02).reshape(shape)
    a *= unit / a.sum()
    result = wbary.barycenter([a, 4 * a], unbalanced=rho)
    assert result.barycenter.sum() == pytest.approx(2.25 * unit, .01) and result.warnings == []
    plan = wbary.transport(a, 4 * a, unbalanced=rho, save="plan").plan
    assert plan.sum() == pytest.approx(2 * unit, .01)


def test_a_mass_that_epsilon_does_not_settle_is_said():
    far = np.array([[30, 40.], [40, 30]])
    result = wbary.barycenter(np.eye(2), cost=far, unbalanced=.5)
    assert "the barycenter's mass" in result.warnings[0] and "`unbalanced`" in result.warnings[0]


@pytest.mark.parametrize("count", [20, 300])
def test_unbalanced_clouds_that_nearly_coincide(count):
    x = np.random.RandomState(2).randn(count, 2)
    result = wbary.transport(x, x + 1e-5, points=True, unbalanced=1)
    assert result.cost == pytest.approx(count * 2e-10, .0101) and result.warnings == []


def test_negative_costs_have_bounds_or_a_refusal():
    for rho in (1, 1e-2):
        optimum = -2 * rho * np.expm1(.5 / rho)
        for keywords in ({}, {"reg": rho / 10}, {"reg": 5}):
            result = wbary.transport([1.], [1.], cost=[[-1.]], unbalanced=rho, **keywords)
            assert result.cost_lower_bound <= optimum * (1 - 1e-13) and optimum <= result.cost
    assert wbary.transport([1.], [1.], cost=[[-1.]], unbalanced=1e-4,
                           reg=1).cost_lower_bound == -np.inf
    for solve in (lambda **kw: wbary.transport([1.], [1.], **kw),
                  lambda **kw: wbary.barycenter(np.ones((2, 1)), **kw)):
        with pytest.raises(wbary.InputError, match="must be at least") as refusal:
            solve(cost=[[-1.]], unbalanced=1e-3)
        rho = float(re.search(r"at least ([\d.e-]+),", str(refusal.value))[1])
        assert solve(cost=[[-1.]], unbalanced=rho).converged


@pytest.mark.parametrize("ranks, flags", [(0, ""), (3, "--graph ring"), (6, "--split always")])
def test_an_empty_measure_is_valid_when_unbalanced(app, stack, ranks, flags):
    np.save("in.npy", [stack[0], 0 * stack[0], 4. * stack[0]])
    result = app.solve(f"barycenter in.npy --unbalanced 0.1 {flags}", ranks)
    # The mass is the square of the mean of the masses' roots.
    assert result["barycenter"].sum() == pytest.approx(stack[0].sum(), .01)
    assert result["agents/cost"][1] == pytest.approx(.1 * result["barycenter"].sum(), 1e-9)
    app.refuses("barycenter in.npy", "empty", ranks=ranks)


def test_the_only_plan_from_an_empty_measure_is_empty(app):
    np.save("in.npy", [[0, 0.], [1, 2]])
    result = app.solve("transport in.npy --select 0,1 --unbalanced 2 --save plan,sparse-plan,map")
    assert result["cost"] == pytest.approx(6) and not result["plan"].any()
    assert result["sparse_plan/mass"].size == 0
    assert np.allclose(app.solve("distances in.npy --unbalanced 2", 2)["distances"],
                       [[0, 6], [6, 0]])
    assert not ot.sinkhorn_unbalanced([0, 0.], [1, 2.], 1 - np.eye(2), .1, 1).any()


@pytest.mark.parametrize("size", [1e-3, 1e-5, 1e-7])
def test_the_divergence_of_a_small_shift_is_its_square(size):
    x = np.random.RandomState(3).randn(50, 2)
    result = wbary.transport(x, x + size, points=True, debias=True)
    assert result.sinkhorn_divergence == pytest.approx(2 * size ** 2,
                                                       1e-6) and result.warnings == []


def test_a_default_divergence_far_from_the_cost_is_said(stack):
    for solve in (lambda **kw: wbary.transport(*stack[:2], **kw),
                  lambda **kw: wbary.distances(stack, **kw)):
        assert "divergence" in solve(debias=True).warnings[0]
        assert solve(debias=True, reg=.1).warnings == []


@pytest.mark.parametrize("seed, dimension", [(1, 1), (3, 1), (15, 1), (2, 2)])
def test_debiased_samples_converge(seed, dimension):
    clouds = np.random.RandomState(seed).randn(2, 100, dimension)
    result = wbary.barycenter(clouds, points=True, debias=True, max_rounds=5000)
    assert result.converged
    assert np.allclose(result["/coordinates/mean"], clouds.mean((0, 1)), 0, .01)


@pytest.mark.parametrize("copies", [1, 2, 3])
def test_a_weighted_cloud_is_its_own_barycenter(app, copies):
    rng = np.random.RandomState(4)
    cloud = np.c_[rng.randn(50, 4), rng.lognormal(0, 2, 50)]
    np.save("x.npy", cloud)
    result = app.solve(f"barycenter {'x.npy ' * copies} --points --mass-column 4 --export q.csv", 2)
    header, *rows = csv.reader(Path("q.csv").read_text().splitlines())
    found = np.array(sorted(map(list, np.array(rows, float))))
    assert np.allclose(found, cloud[cloud[:, 0].argsort()] / [1, 1, 1, 1, cloud[:, 4].sum()], 0,
                       1e-13)
    assert header[-1] == "mass" and result["cost"] < 1e-25


@pytest.mark.parametrize("sizes, keywords",
                         [((90, 90), {}), ((90, 90), {"free_support": 90}), ((12, 7), {})])
def test_two_clouds_with_repeats_meet_along_their_optimal_plan(sizes, keywords):
    rng = np.random.RandomState(5)
    x, y = rng.randint(0, 2, (sizes[0], 6)), rng.randint(0, 3, (sizes[1], 6))
    optimum = truth.transport(np.ones(len(x)), np.ones(len(y)), cdist(x, y, "sqeuclidean")) / 4
    result = wbary.barycenter([x, y], points=True, **keywords)
    assert [result.cost_lower_bound, result.cost] == pytest.approx([optimum] * 2, 1e-9)


def test_two_clouds_given_twice_come_near_their_optimal_plan():
    rng = np.random.RandomState(5)
    x, y = rng.randint(0, 2, (90, 6)), rng.randint(0, 3, (90, 6))
    optimum = truth.transport(np.ones(90), np.ones(90), cdist(x, y, "sqeuclidean")) / 4
    assert wbary.barycenter([x, x, y, y], points=True).cost < 1.03 * optimum


@pytest.mark.parametrize("twice", [False, True])
def test_the_advice_about_a_blurred_cost_works(app, stack, twice):
    np.save("in.npy", stack[[0, 0 if twice else 1]])
    # The barycenter has other points than the measures, so its blur stays.
    np.save("c.npy", truth.grid_cost((5, 7))[:, [*range(35), 0]])
    line = "barycenter in.npy --cost c.npy"
    advice = re.search(r"--epsilon \S+", app.solve(line)["warnings"])[0]
    assert advice.endswith("%") != twice
    assert app.solve(f"{line} {advice}")["warnings"] == ""


def test_the_advice_about_an_unreachable_epsilon_works(app, stack):
    warnings = app.solve("barycenter in.npy --epsilon 1e-30", status=3)["warnings"]
    assert app.solve("barycenter in.npy " + re.search(r"--epsilon \S+",
                                                      warnings)[0])["warnings"] == ""


PAIR, MEAN = "transport in.npy --select 0,1", "barycenter in.npy --reg 0.05"


@pytest.mark.parametrize("line, flag", [
    (f"{PAIR} --method exact", "--reg 1"), (f"{PAIR} --method exact", "--tol 1e-6"),
    ("distances in.npy --method exact", "--max-rounds 5"), (f"{PAIR} --method exact", "--block 3"),
    (f"{PAIR} --reg 1 --method sinkhorn", "--steps scaled"), (PAIR, "--seed 4"),
    (f"{PAIR} --epsilon 0.01", "--tol 1e-3"), (PAIR, "--header yes"), (PAIR, "--decimal comma"),
    (f"{MEAN} --debias", "--steps auto"), (f"{MEAN} --method ibp", "--steps auto"),
    (f"{MEAN} --frames 3", "--graph ring"), (f"{MEAN} --frames 3", "--compress 8"),
    (f"{MEAN} --graph complete", "--gossip 3"), (MEAN, "--split always"), (MEAN, "--units input"),
    (f"{MEAN} --select 0", "--graph ring"), (MEAN, "--seed 1"),
    ("barycenter in.npy --points", "--check-every 5"),
    ("barycenter in.npy --points", "--negative abs")])
def test_a_flag_without_effect_is_named(app, stack, line, flag):
    result = app.solve(f"{line} {flag} --quiet")
    for text in (result["warnings"], result["stderr"]):
        assert f"{flag.split()[0]} has no effect" in text
    Path("out.h5").unlink()
    assert "no effect" not in app.solve(line)["warnings"]
    Path("out.h5").rename("first.h5")
    assert "no effect" not in app.solve(f"{line.split()[0]} --config first.h5")["warnings"]


def test_flags_that_take_effect_are_not_named(app, stack):
    for line in (f"{MEAN} --graph ring --gossip 2 --compress 8 --steps auto --tol 1e-5",
                 f"{MEAN} --method apdrcd --block 50% --seed 3",
                 f"{PAIR} --method exact --debias --reg 1 --tol 1e-7"):
        assert app.solve(line)["warnings"] == ""


def test_a_divergence_pays_for_a_trace_of_mass_that_must_cross_a_gap():
    trace, gap, reg = 1e-10, 6e4, 6
    found = wbary.transport([.5 + trace, .5 - trace], [.5, .5], cost=[[0, gap], [gap, 0]],
                            debias=True, reg=reg).sinkhorn_divergence
    assert found == pytest.approx(trace * (gap + reg * (np.log(2 * trace) - 1)), 1e-4)


def test_forbidden_moves_stay_forbidden_when_only_offsets_are_left():
    cost = np.array([[1e9, np.inf], [np.inf, 7e9]])
    assert np.allclose(wbary.barycenter([[1, 3], [1, 3]], cost=cost, reg=1e7).barycenter,
                       [.25, .75], 0, 1e-12)
    with pytest.raises(wbary.InputError, match="no barycenter is feasible"):
        wbary.barycenter([[1, 1]], cost=[[np.inf], [-1e7]], reg=4e6)
