"""Section 4 of the paper: the transport methods on pairs of images, at a city-block cost."""
from __future__ import annotations

import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Sequence

import matplotlib.figure
import numpy as np

from .program import Array, Result, solve, table

ETAS = (1, 5, 9)
ITERATIONS, SWEEPS, SECONDS, FLOOR = 100, 4, .005, 1e-12
PAPER = ["--steps", "lipschitz", "--block", "1"]
METHODS = {"APDRCD": ["apdrcd", *PAPER], "APDGCD": ["apdgcd", *PAPER], "APDAGD": ["apdagd"],
           "APDAMD": ["apdamd"], "Greenkhorn": ["greenkhorn"], "Sinkhorn": ["sinkhorn"],
           "Scaled": ["apdgcd", "--steps", "scaled"]}
BUDGETS = {"iterations": f"{ITERATIONS} iterations", "work": f"{SWEEPS} sweeps of work",
           "time": f"{1000 * SECONDS:g} ms"}
CLAIMS = [("APDRCD", "APDAGD"), ("APDRCD", "APDAMD"), ("APDGCD", "APDAGD"), ("APDGCD", "APDAMD"),
          ("APDGCD", "APDRCD")]


@dataclass
class Trial:
    """One method on one pair. `distance` is to the polytope, after each budget."""
    data: str
    eta: int
    pair: int
    method: str
    distance: dict[str, float]
    curve: Array
    costs: Array  # Of the rounded plan along the curve, as multiples of the exact value.


def distance_at(result: Result, axis: str, budget: float) -> float:
    """Interpolated between checks. A run that ended sooner has converged."""
    spent, errors = result[f"history/{axis}"], result["history/marginal_error"]
    if spent[-1] < budget and result["status"] != "converged":
        raise RuntimeError(f"{result['method']} stopped before {budget} {axis}")
    return float(np.exp(np.interp(budget, spent, np.log(np.maximum(errors, FLOOR)))))


def run_pair(data: str, stack: Path, pair: int) -> list[Trial]:
    args = ["transport", stack, "--select", f"{2 * pair},{2 * pair + 1}", "--cost", "cityblock",
            "--spacing", 1, "--threads", 1, "--tol", FLOOR]
    trials = []
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "out.h5"
        exact = solve([*args, "--method", "exact"], output)
        lines = 2 * exact["potentials/source"].size
        for eta in ETAS:
            for name, method in METHODS.items():
                flags = [*args, "--reg", eta, "--method", *method, "--max-rounds"]
                short = solve([*flags, ITERATIONS, "--check-every", 10], output, unfinished=True)
                by_line = name in ("APDRCD", "Greenkhorn")
                long = solve([*flags, max(5000, SWEEPS * lines + 1) if by_line
                              else 4000000 // lines], output, unfinished=True)
                rounds = np.arange(0, ITERATIONS + 1, 10)
                curve, costs = (np.interp(rounds, short["history/round"], short[f"history/{key}"])
                                for key in ("marginal_error", "cost"))
                trials.append(Trial(data, eta, pair, name, {
                    "iterations": max(curve[-1], FLOOR),
                    "work": distance_at(long, "sweeps", SWEEPS),
                    "time": distance_at(long, "seconds", SECONDS)}, curve, costs / exact["cost"]))
    return trials


def run_study(stacks: dict[str, Path], pairs: int) -> list[Trial]:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [pool.submit(run_pair, data, stack, pair)
                for data, stack in stacks.items() for pair in range(pairs)]
        return [trial for job in jobs for trial in job.result()]


def ratios(trials: Sequence[Trial], first: str, second: str, budget: str) -> Array:
    """The competitive ratio log(d(second) / d(first)): positive where the first is closer."""
    ours, theirs = ([t.distance[budget] for t in trials if t.method == name]
                    for name in (first, second))
    return np.log(np.divide(theirs, ours))


def medians(trials: Sequence[Trial], figure: Callable[[Trial], float]) -> list[str]:
    return [f"{np.median([figure(t) for t in trials if t.method == name]):.3g}" for name in METHODS]


def report(trials: Sequence[Trial]) -> str:
    names = list(dict.fromkeys(trial.data for trial in trials))
    text = "## Competitive ratios\n\nShare of trials won, and the median [least, greatest].\n\n"
    text += table(["Claim", *BUDGETS.values()], [
        [f"{first} beats {second}",
         *(f"{np.mean(r > 0):.0%}: {np.median(r):+.2f} [{r.min():+.1f}, {r.max():+.1f}]"
           for r in (ratios(trials, first, second, budget) for budget in BUDGETS))]
        for first, second in CLAIMS])
    text += "\n## Medians over all trials\n\n" + table(["", *METHODS], [
        *([f"Distance after {title}", *medians(trials, lambda t: t.distance[budget])]
          for budget, title in BUDGETS.items()),
        *([f"Cost ÷ exact after {ITERATIONS} iterations, η = {eta}",
           *medians([t for t in trials if t.eta == eta], lambda t: t.costs[-1])] for eta in ETAS)])
    for budget, title in BUDGETS.items():
        text += f"\n## Median distance to the polytope after {title}\n\n"
        text += table(["Data", "η", *METHODS], [
            [data, eta, *medians([t for t in trials if (t.data, t.eta) == (data, eta)],
                                 lambda t: t.distance[budget])] for data in names for eta in ETAS])
    return text


def draw(trials: Sequence[Trial], title: str, path: Path) -> None:
    figure = matplotlib.figure.Figure(figsize=(11, 6.5), layout="constrained")
    panels = figure.subplots(2, 3)
    rounds = np.arange(0, ITERATIONS + 1, 10)
    for name in METHODS:
        own = [trial for trial in trials if trial.method == name]
        sharp = [trial for trial in own if trial.eta == ETAS[0]]
        panels[0, 0].semilogy(rounds, np.median([t.curve for t in sharp], 0), label=name)
        panels[0, 1].plot(rounds, np.median([t.costs for t in sharp], 0))
        panels[0, 2].plot(ETAS, [np.median([t.costs[-1] for t in own if t.eta == eta])
                                 for eta in ETAS], "o-")
    panels[0, 0].set(xlabel="iteration", title=f"Distance to the polytope, η = {ETAS[0]}")
    panels[0, 1].set(xlabel="iteration", title=f"Cost ÷ exact, η = {ETAS[0]}")
    panels[0, 2].set(xlabel="η", title=f"Cost ÷ exact after {ITERATIONS} iterations")
    panels[0, 0].legend(fontsize=8)
    for axes, (budget, label) in zip(panels[1], BUDGETS.items()):
        axes.boxplot([ratios(trials, *claim, budget) for claim in CLAIMS], whis=(0, 100),
                     labels=["\nover\n".join(claim) for claim in CLAIMS])
        axes.axhline(0, color="grey", linewidth=.8)
        axes.tick_params(axis="x", labelsize=8)
        axes.set(title=f"Competitive ratio after {label}")
    figure.suptitle(title)
    figure.savefig(path, dpi=90)
