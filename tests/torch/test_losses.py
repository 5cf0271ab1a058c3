"""The gradients of pairs, against finite differences and against unrolled iterations."""
import numpy as np
import ot as pot
import pytest
import torch

import wbary.pot as ot

pytestmark = pytest.mark.filterwarnings("error::wbary.ConvergenceWarning")
TIGHT = dict(stopThr=1e-12)
INF = float("inf")


def leaves(*shapes, seed=0):
    random = np.random.RandomState(seed)
    return [torch.tensor(random.rand(*shape) + .1, requires_grad=True) for shape in shapes]


def unrolled(a, b, M, reg, rounds):
    v = torch.ones_like(b)
    kernel = torch.exp(-M / reg)
    for _ in range(rounds):
        u = a / (kernel @ v)
        v = b / (kernel.T @ u)
    return (u[:, None] * kernel * v * M).sum()


def sparse(M):
    kept = (torch.arange(M.numel()).reshape(M.shape) % 7 > 0).nonzero().T
    return torch.sparse_coo_tensor(kept, M[kept[0], kept[1]], M.shape)


def both(result):
    return result.value, result.value_linear


def tight(function, *arguments, **options):
    return both(function(*arguments, tol=1e-12, **options))


BALANCED = {
    "emd2": lambda x, y, a, b: ot.emd2(a, b, ot.dist(x, y)),
    "emd2 of columns": lambda x, y, a, b: sum(ot.emd2(a, torch.stack([b, b.flip(0)], 1),
                                                      ot.dist(x, y, "euclidean"))),
    "sparse": lambda x, y, a, b: ot.emd2(a, b, sparse(ot.dist(x, y))),
    "plan": lambda x, y, a, b: ot.sinkhorn(a, b, ot.dist(x, y, "cityblock"), .1, **TIGHT),
    "sinkhorn2": lambda x, y, a, b: ot.sinkhorn2(a, b, ot.dist(x, y), .01, **TIGHT),
    "a total": lambda x, y, a, b: ot.sinkhorn2(x.sum() * a, x.sum() * b, ot.dist(x, y), .1,
                                               **TIGHT),
    "columns": lambda x, y, a, b: ot.sinkhorn(a, torch.stack([b, b.flip(0)], 1), ot.dist(x, y), .1,
                                              **TIGHT),
    "line": lambda x, y, a, b: ot.emd2_1d(x[:, 0], y[:, :1], a, b),
    "lines": lambda x, y, a, b: ot.wasserstein_1d(x, y, a, b, 3),
    "solve": lambda x, y, a, b: tight(ot.solve, ot.dist(x, y), a, b, .1),
    "entropy": lambda x, y, a, b: tight(ot.solve, ot.dist(x, y), a, b, .1, reg_type="entropy"),
    "lazy plan": lambda x, y, a, b: ot.solve_sample(x, y, a, b, reg=.1, lazy=True, tol=1e-12).plan,
    **{f"divergence, {metric}": lambda x, y, a, b, metric=metric: ot.empirical_sinkhorn_divergence(
        x, y, .1, a, b, metric, **TIGHT) for metric in ("sqeuclidean", "euclidean", "cosine")},
    **{f"lazy, {metric}, {reg}": lambda x, y, a, b, metric=metric, reg=reg: tight(
        ot.solve_sample, x, y, a, b, metric, reg, lazy=True)
       for metric in ("sqeuclidean", "euclidean", "cityblock") for reg in (None, .1)}}
del BALANCED["lazy, cityblock, None"]  # Its costs tie, so it has kinks.


@pytest.mark.parametrize("name", BALANCED)
def test_a_balanced_loss_has_gradients_in_points_and_masses(name):
    assert torch.autograd.gradcheck(
        lambda x, y, a, b: BALANCED[name](x, y, a / a.sum(), b / b.sum()),
        leaves((5, 2), (6, 2), (5,), (6,)), eps=1e-6, atol=2e-5)


@pytest.mark.parametrize("reg_type", ["kl", "entropy"])
@pytest.mark.parametrize("penalties", [.5, (.3, 2.), (INF, .5), (.5, INF)])
def test_an_unbalanced_plan_and_its_costs_have_gradients(reg_type, penalties):
    def results(a, b, M):
        plan, log = ot.sinkhorn_unbalanced(a, b, M, .1, penalties, reg_type=reg_type, log=True,
                                           **TIGHT)
        return plan, log["cost"], log["total_cost"], log["logu"]
    assert torch.autograd.gradcheck(results, leaves((3,), (4,), (3, 4)), eps=1e-6, atol=2e-5)


