"""Answers found without wbary."""
import numpy as np
from scipy.optimize import linprog
from scipy.spatial.distance import cdist
from scipy.special import logsumexp


def grid_points(shape, spacing=None):
    spacing = 1 / max(max(shape) - 1, 1) if spacing is None else np.array(spacing)
    return np.indices(shape).reshape(len(shape), -1).T * spacing


def grid_cost(shape, spacing=None, metric="sqeuclidean"):
    return cdist(grid_points(shape, spacing), grid_points(shape, spacing), metric)


def barycenter(measures, costs, reg, weights=None):
    """Bregman projections in the log domain. `costs` is one matrix, or one for each measure."""
    costs = [costs] * len(measures) if np.ndim(costs[0]) == 1 else costs
    weights = np.ones(len(measures)) if weights is None else np.array(weights, float)
    masses = [np.ravel(measure) / np.sum(measure, dtype=float) for measure in measures]
    duals = np.zeros((len(measures), costs[0].shape[1]))
    for _ in range(20000):
        logs = []
        for mass, cost, dual in zip(masses, costs, duals):
            exponents = dual - cost / reg
            exponents -= logsumexp(exponents, 1, keepdims=True)
            logs.append(logsumexp(exponents, 0, b=mass[:, None]))
        mean = weights @ logs / weights.sum()
        duals += mean - logs
        if np.abs(np.exp(logs) - np.exp(mean)).sum() < 1e-9:
            return np.exp(mean)
    raise AssertionError("the reference did not converge")


def transport(a, b, cost):
    rows, columns = cost.shape
    sums = np.vstack([np.kron(np.eye(rows), np.ones(columns)),
                      np.kron(np.ones(rows), np.eye(columns))])
    masses = np.concatenate([np.ravel(a) / np.sum(a, dtype=float),
                             np.ravel(b) / np.sum(b, dtype=float)])
    return linprog(cost.ravel(), A_eq=sums, b_eq=masses, method="highs").fun


def assert_close(result, expected):
    assert np.abs(result["barycenter"].ravel() - np.ravel(expected)).sum() < 1e-5


def assert_agree(result, expected, tol=1e-6):
    """Two converged runs of one job, on other ranks."""
    assert np.abs(result["barycenter"] - expected["barycenter"]).sum() <= (
        2 * tol * expected["barycenter"].sum())
    assert result["cost_lower_bound"] <= expected["cost"]
    assert result["cost"] >= expected["cost_lower_bound"]


def line_transport(x, a, y, b):
    """The squared distance between sorted bins, by quantiles."""
    below_a, below_b = np.cumsum(a) / np.sum(a), np.cumsum(b) / np.sum(b)
    levels = np.sort(np.concatenate([[0], below_a, below_b]))
    middles = (levels[1:] + levels[:-1]) / 2
    gaps = x[np.searchsorted(below_a[:-1], middles)] - y[np.searchsorted(below_b[:-1], middles)]
    return np.diff(levels) @ gaps ** 2


def log_scalings(cost, reg, log_a, log_b, power=1.):
    """Sinkhorn's loop, which with a power below 1 has soft marginals. Returns log P."""
    g = np.zeros(len(log_b))
    for _ in range(200000):
        f = power * (log_a - logsumexp(g - cost / reg, 1))
        last, g = g, power * (log_b - logsumexp(f[:, None] - cost / reg, 0))
        if np.abs(np.nan_to_num(g) - np.nan_to_num(last)).max() < 1e-11:
            return f[:, None] + g - cost / reg
    raise AssertionError("the reference did not converge")


def unbalanced_barycenter(measures, cost, reg, rho, weights):
    power, weights = rho / (rho + reg), np.array(weights) / np.sum(weights)
    masses = np.reshape(measures, (len(measures), -1))
    duals = np.zeros((len(measures), len(cost.T)))
    for _ in range(200000):
        rows = -power * logsumexp(duals[:, None] - cost / reg, 2)
        pushed = logsumexp(rows[:, :, None] - cost / reg, 1, b=masses[:, :, None] ** power)
        log_q = logsumexp((1 - power) * pushed, 0, b=weights[:, None]) / (1 - power)
        last, duals = duals, power * (log_q - pushed)
        if np.abs(duals - last).max() < 1e-10:
            return np.exp(log_q)
    raise AssertionError("the reference did not converge")


def debiased_barycenter(measures, cost, reg, weights, rounds=5000):
    kernel, weights = np.exp(-cost / reg), np.array(weights) / np.sum(weights)
    masses = np.array([np.ravel(measure) / np.sum(measure, dtype=float) for measure in measures])
    scalings, own = np.ones_like(masses), np.ones(len(cost))
    for _ in range(rounds):
        pushed = masses / (scalings @ kernel) @ kernel
        q = own * np.prod(pushed ** weights[:, None], 0)
        scalings, own = q / pushed, np.sqrt(own * q / (kernel @ own))
    return q
