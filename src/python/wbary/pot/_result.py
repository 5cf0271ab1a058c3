"""What `solve` and `solve_sample` return, with the fields of POT's OTResult."""
from __future__ import annotations

import sys
from typing import Any, Optional

import numpy as np

from .._tensors import is_tensor
from .utils import dist


class LazyPlan:
    """An entropic plan between two samples. Indexing computes the entries that it selects."""

    ndim = 2

    def __init__(self, x: Any, y: Any, f: Any, g: Any, metric: str, reg: float) -> None:
        self._xp: Any = sys.modules["torch"] if is_tensor(f) else np
        take = self._xp.as_tensor if is_tensor(f) else np.asarray
        self._x, self._y = (take(each).reshape(len(each), -1) for each in (x, y))
        self._f, self._g, self._metric, self._reg = f, g, metric, reg
        self.shape = len(f), len(g)

    def __getitem__(self, key: Any) -> Any:
        """As in POT, a whole number selects a row or a column and keeps its axis."""
        keys = (*key, slice(None)) if isinstance(key, tuple) else (key, slice(None))
        i, j = ([each] if isinstance(each, (int, np.integer)) else each for each in keys[:2])
        costs = dist(self._x[i], self._y[j], self._metric)
        return self._xp.exp(self._f[i][:, None] + self._g[j] - costs / self._reg)

    def sum(self, axis: int) -> Any:
        step = max((1 << 20) // self.shape[axis], 1)
        runs = [slice(first, first + step) for first in range(0, self.shape[1 - axis], step)]
        join = self._xp.cat if is_tensor(self._f) else np.concatenate
        return join([(self[run] if axis else self[:, run]).sum(axis) for run in runs])


class Result:
    """`value` is the objective, and `value_linear` the plan's cost alone."""

    __module__ = "wbary.pot.solvers"
    value: Any = None
    value_linear: Any = None
    value_quad: Any = None
    potentials: Any = None
    status: Any = None
    lazy_plan: Optional[LazyPlan] = None
    log: Any = None

    def __init__(self, value: Any, value_linear: Any, potentials: Any, status: str) -> None:
        self.value, self.value_linear, self.potentials = value, value_linear, potentials
        self.status = "Converged" if status == "converged" else status

    def hold(self, dense: Any = None, sparse: Any = None, lazy: Any = None) -> Result:
        self._dense, self._sparse, self.lazy_plan = dense, sparse, lazy
        return self

    @property
    def potential_a(self) -> Any:
        return self.potentials and self.potentials[0]

    @property
    def potential_b(self) -> Any:
        return self.potentials and self.potentials[1]

    @property
    def plan(self) -> Any:
        """The whole matrix, which is formed now if it has not been."""
        if self._dense is None and self.lazy_plan is not None:
            self._dense = self.lazy_plan[:]
        elif self._dense is None:
            sparse = self._sparse
            self._dense = sparse.to_dense() if is_tensor(sparse) else sparse.toarray()
        return self._dense

    @property
    def sparse_plan(self) -> Any:
        if self._sparse is not None:
            return self._sparse
        if is_tensor(self.plan):
            return self.plan.to_sparse()
        from scipy.sparse import csr_matrix
        return csr_matrix(self.plan)

    def _sum(self, axis: int) -> Any:
        if self._dense is not None:
            return self._dense.sum(axis)
        if self.lazy_plan is not None:
            return self.lazy_plan.sum(axis)
        if is_tensor(self._sparse):
            return sys.modules["torch"].sparse.sum(self._sparse, axis).to_dense()
        return np.asarray(self._sparse.sum(axis)).ravel()

    @property
    def marginal_a(self) -> Any:
        return self._sum(1)

    @property
    def marginal_b(self) -> Any:
        return self._sum(0)

    @property
    def marginals(self) -> Any:
        return self.marginal_a, self.marginal_b

    def __repr__(self) -> str:
        return (f"OTResult(value={self.value}, value_linear={self.value_linear}, "
                f"status={self.status})")
