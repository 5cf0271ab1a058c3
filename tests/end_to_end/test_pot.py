"""wbary.pot against POT itself, and against independent truth where POT is wrong."""
import inspect

import numpy as np
import ot as pot
import pytest
from scipy.spatial.distance import cdist

import truth
import wbary
import wbary.pot as ot

pytestmark = pytest.mark.filterwarnings("error::wbary.ConvergenceWarning")
TIGHT = dict(numItermax=100000, stopThr=1e-11)
FUNCTIONS = {
    "bregman": "barycenter barycenter_debiased convolutional_barycenter2d sinkhorn sinkhorn2 "
               "convolutional_barycenter2d_debiased empirical_sinkhorn_divergence",
    "lp": "emd emd2 emd_1d emd2_1d wasserstein_1d free_support_barycenter",
    "unbalanced": "sinkhorn_unbalanced sinkhorn_unbalanced2 barycenter_unbalanced",
    "utils": "dist dist0 unif"}


def masses(random, *shape, total=1, zeros=True):
    """Columns with some empty bins."""
    values = random.rand(*shape) + .05
    values[1::4] *= not zeros
    return total * values / values.sum(0)


@pytest.fixture(params=[0, 1, 2])
def random(request):
    return np.random.RandomState(request.param)


def same(ours, theirs, tol=1e-8):
    assert np.shape(ours) == np.shape(theirs)
    assert np.abs(np.subtract(ours, theirs)).sum() <= tol * np.abs(theirs).sum()


def test_each_function_has_pots_place_and_signature():
    def parameters(function):
        return [(each.name, each.kind, each.default)
                for each in inspect.signature(function).parameters.values()
                if each.kind is not each.VAR_KEYWORD]

    for module, names in FUNCTIONS.items():
        for name in names.split():
            ours = getattr(getattr(ot, module), name)
            theirs = parameters(getattr(getattr(pot, module), name))
            assert [each for each in parameters(ours) if each in theirs] == theirs
            assert ours.__doc__ and (not hasattr(pot, name) or getattr(ot, name) is ours)


def test_emd(random):
    a, b, M = masses(random, 9, total=3), masses(random, 13, 3, total=3), random.randn(9, 13)
    plan, log = ot.emd(a, b[:, 0], M, log=True)
    expected, their_log = pot.emd(a, b[:, 0], M, log=True)
    same(plan, expected)
    assert log.keys() == their_log.keys() and log["result_code"] == 1 and log["warning"] is None
    same([log["cost"], 2 * a @ log["u"], 2 * b[:, 0] @ log["v"]], [their_log["cost"]] * 3)
    assert (log["u"][:, None] + log["v"] <= M + 1e-12).all()
    same(ot.emd2(a, b, M), pot.emd2(a, b, M))
    same(ot.emd2([], [], M.tolist()), pot.emd2([], [], M))
    same(ot.emd2(a, b, M, return_matrix=True)[2][1]["G"], pot.emd(a, b[:, 2].copy(), M))


@pytest.mark.parametrize("metric, p", [("sqeuclidean", 1), ("euclidean", 1), ("minkowski", 3)])
def test_on_a_line(random, metric, p):
    problem = (random.randn(9), random.randn(13, 1), masses(random, 9, total=2),
               masses(random, 13, total=2), metric, p)
    same(ot.emd_1d(*problem), pot.emd_1d(*problem))
    same(ot.emd_1d(*problem, dense=False).toarray(), pot.emd_1d(*problem))
    same(ot.emd2_1d(*problem), pot.emd2_1d(*problem))
    same(ot.emd2_1d(*problem, log=True)[1]["G"], pot.emd_1d(*problem))
    samples = random.randn(9, 4), random.randn(13, 4), masses(random, 9), masses(random, 13, 4), p
    same(ot.wasserstein_1d(*samples), pot.wasserstein_1d(*samples))
    same(ot.wasserstein_1d(problem[0], samples[1][:, 0]),
         pot.wasserstein_1d(problem[0], samples[1][:, 0]))


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_sinkhorn(random):
    a, b, M = masses(random, 9, total=3), masses(random, 13, 3, total=3), random.rand(9, 13)
    plan, log = ot.sinkhorn(a, b[:, 0], M, .05, log=True)
    expected, their_log = pot.sinkhorn(a, b[:, 0], M, .05, "sinkhorn_log", log=True, **TIGHT)
    same(plan, expected)
    same(log["u"][:, None] * np.exp(-M / .05) * log["v"], expected)
    assert log.keys() >= their_log.keys() and log["err"][-1] <= 1e-9
    same(ot.sinkhorn2(a, b[:, 0], M, .05, "sinkhorn_log"), (expected * M).sum())
    for solve in (ot.sinkhorn, ot.sinkhorn2):
        costs, log = solve(a, b, M, .05, log=True)
        same(costs, pot.sinkhorn2(a, b, M, .05, "sinkhorn_log", **TIGHT))
        same(np.einsum("ik,ij,jk->k", log["u"], M * np.exp(-M / .05), log["v"]), costs)


