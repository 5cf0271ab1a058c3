"""What later versions of POT add, against linear programs and plain iterations."""
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from scipy.special import kl_div

import truth
import wbary
import wbary.pot as ot
from wbary.pot import _installed, solvers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
INF = float("inf")


@pytest.fixture(params=[0, 1, 2])
def random(request):
    return np.random.RandomState(request.param)


def masses(random, *counts):
    return [mass / mass.sum() for mass in (random.rand(count) + .05 for count in counts)]


def scaled(a, b, kernel, reg, penalties):
    """The plan and the log-scalings, by the plain iteration."""
    powers = [1 / (1 + reg / each) for each in penalties]
    v = np.ones(len(b))
    for _ in range(5000):
        u = (a / (kernel @ v)) ** powers[0]
        v = (b / (kernel.T @ u)) ** powers[1]
    return u[:, None] * kernel * v, np.log(u), np.log(v)


@pytest.mark.parametrize("kind", [sparse.coo_matrix, sparse.csr_matrix, sparse.csc_array])
def test_a_sparse_matrix_forbids_what_it_lacks(random, kind):
    a, b = masses(random, 14, 19)
    a[3], a[4] = 0, a[3] + a[4]
    allowed = (random.rand(14, 19) < .15) | (ot.emd(a, b, random.rand(14, 19)) > 0)
    costs = random.randint(-1, 9, allowed.shape).astype(float)  # Stored zeros are moves too.
    M = kind((costs[allowed], np.nonzero(allowed)), allowed.shape)
    plan, log = ot.emd(2 * a, 2 * b, M, log=True)
    best = 2 * truth.transport(a, b, np.where(allowed, costs, 1e4))
    assert sparse.issparse(plan) and not plan.toarray()[~allowed].any()
    assert np.allclose(plan.toarray().sum(1), 2 * a) and np.allclose(plan.toarray().sum(0), 2 * b)
    assert np.allclose([log["cost"], (plan.toarray() * costs).sum(), 2 * ot.emd2(a, b, M),
                        2 * (a @ log["u"] + b @ log["v"]), 2 * ot.solve(M, a, b).value,
                        2 * ot.emd2(a, b, M, potentials_init=(log["u"], log["v"]))], best)
    assert (log["u"][:, None] + log["v"] <= costs + 1e-9)[allowed].all()
    assert ot.sinkhorn(a, b, M, 1., stopThr=1e-7)[~allowed].sum() < 1e-6


def test_a_sparse_matrix_is_never_formed_and_may_need_a_long_chain():
    steps = np.arange(1000)  # The cheap arcs lead nowhere, as only the last row shows.
    M = sparse.coo_matrix((np.r_[np.ones(1000), np.zeros(999)],
                           (np.r_[steps, steps[:-1]], np.r_[steps, steps[1:]])))
    assert ot.emd2([], [], M) == pytest.approx(1)
    assert ot.emd2([], [], 3 * sparse.eye(200000)) == pytest.approx(3)  # Whole, it takes 320 GB.
    with pytest.raises(wbary.InputError, match="no plan is feasible: 50% .* row 1"):
        ot.emd([], [], sparse.coo_matrix(([1., 1], ([0, 0], [0, 1])), (2, 2)))


@pytest.mark.parametrize("kind", [np.array, sparse.coo_matrix])
def test_the_lightest_bins_keep_their_rows(kind):
    x = np.arange(100.)
    a, b = (np.exp(-(x - centre) ** 2 / 30) for centre in (20, 70))
    a, b = a / a.sum(), b / b.sum()
    plan = ot.emd(a, b, kind(1 + (x[:, None] - x) ** 2))
    plan = plan.toarray() if sparse.issparse(plan) else plan
    assert a.min() < 1e-80
    assert np.allclose(plan.sum(1), a, 1e-2, 0) and np.allclose(plan.sum(0), b, 1e-2, 0)


