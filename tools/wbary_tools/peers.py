"""The solvers that wbary is raced against. Each takes a tolerance, and gives its answer."""
from __future__ import annotations

import importlib.util
from typing import Any, Callable, Optional

import numpy as np

from .program import Array

Solver = Callable[[float], Array]
# It sets a solver up, and is called only in the process that times it.
Form = Callable[[], Solver]
ITERATIONS = 10 ** 6
PRECISIONS = ("float32", "float64")


def pot(function: str, *arguments: Any, methods: tuple[str, ...] = ("sinkhorn", "sinkhorn_log"),
        **keywords: Any) -> list[Form]:
    """Each of the methods, in each precision."""
    def form(method: str, precision: str) -> Form:
        def set_up() -> Solver:
            import ot

            module, _, name = function.rpartition(".")
            solve = getattr(getattr(ot, module) if module else ot, name)
            cast = [np.ascontiguousarray(each, precision) if np.ndim(each) else each
                    for each in arguments]
            return lambda tol: solve(*cast, method=method, numItermax=ITERATIONS, stopThr=tol,
                                     **keywords)
        return set_up
    return [form(method, precision) for method in methods for precision in PRECISIONS]


def pot_once(function: str, *arguments: Any, **keywords: Any) -> list[Form]:
    """A function that has no tolerance."""
    def set_up() -> Solver:
        import ot

        return lambda _: getattr(ot, function)(*arguments, **keywords)
    return [set_up]


def regot(a: Array, b: Array, cost: Array, reg: float) -> list[Form]:
    """Its two sparse Newton methods. No distribution has it, so it runs only if it is found."""
    def form(method: str) -> Form:
        def set_up() -> Solver:
            solve = getattr(importlib.import_module("regot"), method)
            by_columns = np.asfortranarray(cost)
            return lambda tol: solve(by_columns, a, b, reg, tol=tol, max_iter=ITERATIONS).plan
        return set_up
    methods = ("sinkhorn_ssns", "sinkhorn_splr") if importlib.util.find_spec("regot") else ()
    return [form(method) for method in methods]


def _ott(solve: Callable[..., Array], arrays: list[Array]) -> list[Form]:
    """With plain products and in the log domain, in each precision. It is compiled beforehand."""
    def form(in_logs: bool, precision: str) -> Form:
        def set_up() -> Solver:
            import jax

            jax.config.update("jax_enable_x64", precision == "float64")
            given = [jax.numpy.asarray(each, precision) for each in arrays]
            compiled = jax.jit(lambda tol, *values: solve(tol, in_logs, *values))
            compiled = compiled.lower(1., *given).compile()
            return lambda tol: np.asarray(compiled(tol, *given))
        return set_up
    return [form(in_logs, precision) for in_logs in (False, True) for precision in PRECISIONS]


def ott_barycenter(stack: Array, reg: float, cost: Optional[Array] = None,
                   debiased: bool = False) -> list[Form]:
    """Without a cost it is on a grid, whose kernel is separable."""
    def solve(tol: float, in_logs: bool, masses: Array, *costs: Array) -> Array:
        from ott.geometry import geometry, grid
        from ott.problems.linear.barycenter_problem import FixedBarycenterProblem
        from ott.solvers.linear.discrete_barycenter import _discrete_barycenter

        space = (geometry.Geometry(costs[0], epsilon=reg) if costs
                 else grid.Grid(grid_size=stack.shape[1:], epsilon=reg))
        problem = FixedBarycenterProblem(space, masses)
        size = masses.shape[1]
        # The public class would compile this again for each tolerance.
        return _discrete_barycenter(space, masses, problem.weights, 0 * masses, tol, (1,), 10, 0,
                                    ITERATIONS, in_logs, debiased, size, size).histogram
    return _ott(solve, [stack.reshape(len(stack), -1), *([] if cost is None else [cost])])


def ott_sinkhorn(a: Array, b: Array, cost: Array, reg: float) -> list[Form]:
    def solve(tol: float, in_logs: bool, source: Array, target: Array, costs: Array) -> Array:
        from ott.geometry import geometry
        from ott.solvers import linear

        return linear.solve(geometry.Geometry(costs, epsilon=reg), source, target, threshold=tol,
                            lse_mode=in_logs, max_iterations=ITERATIONS).primal_cost
    return _ott(solve, [a, b, cost])


def quantile_formula(stack: Array) -> list[Form]:
    """The mean of the quantile functions, at the levels of all measures' bins."""
    def solve(_: float) -> Array:
        edges = np.arange(stack.shape[1] + 1.)
        cumulative = np.c_[np.zeros(len(stack)), stack.cumsum(1)]
        levels = np.unique(cumulative)
        mean = np.mean([np.interp(levels, each, edges) for each in cumulative], 0)
        return np.diff(np.interp(edges, mean, levels))
    return [lambda: solve]