@pytest.mark.parametrize("shape, spacing", [((50,), 1), ((6, 9), (2, .7)), ((4, 3, 5), (1, 2, 1))])
@pytest.mark.parametrize("flaw", [0, 1e-3])
def test_a_matrix_that_is_a_grid_or_nearly(random, shape, spacing, flaw):
    M = truth.grid_cost(shape, spacing)
    M /= M.max()
    M[-7, -9] += flaw
    a, b = masses(random, len(M), 2, zeros=False).T
    same(ot.sinkhorn(a, b, M, .02), pot.sinkhorn(a, b, M, .02, **TIGHT))
    same(ot.emd2(a, b, M), truth.transport(a, b, M))


@pytest.mark.filterwarnings("ignore:divide by zero")
def test_unbalanced(random):
    a, b, M = masses(random, 9, total=3), masses(random, 13, 3) * [1, 2, 5], random.rand(9, 13)
    plan, log = ot.sinkhorn_unbalanced(a, b[:, 0], M, .05, .7, reg_type="entropy",
                                       log=True, **TIGHT)
    expected, their_log = pot.sinkhorn_unbalanced(a, b[:, 0], M, .05, .7, reg_type="entropy",
                                                  log=True, **TIGHT)
    same(plan, expected)
    same(np.exp(log["logu"]), np.exp(their_log["logu"]))
    assert log.keys() >= their_log.keys()
    same(ot.sinkhorn_unbalanced2(a, b, M, .05, .7, **TIGHT),
         pot.sinkhorn_unbalanced2(a, b, M, .05, .7, **TIGHT))
    same(ot.sinkhorn_unbalanced2(a, b[:, 0], M, .05, .7, reg_type="entropy", **TIGHT),
         (expected * M).sum())
    problem = b, random.rand(13, 13), .05, .7, "sinkhorn", np.array([.2, .3, .5])
    same(ot.barycenter_unbalanced(*problem, **TIGHT), pot.barycenter_unbalanced(*problem, **TIGHT))


@pytest.mark.parametrize("metric", ["sqeuclidean", "cityblock", "cosine"])
def test_the_divergence_of_samples(random, metric):
    problem = random.randn(9, 3), random.randn(13, 3) + 1, 2., masses(random, 9, zeros=False), None
    value, log = ot.empirical_sinkhorn_divergence(*problem, metric, log=True)
    expected, their_log = pot.bregman.empirical_sinkhorn_divergence(*problem, metric, log=True)
    same(value, expected, 1e-7)
    assert log.keys() == their_log.keys()


def test_barycenters(random):
    A, M, weights = masses(random, 12, 3, total=2), truth.grid_cost((12,)), np.array([.7, 0, .3])
    mean, log = ot.barycenter(A, M, .02, weights, log=True, **TIGHT)
    same(mean, pot.barycenter(A, M, .02, weights, "sinkhorn_log", **TIGHT))
    assert log["err"][-1] <= 1e-11 and log["niter"] > 0
    same(ot.barycenter_debiased(A, M, .006, weights, **TIGHT),
         pot.bregman.barycenter_debiased(A, M, .006, weights, **TIGHT), 1e-6)
    images = masses(random, 35, 3, total=2).T.reshape(3, 5, 7)
    for name in ("convolutional_barycenter2d", "convolutional_barycenter2d_debiased"):
        same(getattr(ot, name)(images, .02, weights, stabThr=0, **TIGHT),
             getattr(pot.bregman, name)(images, .02, weights, stabThr=0, **TIGHT), 1e-6)


def test_debiasing_takes_distances_that_are_symmetric_but_for_rounding(random):
    """On two of these, undamped momentum also circles for ever."""
    A, x = masses(random, 12, 3, zeros=False), random.rand(12, 2)
    M = pot.dist(x, x.copy())
    assert (M != M.T).any()
    expected = truth.debiased_barycenter(A.T, cdist(x, x, "sqeuclidean"), .003, [1] * 3, 80000)
    same(ot.barycenter_debiased(A, M, .003, **TIGHT), expected, 1e-4)
    same(wbary.barycenter(A.T, cost=M, reg=.003, debias=True, tol=1e-11).barycenter, expected, 1e-4)


def test_free_support(random):
    clouds = [random.randn(count, 2) for count in (9, 13, 20)]
    problem = (clouds, [masses(random, len(cloud)) for cloud in clouds], random.randn(7, 2),
               masses(random, 7, zeros=False), np.array([.2, .3, .5]))
    points, log = ot.free_support_barycenter(*problem, log=True)
    expected, their_log = pot.lp.free_support_barycenter(*problem, log=True)
    same(points, expected)
    same(log["displacement_square_norms"], their_log["displacement_square_norms"])