def test_none_and_unchecked_totals(random):
    M = random.rand(5, 7)
    cost = truth.transport(ot.unif(5), ot.unif(7), M)
    assert ot.emd2(None, None, M, None) == pytest.approx(cost)
    assert (ot.emd(None, np.ones(7), M, check_marginals=False) * M).sum() == pytest.approx(cost)
    assert ot.sinkhorn(None, None, M, .1).sum(0) == pytest.approx(ot.unif(7))


@pytest.mark.parametrize("penalties", [(.7, .7), (.3, 2), (2, .3), (INF, .5), (.5, INF)])
@pytest.mark.parametrize("reference", ["entropy", "kl", "given"])
def test_each_entropy_under_each_pair_of_penalties(random, penalties, reference):
    a, b, M = 3 * random.rand(9), random.rand(13), random.rand(9, 13)
    c = {"entropy": np.ones_like(M), "kl": np.outer(a, b), "given": random.rand(9, 13)}[reference]
    expected, f, g = scaled(a, b, c * np.exp(-M / .05), .05, penalties)
    options = dict(stopThr=1e-11, **({"c": c} if reference == "given" else {"reg_type": reference}))
    plan, log = ot.sinkhorn_unbalanced(a, b, M, .05, penalties, log=True, **options)
    assert np.allclose(plan, expected, 1e-7, 1e-12)
    assert np.allclose(log["logu"], f) and np.allclose(log["logv"], g)
    total = (expected * M).sum() + .05 * kl_div(expected, c).sum() + sum(
        weight * kl_div(sums, mass).sum() for weight, sums, mass
        in zip(penalties, (expected.sum(1), expected.sum(0)), (a, b)) if weight < INF)
    found = ot.sinkhorn_unbalanced2(a, b, M, .05, penalties, returnCost="total", **options)
    assert np.shape(found) == () and found == pytest.approx(total)
    again = ot.sinkhorn_unbalanced(a, b, M, .05, penalties, log=True, warmstart=(f, g), **options)
    assert again[1]["niter"] <= 1 < log["niter"]


@pytest.mark.parametrize("penalties", [(INF, .1), (.1, INF), (5, .01)])
def test_unlike_penalties_at_a_small_reg_meet_their_conditions(random, penalties):
    (a, b), M = masses(random, 40, 60), cdist(random.rand(40, 2), random.rand(60, 2)) ** 2
    plan, log = ot.sinkhorn_unbalanced(a, 2 * b, M, 2e-4, penalties, reg_type="entropy", log=True)
    assert np.allclose(plan, np.exp(log["logu"][:, None] + log["logv"] - M / 2e-4))
    for sums, mass, scaling, weight in zip((plan.sum(1), plan.sum(0)), (a, 2 * b),
                                           (log["logu"], log["logv"]), penalties):
        assert np.abs(sums - mass * np.exp(-2e-4 / weight * scaling)).sum() < 1e-3


def test_unbalanced_entropy_is_relative_to_the_masses_by_default():
    # With one bin a side and no cost, P minimizes KL(P | ab) + KL(P | a) + KL(P | b).
    problem = [2.], [8.], np.zeros((1, 1)), 1, 1
    assert ot.sinkhorn_unbalanced(*problem, stopThr=1e-12) == pytest.approx(16 ** (2 / 3))
    assert ot.sinkhorn_unbalanced(*problem, "sinkhorn", "entropy") == pytest.approx(16 ** (1 / 3))
    assert np.shape(ot.sinkhorn_unbalanced2(*problem)) == ()


def test_weights_that_pot_ignores_warn(monkeypatch):
    M = 1 - np.eye(2)
    monkeypatch.setattr(_installed, "version", lambda: (0, 9, 7))
    with pytest.warns(wbary.AccuracyWarning, match="POT ignores"):
        assert ot.dist(M, w=[2, 3])[0, 1] == 5


