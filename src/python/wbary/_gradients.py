"""The gradients of regularized solutions, from the conditions that they satisfy. The manual's
method page derives them."""
from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, Iterator, Optional

import numpy as np

from . import _core
from ._arrays import Array
from ._costs import Block, Costs
from ._errors import ConvergenceWarning
from ._settings import default_threads
from ._tensors import any_needs, refusal

# A share under e to this power is as good as 0, and its products would be slow subnormal numbers.
_LEAST_EXPONENT = -300


def _shares(costs: Array, reg: float, scaling: Array) -> tuple[Array, Array]:
    """Each row of exp(scaling - costs / reg) over its sum, and that sum's logarithm."""
    shares = costs * (-1 / reg)
    shares += scaling
    tops = shares.max(1)
    shares -= tops[:, None]
    np.exp(np.maximum(shares, _LEAST_EXPONENT, out=shares), out=shares)
    sums = shares.sum(1)
    shares /= sums[:, None]
    return shares, tops + np.log(sums)


def _allowed(costs: Array) -> Array:
    return np.where(costs < np.inf, costs, 0)


def _adjoint_tol(tol: float) -> float:
    """The solution itself is no more accurate than this allows for."""
    return min(max(10 * tol, 1e-11), 1e-6)


def _warn_of_residual(residual: float) -> None:
    if not residual < 1e-4:
        warnings.warn(f"the gradient's linear system kept {residual:.1g} of its residual, so the "
                      "gradient is rough; raise reg", ConvergenceWarning)


@dataclass
class ScaledPlan:
    """The plan exp(f[i] + g[j] - C[i, j] / reg), whose rows sum to a exp(-softness[0] f) and whose
    columns sum to b exp(-softness[1] g). Gradients are in a, b and the costs' inputs."""

    costs: Costs
    reg: float
    f: Array
    g: Array
    tol: float
    softness: tuple[float, float] = (0, 0)

    def blocks(self) -> Iterator[tuple[slice, Array, Array]]:
        """Runs of rows, with their costs and their masses."""
        for run, costs in self.costs.blocks():
            shares, logs = _shares(costs, self.reg, self.g)
            shares *= np.exp(self.f[run] + logs)[:, None]
            yield run, costs, shares

    def _means(self, transposed: bool, on_plan: Optional[Array],
               on_cost: float) -> tuple[Array, Array]:
        """For each row or column, its mean of the gradient in the plan, and the logarithm of its
        sum without its own scaling."""
        means, logs = np.zeros((2, self.costs.shape[transposed]))
        for run, costs in self.costs.blocks(transposed):
            shares, logs[run] = _shares(costs, self.reg, self.f if transposed else self.g)
            if on_cost:
                means[run] += on_cost * np.einsum("ij,ij->i", shares, _allowed(costs))
            if on_plan is not None:
                given = on_plan.T if transposed else on_plan
                means[run] += np.einsum("ij,ij->i", shares, given[run])
        return means, logs

    def _in_costs(self, blocks: Iterator[Block]) -> list[Any]:
        inputs = self.costs.inputs
        if any_needs(inputs):
            return self.costs.pull_back(blocks)
        return [None] * len(inputs)

    def gradients(self, on_plan: Optional[Array], on_cost: Any, on_f: Optional[Array],
                  on_g: Optional[Array]) -> list[Any]:
        """Of a loss with these gradients in the plan, in <C, P>, and in the log-scalings."""
        weight = 0.0 if on_cost is None else float(on_cost)
        sides, totals, size = [], [], 0.0
        for side, (scaling, given) in enumerate(((self.f, on_f), (self.g, on_g))):
            means, logs = self._means(side == 1, on_plan, weight)
            if given is not None:
                sums = np.exp(scaling + logs)
                if given[sums == 0].any():
                    refusal("an empty bin's scaling")()
                means += given / np.where(sums > 0, sums, 1)
                size += np.abs(given).sum()
            totals.append(0 if given is None else given.sum())
            sides.append((scaling, self.softness[side], means))
        if not any(self.softness) and abs(totals[0] - totals[1]) > 1e-5 * size:
            refusal("one side's scalings alone, which are settled only up to a constant")()
        rows, columns, residual = _core.pair_adjoint(self.costs.core, self.reg, sides[0], sides[1],
                                                     _adjoint_tol(self.tol), default_threads())
        _warn_of_residual(residual)

        def in_costs() -> Iterator[Block]:
            for run, costs, masses in self.blocks():
                rates = rows[run, None] + (columns + weight * self.reg)
                if weight:
                    rates -= weight * _allowed(costs)
                if on_plan is not None:
                    rates -= on_plan[run]
                masses *= rates
                yield run, np.divide(masses, self.reg, out=masses)

        with np.errstate(over="ignore", invalid="ignore"):
            in_masses = [values * np.exp(-softness * scaling) if softness else values
                         for values, (scaling, softness, _) in zip((rows, columns), sides)]
        return in_masses + self._in_costs(in_costs())

    def value_gradients(self, on_value: Any, b: Array, relative: bool) -> list[Any]:
        """Of <C, P> + reg Σ P log P between fixed marginals. If `relative`, the entropy is relative
        to the product of the masses."""
        f, g = self.f + 1, self.g
        if relative:
            f, g = (-self._means(side, None, 0)[1] for side in (False, True))
            f -= 1
        centre = b[b > 0].dot(g[b > 0]) / b.sum()
        return [on_value * self.reg * (f + centre), on_value * self.reg * (g - centre),
                *self._in_costs((run, on_value * masses) for run, _, masses in self.blocks())]