def test_the_exact_unbalanced_value_has_gradients():
    assert torch.autograd.gradcheck(lambda a, b, M: ot.solve(M, a, b, unbalanced=.5).value,
                                    leaves((3,), (4,), (3, 4)), eps=1e-5, atol=1e-4)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean", "cityblock", "minkowski", "cosine",
                                    "correlation", "chebyshev"])
def test_dist_has_scipys_values_and_their_gradients(metric):
    x, y = leaves((4, 3), (5, 3))
    p = 3 if metric == "minkowski" else 2
    assert np.allclose(ot.dist(x, y, metric, p).detach(),
                       ot.dist(x.detach().numpy(), y.detach().numpy(), metric, p))
    assert torch.autograd.gradcheck(lambda x, y: ot.dist(x, y, metric, p), (x, y))
    assert torch.autograd.grad(ot.dist(x, None, metric, p).sum(), x)[0].isfinite().all()


def test_a_sharp_plan_with_empty_bins_has_the_unrolled_gradient():
    x, y = leaves((40, 2), (50, 2))
    a, b = (torch.tensor(np.r_[0, ot.unif(count - 1)], requires_grad=True) for count in (40, 50))
    ours, expected = (torch.autograd.grad(loss(a / a.sum(), b / b.sum(), ot.dist(x, y)), (x, a, b))
                      for loss in (lambda *problem: ot.sinkhorn2(*problem, 5e-3),
                                   lambda *problem: unrolled(*problem, 5e-3, 5000)))
    for found, truth in zip(ours, expected):
        assert (found - truth).norm() < 1e-5 * truth.norm()


def test_every_function_gives_tensors_of_the_type_that_it_got():
    a, M, x = torch.full((4,), .25), ot.dist(torch.rand(4, 1)), torch.rand(4, 2)
    A = torch.stack([a, a], 1)
    for found in (M, ot.unif(3, a), ot.emd(a, a, M), ot.emd2([], [], M), ot.emd_1d(a, a),
                  ot.emd(a, a, M, log=True)[1]["u"], ot.emd(a, a, sparse(M + 1)),
                  ot.emd2_1d(a, a), ot.wasserstein_1d(x, x), ot.sinkhorn(a, a, M, 1),
                  ot.sinkhorn2(a, A, M, 1), ot.empirical_sinkhorn_divergence(x, x, 1),
                  ot.sinkhorn_unbalanced2(a, a, M, 1, 1), ot.barycenter(A, M, 1),
                  ot.barycenter_debiased(A, M, 1), ot.barycenter_unbalanced(A, M, 1, 1),
                  ot.convolutional_barycenter2d(A[None], 1), ot.solve(M, reg=1).plan,
                  ot.free_support_barycenter([x], [a], x), ot.solve_sample(x, x, lazy=True).plan):
        assert found.dtype == torch.float32 and not found.requires_grad


@pytest.mark.parametrize("result", [
    lambda x, a: ot.emd(a, a.flip(0), ot.dist(x)),
    lambda x, a: ot.emd2([], [], ot.dist(x), log=True)[1]["u"],
    lambda x, a: ot.dist(x, metric="canberra"),
    lambda x, a: ot.sinkhorn(a, a, ot.dist(x), 1, log=True)[1]["log_u"],
    lambda x, a: ot.sinkhorn2([], [], ot.dist(x), a[0]),
    lambda x, a: ot.barycenter_debiased(x, ot.dist(x.detach()), 1),
    lambda x, a: ot.barycenter_unbalanced(x, ot.dist(x.detach()), 1, 1),
    lambda x, a: ot.free_support_barycenter([x], [[]], x.detach()),
    lambda x, a: ot.sinkhorn_unbalanced(a * torch.arange(4), a, ot.dist(x), 1, 1, reg_type="kl"),
    lambda x, a: torch.autograd.grad(ot.sinkhorn2([], [], ot.dist(x), 1), x, create_graph=True)[0]])
def test_a_gradient_that_is_not_given_raises(result):
    x, a = leaves((4, 2), (4,))
    with pytest.raises(NotImplementedError, match="no gradient"):
        (result(x, a).sum() + x.sum()).backward()


