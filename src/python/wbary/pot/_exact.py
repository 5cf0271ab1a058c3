"""One pair without regularization, on a matrix, on the entries of a sparse one, or on points."""
from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any, Optional

import numpy as np

from .. import _core
from .._arrays import Array, cost_values
from .._costs import Costs, MatrixCosts, PointCosts
from .._errors import InputError
from .._tensors import (Constant, any_needs, attach, doubles, is_tensor, needs_gradient, on_cpu,
                        refusal)

# The solvers count mass in units of 4e-19, so a lighter share than this is placed afterwards.
_LIGHT = 1e-15
_NO_GUESS = np.empty(0)


def light_bins(masses: Array) -> Any:
    return (masses > 0) & (masses < _LIGHT * masses.sum(0))


class Arcs:
    """The entries of a sparse matrix, of SciPy or of PyTorch. Repeated ones are summed."""

    def __init__(self, M: Any) -> None:
        self.shape = tuple(M.shape)
        if len(self.shape) != 2 or 0 in self.shape:
            raise InputError(f"M has shape {self.shape}, but must be a matrix")
        if is_tensor(M):
            entries = on_cpu(M, "M") if M.is_sparse else M.to_sparse_coo()
            entries = entries.coalesce()
            (self.rows, self.columns), given = entries.indices().numpy(), entries.values()
        else:
            entries = M.tocsr(copy=True)
            entries.sum_duplicates()
            entries = entries.tocoo()
            self.rows, self.columns, given = entries.row, entries.col, entries.data
        self.inputs = (given,)
        self.values = doubles(given, "M")


def dense_costs(M: Any, slack: float = 0) -> MatrixCosts:
    """What a sparse matrix lacks is forbidden."""
    return MatrixCosts(cost_values(M), slack=slack)


@dataclass
class Solution:
    """With either the plan or its entries. On a sparse matrix there is one for each arc."""

    shape: tuple[int, ...]
    cost: float
    u: Array
    v: Array
    plan: Optional[Array] = None
    moves: Any = None
    status: str = "converged"

    def matrix(self) -> Array:
        if self.plan is None:
            self.plan = np.zeros(self.shape)
            np.add.at(self.plan, self.moves[:2], self.moves[2])
        return self.plan

    def sparse_matrix(self, model: Any, a: Any, b: Any) -> Any:
        """Of PyTorch if the model is a tensor, and else of SciPy."""
        rows, columns, masses = (each[self.moves[2] > 0] for each in self.moves)
        return sparse_like(model, rows, columns, plan_of(masses, a, b, False), self.shape)

    def centre(self, a: Array, b: Array) -> None:
        """Makes each side's potentials worth half of the cost."""
        shift = (b.dot(self.v) / b.sum() - a.dot(self.u) / a.sum()) / 2
        self.u, self.v = self.u + shift, self.v - shift

    def _slopes(self, masses: tuple[Array, Array], costs: Any) -> list[Array]:
        """The potentials. A little mass in an empty bin can go only to a bin that has some, so its
        slope is the highest potential that those allow."""
        slopes = [self.u.copy(), self.v.copy()]
        for side, other in enumerate((self.v, self.u)):
            empty = masses[side] == 0
            if not empty.any():
                continue
            reachable = np.where(masses[1 - side] > 0, other, -np.inf)
            highest = np.full(len(empty), np.inf)
            if isinstance(costs, Arcs):
                ends = costs.rows, costs.columns
                np.minimum.at(highest, ends[side], costs.values - reachable[ends[1 - side]])
            else:
                whole = costs if isinstance(costs, Costs) else MatrixCosts(costs)
                for run, block in whole.blocks(side == 1):
                    highest[run] = (block - reachable).min(1)
            slopes[side] = np.where(empty & (highest < np.inf), highest, slopes[side])
        return slopes

    def value(self, a: Any, b: Any, masses: tuple[Array, Array], costs: Any) -> Any:
        """The cost, whose gradients in the masses are the potentials less their means."""
        def gradients(on_cost: Array) -> list[Any]:
            found: list[Any] = [None, None]
            if any_needs((a, b)):
                found = [on_cost * (each - each.mean()) for each in self._slopes(masses, costs)]
            if not any_needs(inputs):
                return found + [None] * len(inputs)
            if isinstance(costs, PointCosts):
                rows, columns, moved = self.moves
                return found + costs.pull_back_moves(rows, columns, on_cost * moved)
            if isinstance(costs, Arcs):
                return found + [on_cost * self.moves[2]]
            return found + [on_cost * self.matrix()]

        inputs = costs.inputs if isinstance(costs, (Arcs, Costs)) else (costs,)
        return attach([self.cost], (a, b, *inputs), gradients)[0]