def test_a_warm_start_saves_rounds_and_a_bad_one_does_no_harm(random):
    (a, b), M = masses(random, 50, 50), cdist(random.rand(50, 2), random.rand(50, 2)) ** 2
    plan, log = ot.sinkhorn(a, b, M, 2e-3, log=True)
    warm = ot.sinkhorn(a, b, M, 2e-3, log=True, warmstart=(log["log_u"], log["log_v"]))
    assert warm[1]["niter"] == 0 < log["niter"]
    for start in (1e3 * random.randn(50), np.full(50, INF)):
        assert np.allclose(ot.sinkhorn(a, b, M, 2e-3, warmstart=(start, start)), plan, 0, 1e-8)
    for pair in ((a, b), (ot.unif(50), ot.unif(50))):
        exact = ot.emd(*pair, M, log=True)[1]
        for noise in (0, 1e-3, 3e-2, 1e9):
            start = exact["u"], exact["v"] + noise * random.randn(50)
            assert ot.emd2(*pair, M, potentials_init=start) == pytest.approx(exact["cost"], 1e-12)


def test_solve_has_each_models_value(random):
    (a, b), M = masses(random, 9, 13), random.rand(9, 13)
    exact = ot.solve(M, a, b)
    assert exact.value == pytest.approx(truth.transport(a, b, M)) and exact.status == "Converged"
    assert np.allclose(exact.marginal_a, a) and exact.sparse_plan.nnz <= 21
    plan = scaled(a, b, np.exp(-M / .05), .05, (INF, INF))[0]
    for kind, reference in (("KL", np.outer(a, b)), ("entropy", 1)):
        found = ot.solve(M, a, b, .05, reg_type=kind)
        assert np.allclose(found.plan, plan) and np.isclose(found.value_linear, (plan * M).sum())
        assert found.value == pytest.approx((plan * (M + .05 * np.log(plan / reference))).sum())
        assert np.allclose(np.exp(found.potential_a[:, None] + found.potential_b - M / .05), plan)
    soft = scaled(a, b, np.outer(a, b) * np.exp(-M / .05), .05, (.4, .4))[0]
    assert np.allclose(ot.solve(M, a, b, .05, unbalanced=.4).plan, soft)
    one = ot.solve([[.3]], [2.], [8.], unbalanced=.5)  # Its mass is sqrt(a b) exp(-C / 2 rho).
    assert one.plan[0, 0] == pytest.approx(4 * np.exp(-.3))
    assert one.value == pytest.approx(.5 * (10 - 2 * one.plan[0, 0]))


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock"])
@pytest.mark.parametrize("reg", [None, .05])
def test_large_samples_are_solved_without_their_matrix(random, metric, reg, monkeypatch):
    x, y, (a, b) = random.rand(30, 3), random.rand(40, 3), masses(random, 30, 40)
    whole = ot.solve(cdist(x, y, metric), a, b, reg)
    monkeypatch.setattr(solvers, "LARGEST_MATRIX", 100)
    monkeypatch.setattr(solvers, "dist", None)
    found = ot.solve_sample(x, y, a, b, metric, reg)
    assert np.allclose([found.value, found.value_linear], [whole.value, whole.value_linear])
    assert np.allclose(found.marginal_a, a) and np.allclose(found.marginal_b, b)
    assert np.isclose((found.plan * cdist(x, y, metric)).sum(), whole.value_linear)
    assert reg is None or np.allclose(found.lazy_plan[2, 3:9], whole.plan[2:3, 3:9])


def test_other_names_are_pots_and_without_it_the_error_says_so():
    import ot as pot
    from wbary.pot.datasets import make_1D_gauss
    assert make_1D_gauss is pot.datasets.make_1D_gauss and ot.gromov is pot.gromov
    assert ot.bregman.greenkhorn is pot.bregman.greenkhorn and ot.plot.plot1D_mat
    assert not hasattr(ot, "no_such_name")
    done = subprocess.run([sys.executable, "-c", """if True:
        import sys, wbary.pot as ot
        assert not {"ot", "torch", "scipy"} & set(sys.modules)
        sys.modules["ot"] = None
        ot.datasets"""], capture_output=True, text=True)
    assert "wbary has no ot.datasets, and POT" in done.stderr