@pytest.mark.parametrize("axes", [2, 40])
def test_dist_and_unif(random, axes):
    x, y = random.randn(30, axes), random.randn(50, axes)
    for options in ({}, dict(metric="euclidean"), dict(metric="minkowski", p=3)):
        same(ot.dist(x, y, **options), pot.dist(x, y, **options), 1e-13)
    w = random.rand(axes)
    same(ot.dist(x, y, "cityblock", w=w), abs(x[:, None] - y) @ w, 1e-13)
    same(ot.dist(x + 1e6), cdist(x, x, "sqeuclidean"))
    assert not ot.dist(x).diagonal().any()
    same(ot.unif(7), pot.unif(7))
    same(ot.utils.dist0(5), pot.utils.dist0(5))


def test_single_precision_comes_back_so(random):
    a, b = (random.multinomial(256, ot.unif(12), 2) / 256).astype("f4")
    M, A = truth.grid_cost((12,)).astype("f4"), np.stack([a, b], 1)
    untied = random.rand(2, 12).astype("f4")
    for name, arguments in (("emd", (a, b, M)), ("emd2", (a, b, M)), ("dist", (A,)),
                            ("sinkhorn", (a, b, M, .1)), ("sinkhorn2", (a, b, M, .1)),
                            ("barycenter", (A, M, .1)), ("emd_1d", untied), ("unif", (3, a)),
                            ("sinkhorn_unbalanced", (a, A, M, .1, 1)), ("wasserstein_1d", (a, b))):
        ours = getattr(ot, name)(*arguments)
        assert ours.dtype == np.float32
        same(ours, getattr(pot, name)(*(np.array(each, float) if np.ndim(each) else each
                                        for each in arguments)), 1e-3)


def test_where_pot_is_wrong(random):
    A, M = masses(random, 9, 3), random.rand(9, 13)
    same(ot.barycenter(A, M, .05, [1, 2, 7], **TIGHT), truth.barycenter(A.T, M, .05, [1, 2, 7]))
    a, b = A[:, 0], masses(random, 13)
    same(ot.sinkhorn2(a, b, M + 5, 1e-4), truth.transport(a, b, M + 5), 1e-5)
    assert ot.emd([1, 2], [2, 1], [[0, 1], [1, 0]]).tolist() == [[1, 0], [1, 1]]


def test_a_limit_that_is_given_holds(random):
    M = random.rand(40, 40)
    for solve in (lambda: ot.sinkhorn2([], [], M, 1e-3, numItermax=3),
                  lambda: ot.barycenter(M, M, 1e-3, numItermax=3),
                  lambda: ot.emd2([], [], random.rand(400, 400), numItermax=1)):
        with pytest.warns(wbary.ConvergenceWarning) as warned:
            solve()
        assert warned[0].filename == __file__
    assert ot.sinkhorn([], [], M, 1e-3, numItermax=3, warn=False, log=True)[1]["niter"] == 3


@pytest.mark.parametrize("call, words", [
    (lambda M: ot.sinkhorn([], [], M, 1, warmstart=(1, 1)), "warmstart"),
    (lambda M: ot.sinkhorn([], [], M, 1, tau=5), "tau"),
    (lambda M: ot.sinkhorn_unbalanced([], [], M, 1, (1, 0)), "one positive number or two"),
    (lambda M: ot.sinkhorn_unbalanced([], [], M, 1, 1, reg_type="l2"), "kl or entropy"),
    pytest.param(lambda M: ot.solve(M, reg=1, reg_type="L2"), "no POT that has it",
                 marks=pytest.mark.skipif(hasattr(pot, "solve"), reason="this POT has it")),
    (lambda M: ot.sinkhorn([], [], M, 1, "newton"), "newton"),
    (lambda M: ot.sinkhorn([1, 1, 1], [], M, 1), "sum to 3 and 1"),
    (lambda M: ot.sinkhorn([], [], M, -1), "reg"),
    (lambda M: ot.emd([1], [], M), "3 bins"), (lambda M: ot.emd([2, -1, 0], [], M), "negative"),
    (lambda M: ot.emd2([], [], M * np.nan), "NaN|nan"), (lambda M: ot.dist(M, p=1), "minkowski"),
    (lambda M: ot.dist(M, M[:, 1:]), "shapes"), (lambda M: ot.emd_1d(M, M), "points"),
    (lambda M: ot.emd2_1d(M[0], M[1], metric="minkowski", p=.5), "from 1 on"),
    (lambda M: ot.wasserstein_1d(M[0], M[1], require_sort=False), "not sorted"),
    (lambda M: ot.barycenter(M, M[1:], 1), "2 rows"),
    (lambda M: ot.barycenter_unbalanced(M, M, 1, (1, 2)), "one finite number"),
    (lambda M: ot.convolutional_barycenter2d(M[None], 1, stabThr=1e-9), "stabThr")])
def test_what_cannot_be_honoured_raises(call, words):
    with pytest.raises((wbary.InputError, TypeError), match=words):
        call(np.eye(3))