@dataclass
class SolvedBarycenter:
    """A balanced one of mass 1. The measures, one a row, and the weights are not yet scaled."""

    core: _core.Cost
    reg: float
    tol: float
    measures: Array
    weights: Array
    mean: Array
    duals: Array  # A row for each measure of positive weight.
    costs: Optional[Costs] = None

    def _duals_of_all(self, measures: Array) -> Array:
        duals = np.empty((len(measures), len(self.mean)))
        duals[self.weights > 0] = self.duals
        asked = _core.Request(self.reg, None, self.tol, None, default_threads(), None)
        for k in np.flatnonzero(self.weights == 0):
            duals[k] = _core.solve_pair(self.core, measures[k], self.mean, asked, False, None,
                                        None).scalings()[1]
        return duals

    def gradients(self, on_mean: Array) -> list[Any]:
        """In the measures, the weights and the costs' inputs."""
        totals = self.measures.sum(1, keepdims=True)
        used = self.weights > 0
        measures = self.measures / np.where(totals > 0, totals, 1)
        shares = self.weights / self.weights.sum()
        at_points, at_atoms, multiplier, residual, disagreement = _core.barycenter_adjoint(
            self.core, self.reg, measures[used], shares[used], self.duals, self.mean, on_mean,
            _adjoint_tol(self.tol), default_threads())
        _warn_of_residual(max(residual, disagreement / 100))
        in_measures = np.zeros_like(measures)
        in_measures[used] = shares[used, None] / totals[used] * (
            at_atoms - (at_atoms * measures[used]).sum(1, keepdims=True))
        held = self.mean > 0
        in_weights = -self._duals_of_all(measures)[:, held] @ multiplier[held]
        found = [in_measures, (in_weights - in_weights.dot(shares)) / self.weights.sum()]
        if self.costs is None or not any_needs(self.costs.inputs):
            return found + [None] * (self.costs is not None)
        agents = list(zip(shares[used, None] * measures[used], self.duals, at_points, at_atoms))
        return found + self.costs.pull_back(
            (run, sum(_shares(costs, self.reg, dual)[0] * masses[run, None] * (means[run, None] - y)
                      for masses, dual, y, means in agents) / self.reg)
            for run, costs in self.costs.blocks())
