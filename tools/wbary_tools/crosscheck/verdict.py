"""Runs one problem through every check, and shrinks it if one fails."""
from __future__ import annotations

import re
import warnings
from dataclasses import replace
from typing import Any, Iterator, NamedTuple

import numpy as np

from ..program import Result
from . import barycenters, entries, invariance, linear, pairs
from .pot_calls import check_pot_call
from .problem import Problem, Refused, Wrong, require

CHECKS = {"transport": pairs.check_transport, "distances": pairs.check_distances,
          "barycenter": barycenters.check_barycenter}


class Verdict(NamedTuple):
    kind: str
    """right, refused, unconverged or wrong."""
    claim: str = ""
    detail: str = ""


def _is_infeasible(problem: Problem) -> bool:
    count = len(problem.measures)
    if problem.command == "barycenter":
        optima = [barycenters.Agents(problem, None).optimum()]
    else:
        ends = [(0, 1)] if problem.command == "transport" else [
            (k, j) for k in range(count) for j in range(count)]
        optima = [linear.multimarginal([problem.masses(k), problem.masses(j)], problem.costs(k, j))
                  for k, j in ends]
    return any(optimum is None or optimum.stray > 0 for optimum in optima)


def _is_fair(problem: Problem, refusal: str) -> bool:
    """The manual's reasons to refuse a problem that was drawn."""
    matrix, rho = problem.matrix, problem.rho
    if matrix is None:
        return False
    if "feasible" in refusal:
        return _is_infeasible(problem) if rho is None else bool(np.isinf(matrix).all((-1,
                                                                                      -2)).any())
    if "forbidden moves would be made" in refusal:
        allowed = [np.ptp(each[np.isfinite(each)]) or np.abs(each[np.isfinite(each)]).max()
                   for each in matrix.reshape(-1, *matrix.shape[-2:]) if np.isinf(each).any()]
        return bool(allowed) and max(rho or 0, problem.options.get("reg", 0)) > 1e3 * min(allowed)
    return "rewards so much" in refusal and rho is not None and matrix.min() < -300 * rho


def _follow_advice(problem: Problem, result: Result) -> None:
    for flag, value in re.findall(r"--(epsilon|method|reg) (exact|[\d.e+-]*\d%?)",
                                  result["warnings"]):
        advised = replace(problem, entry="python", ranks=1, options=problem.options | {flag: value})
        if flag == "reg":
            advised.options[flag] = float(value)
        after = entries.solve(advised)
        require(after["status"] == "converged", "a warning's advice works", advice=(flag, value),
                status=after["status"])
        CHECKS[problem.command](advised, after)


def _check(problem: Problem, choice: int) -> bool:
    """Returns whether it converged. `choice` picks among the dearer checks."""
    if problem.entry not in ("python", "program", "mpirun", "mpi4py"):
        return check_pot_call(problem)
    result = entries.solve(problem)
    converged = result["status"] == "converged"
    require(converged == ("not converged" not in result["warnings"]), "an unconverged run warns")
    CHECKS[problem.command](problem, result)
    if problem.entry != "python":
        invariance.check_ranks(problem, result)
    invariance.check_change(problem, result, invariance.CHANGES[choice % len(invariance.CHANGES)])
    if converged and choice % 7 == 0:
        _follow_advice(problem, result)
    if converged and choice % 23 == 0 and problem.command == "barycenter" and problem.is_grid:
        invariance.check_series(problem)
    return converged


def judge(problem: Problem, choice: int) -> Verdict:
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Verdict("right" if _check(problem, choice) else "unconverged")
    except Refused as refusal:
        return (Verdict("refused") if _is_fair(problem, str(refusal))
                else Verdict("wrong", "a valid problem is solved", str(refusal)))
    except Wrong as wrong:
        return Verdict("wrong", *wrong.args)
    except entries.wbary.RunError as error:
        return Verdict("wrong", "no run fails", str(error))


def _without_bin(problem: Problem, k: int, index: int) -> Problem:
    """Measures on one support lose it together."""
    def cut(values: Any, axis: int = 0) -> Any:
        return np.delete(values, index, axis)

    alone = problem.clouds is not None or (
        problem.matrix is not None and problem.command == "transport"
        and "debias" not in problem.options)
    measures = [cut(mass) if j == k or not alone else mass for j,
                mass in enumerate(problem.measures)]
    if problem.clouds is not None:
        return replace(problem, measures=measures,
                       clouds=[cut(each) if j == k else each for j,
                               each in enumerate(problem.clouds)])
    matrix = problem.matrix
    if matrix is not None:
        square = not alone and (problem.command != "barycenter" or "debias" in problem.options)
        matrix = cut(cut(matrix), 1) if square else cut(matrix, k - 2 if alone else -2)
    return replace(problem, measures=measures, matrix=matrix,
                   support=None if problem.support is None else cut(problem.support))


def _smaller(problem: Problem) -> Iterator[Problem]:
    count = len(problem.measures)
    if problem.entry in ("program", "mpirun", "mpi4py"):
        yield replace(problem, entry="python", ranks=1)
    for key in problem.options.keys() & {"weights", "periodic", "spacing"}:
        yield replace(problem, options={k: v for k, v in problem.options.items() if k != key})
    for k in range(count if count > 1 and problem.command != "transport" else 0):
        kept = [j for j in range(count) if j != k]
        if problem.weights[kept].any():
            yield invariance.with_measures(problem, kept, problem.weights[kept])
    for k, mass in enumerate(problem.measures):
        for index in range(len(mass) if len(mass) > 1 and "convolutional" not in problem.entry
                           else 0):
            yield _without_bin(problem, k, index)
        for plain in ((mass > 0) * 1., np.ones_like(mass)):
            if (plain != mass).any() and np.ptp(mass) + abs(mass.max() - 1) > 0:
                yield replace(problem, measures=[plain if j == k else each
                                                 for j, each in enumerate(problem.measures)])
    if problem.matrix is not None:
        short = np.vectorize(lambda cost: float(f"{cost:.2g}"))(problem.matrix)
        if (short != problem.matrix).any():
            yield replace(problem, matrix=short)


def shrink(problem: Problem, choice: int, verdict: Verdict, most_tries: int = 300) -> Problem:
    """The smallest problem found that fails in the same way."""
    candidates = _smaller(problem)
    for _ in range(most_tries):
        candidate = next(candidates, None)
        if candidate is None:
            break
        if (candidate.rho or all(mass.any() for mass in candidate.measures)) and (
                judge(candidate, choice)[:2] == verdict[:2]):
            problem, candidates = candidate, _smaller(candidate)
    return problem