def sparse_like(model: Any, rows: Any, columns: Any, masses: Any, shape: tuple[int, ...]) -> Any:
    if is_tensor(model):
        torch = sys.modules["torch"]
        return torch.sparse_coo_tensor(torch.as_tensor(np.stack([rows, columns])).long(),
                                       torch.as_tensor(masses), shape).coalesce()
    from scipy import sparse
    kind = sparse.coo_matrix if model is None or sparse.isspmatrix(model) else sparse.coo_array
    return kind((masses, (rows, columns)), shape)


def plan_of(masses: Array, a: Any, b: Any, tensors: bool) -> Any:
    """A small change of the costs leaves an exact plan as it is."""
    if needs_gradient(a, b):
        return attach([masses], (a, b), refusal("an exact plan in the masses"))[0]
    return Constant(masses) if tensors else masses


def guess_of(potentials: Any, bins: int) -> Optional[Array]:
    """The target's part of a pair of potentials, if that is of any use."""
    if potentials is None:
        return None
    guess = doubles(potentials[1], "the potentials to start from")
    if guess.shape != (bins,):
        raise InputError(f"the target has {bins} bins, and potentials of shape {guess.shape}")
    return guess if np.abs(guess).max() < 1e100 else None


def solve_in_place(a: Array, b: Array, matrix: Array, guess: Optional[Array]) -> Optional[Solution]:
    """The quick way, which copies no cost. None if the problem needs a closer look."""
    found = _core.exact_plan(a, b, matrix, _NO_GUESS if guess is None else guess)
    if found is None:
        return None
    cost, plan, u, v = found
    return Solution(matrix.shape, cost, u, v, plan)


def solve_dense(a: Array, b: Array, costs: Costs, asked: _core.Request, guess: Optional[Array],
                keep_moves: bool) -> Solution:
    pair = _core.solve_pair(costs.core, a, b, asked, False, guess, None)
    total = float(a.sum())
    found = Solution(costs.shape, total * pair.cost, *pair.potentials(), status=pair.status)
    if keep_moves:
        b = b * (total / b.sum())
        found.moves = pair.moves(a, b)
        _place_light_bins(found, (a, b), costs)
    return found


def _place_light_bins(found: Solution, masses: tuple[Array, Array], costs: Costs) -> None:
    """Each goes whole to the heavy bin that the potentials find best, which cannot tell."""
    light = [light_bins(each) for each in masses]
    if not (light[0].any() or light[1].any()):
        return
    kept = ~(light[0][found.moves[0]] | light[1][found.moves[1]])
    parts = [tuple(each[kept] for each in found.moves)]
    for side, potential in enumerate((found.v, found.u)):
        other = masses[1 - side]
        heavy = np.flatnonzero(other > 1e-6 * other.max())
        for run, block in costs.blocks(side == 1) if light[side].any() else ():
            bins = np.flatnonzero(light[side][run])
            reduced = block[bins][:, heavy] - potential[heavy]
            allowed = reduced.min(1) < np.inf
            ends = bins[allowed] + run.start, heavy[reduced.argmin(1)[allowed]]
            parts.append((ends[side], ends[1 - side], masses[side][ends[0]]))
    found.moves = tuple(np.concatenate(each) for each in zip(*parts))


def solve_sparse(a: Array, b: Array, arcs: Arcs, guess: Optional[Array]) -> Solution:
    masses, u, v = _core.solve_on_arcs(arcs.rows, arcs.columns, arcs.values, a, b,
                                       _NO_GUESS if guess is None else guess)
    total = a.sum()
    masses *= total
    cost = float(masses[masses > 0].dot(arcs.values[masses > 0]))
    # A light bin takes its tightest arc.
    slack = arcs.values - u[arcs.rows] - v[arcs.columns]
    for own, other, ends, far in ((a, b, arcs.rows, arcs.columns), (b, a, arcs.columns, arcs.rows)):
        ways = np.flatnonzero((own[ends] < _LIGHT * total) & (other[far] > 0) & (slack < np.inf))
        ways = ways[np.lexsort((slack[ways], other[far[ways]] < _LIGHT * total))]
        bins, first = np.unique(ends[ways], return_index=True)
        missing = own[bins] - np.bincount(ends[ways], masses[ways], len(own))[bins]
        masses[ways[first]] += np.maximum(missing, 0)
    return Solution(arcs.shape, cost, u, v, moves=(arcs.rows, arcs.columns, masses))