def test_an_exact_plan_is_constant_in_the_costs_and_other_devices_are_refused():
    M, = leaves((4, 4))
    plan = ot.emd([], [], M)
    assert torch.equal(torch.autograd.grad((plan * M).sum(), M)[0], plan)
    with pytest.raises(TypeError, match="M is on the device meta"):
        ot.emd2([], [], M.to("meta"))


def test_under_accelerate_pots_gradients_stay():
    def gradients():
        x, y, a = leaves((6, 2), (6, 2), (6,))
        b, A = ot.unif(6, a), torch.stack([a / a.sum(), x[:, 0].softmax(0)]).T
        M, line = pot.dist(x, y), pot.dist(torch.arange(6.).double()[:, None] / 5)
        loss = (pot.emd2(A[:, 0], b, M) + pot.sinkhorn2(A[:, 0], b, M, .1)
                + (pot.emd(A[:, 0], b, M) * M).sum() + pot.barycenter(A, line, .1, stopThr=1e-11)[0]
                + pot.bregman.barycenter_debiased(A, line, .1)[1]
                + pot.sinkhorn_unbalanced(a, b, M, .1, 1., stopThr=1e-11).sum()
                + pot.gromov.gromov_wasserstein2(pot.dist(x), pot.dist(y), A[:, 0], b))
        return torch.autograd.grad(loss, (x, y, a))

    expected = gradients()
    with ot.accelerate() as calls:
        found = gradients()
    assert set(calls.passed) == {"barycenter_debiased", "sinkhorn_knopp_unbalanced"}
    assert len(calls.served) == 4
    assert all(torch.allclose(*pair, 1e-5, 1e-7) for pair in zip(found, expected))


@pytest.mark.parametrize("seed", range(12))
def test_an_empty_bins_slope_is_that_of_a_little_mass_there(seed):
    random = np.random.RandomState(seed)
    x, y = (torch.tensor(random.rand(7)) for _ in range(2))
    masses = random.rand(2, 7) * (random.permutation(14).reshape(2, 7) < 9)
    masses /= masses.sum(1, keepdims=True)
    costs = (x[:, None] - y) ** 2
    for loss in (lambda a, b: ot.emd2(a, b, costs), lambda a, b: ot.emd2(a, b, costs.to_sparse()),
                 lambda a, b: ot.wasserstein_1d(x, y, a, b, p=2),
                 lambda a, b: ot.solve_sample(x, y, a, b, lazy=True).value):
        given = torch.tensor(masses, requires_grad=True)
        value = loss(*given)
        value.backward()
        for side, place in np.ndindex(2, 7):
            moved, heaviest = torch.tensor(masses), masses[side].argmax()
            moved[side, place] += 1e-7
            moved[side, heaviest] -= 1e-7
            slope = given.grad[side, place] - given.grad[side, heaviest]
            assert abs((loss(*moved) - value) / 1e-7 - slope) < 1e-6


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
def test_totals_may_differ_by_the_rounding_of_their_type(dtype):
    a, b = (torch.full([count], 1 / count).to(dtype) for count in (7, 8))
    assert abs(a.double().sum() - b.double().sum()) > 1e-4
    x, y = torch.zeros(7).to(dtype), torch.ones(8).to(dtype)
    costs = torch.ones(7, 8).to(dtype)
    for value in (ot.emd2(a, b, costs), ot.sinkhorn2(a, b, costs, .1), ot.emd(a, b, costs).sum(),
                  ot.wasserstein_1d(x, y, a, b), ot.solve(costs, a, b).value):
        assert value.dtype == dtype and abs(value - 1) < .02
    with pytest.raises(ValueError, match="sum to"):
        ot.emd2(a, b * 1.1, costs)


@pytest.mark.parametrize("name, more", [("emd2", ()), ("sinkhorn2", (.3,))])
def test_a_gradient_penalty_under_accelerate_is_pots(name, more):
    points = np.random.RandomState(0).rand(2, 6, 2)

    def penalty():
        x = torch.tensor(points[0], requires_grad=True)
        a = x[:, 0].softmax(0)  # The masses and the costs both depend on the points.
        loss = getattr(pot, name)(a, a.flip(0), pot.dist(x, torch.tensor(points[1])), *more)
        slope, = torch.autograd.grad(loss, x, create_graph=True)
        (loss + slope.square().sum()).backward()
        return x.grad

    expected = penalty()
    with ot.accelerate() as calls:
        assert torch.allclose(penalty(), expected, atol=1e-6) and calls.served[name] == 1
