"""Time to a true L1 error of 1e-6: wbary as a whole process, a peer on its solve alone. The answer
of every whole run is checked, on both sides, and both sides use the same kind of kernel."""
from __future__ import annotations

import statistics
import time
from dataclasses import dataclass, replace
from typing import Callable, Iterator, Sequence

import numpy as np
import threadpoolctl

from . import peers
from .numpy_solvers import grid_cost
from .program import Array, Result, solve
from .workloads import Workloads, unit_mass

ERROR = 1e-6
PATIENCE = 8  # Seconds after which a peer that has not finished is stopped.
LONG_RUN = 2  # Seconds beyond which one timing is enough.


@dataclass
class Row:
    workload: str
    rounds: int
    seconds: float
    peer: str
    peer_rounds: int
    peer_seconds: float
    finished: bool = True  # Otherwise the peer's figures are those at which it was stopped.

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


@dataclass
class Job:
    name: str
    args: list[object]
    our_error: Callable[[Result], float]
    their_error: Callable[[Array], float]


@dataclass
class Trial:
    rounds: int
    seconds: float  # Without the checks of its answers.
    finished: bool


def try_out(peer: peers.Peer, error_of: Callable[[Array], float]) -> Trial | None:
    """None if it breaks down, or stops improving short of the answer."""
    seconds, began, best, best_round = 0., time.perf_counter(), np.inf, 0
    with np.errstate(all="ignore"):
        for count, answer in enumerate(peer.iterates(), 1):
            seconds += time.perf_counter() - began
            error = error_of(answer)
            if error <= ERROR or seconds > PATIENCE:
                return Trial(count, seconds, error <= ERROR)
            if error < .9 * best:
                best, best_round = error, count
            if not np.isfinite(error) or count > 2 * best_round + 300:
                break
            began = time.perf_counter()
    return None


def timed(peer: peers.Peer, rounds: int) -> tuple[float, Array]:
    with threadpoolctl.threadpool_limits(peer.threads, "blas"):
        began = time.perf_counter()
        answer = peer.solve(rounds)
        return time.perf_counter() - began, answer


def first_right(forms: Sequence[peers.Peer], job: Job) -> tuple[peers.Peer, Trial]:
    """The first form that does not break down, on its better number of threads."""
    for peer in forms:
        if trial := try_out(peer, job.their_error):
            few = max(1, trial.rounds // 20)
            return min(peer, replace(peer, threads=1), key=lambda it: timed(it, few)[0]), trial
    raise RuntimeError(f"{job.name}: no form of {forms[0].name} gives the right answer")


class Races:
    def __init__(self, workloads: Workloads, repeats: int) -> None:
        self.workloads, self.repeats = workloads, repeats
        self.output = workloads.scratch / "race.h5"

    def ours(self, job: Job) -> Result:
        result = solve(job.args, self.output)
        if not job.our_error(result) <= ERROR:
            raise RuntimeError(f"{job.name}: wbary is off by {job.our_error(result):.1e}")
        return result

    def theirs(self, job: Job, peer: peers.Peer, trial: Trial) -> tuple[float, str]:
        """The peer's time for the trial's rounds, and its name with how that was found."""
        few = max(1, trial.rounds // 10)
        estimate = timed(peer, few)[0] * trial.rounds / few
        if not trial.finished:
            return min(estimate, trial.seconds), peer.name
        if peer.library is not None and estimate > PATIENCE:
            return estimate, f"{peer.name}, scaled from {few:,} rounds"
        seconds, answer = timed(peer, trial.rounds)
        # POT takes its steps in a slightly different order from the iterates.
        if not job.their_error(answer) <= 1.2 * ERROR:
            raise RuntimeError(f"{job.name}: {peer.name} gave a wrong answer")
        return seconds, peer.name

    def race(self, job: Job, *rivals: Sequence[peers.Peer]) -> Iterator[Row]:
        """The two sides take turns, so that a slow spell of the machine falls on both."""
        for forms in rivals:
            peer, trial = first_right(forms, job)
            theirs: list[float] = []
            mine: list[Result] = []
            while len(theirs) < self.repeats and max(theirs, default=0) < LONG_RUN:
                seconds, name = self.theirs(job, peer, trial)
                theirs.append(seconds)
                time.sleep(.3)  # OpenBLAS's threads spin for a while after their last product.
                mine += [self.ours(job) for _ in range(3)]
            yield Row(job.name, mine[0]["rounds"], statistics.median(r["wall"] for r in mine),
                      name, trial.rounds, statistics.median(theirs), trial.finished)

    def barycenter(self, name: str, stack: Array, *flags: object) -> Job:
        args = ["barycenter", self.workloads.save("stack", stack), *flags]
        reference = solve([*args, "--tol", 1e-10], self.output)["barycenter"]

        def error_of(answer: Array) -> float:
            return float(np.abs(answer - reference).sum())
        return Job(name, args, lambda result: error_of(result["barycenter"]), error_of)

    def images(self) -> Iterator[Row]:
        shapes = self.workloads.shapes()
        stack = unit_mass(shapes)
        yield from self.race(self.barycenter("Four shapes, 128², no flags", shapes),
                             peers.strong_grid(stack, 1 / 127**2))
        yield from self.race(self.barycenter("Four shapes, 128², reg 2e-4", shapes, "--reg", 2e-4),
                             peers.strong_grid(stack, 2e-4))
        yield from self.race(self.barycenter("Four shapes, 128², reg 1e-3", shapes, "--reg", 1e-3),
                             peers.strong_grid(stack, 1e-3), [peers.numpy_ibp(stack, 1e-3)],
                             [peers.pot_image(stack, 1e-3)])
        for name, images, reg in (
                ("Three photographs, 256², reg 2e-4", self.workloads.photographs(256), 2e-4),
                ("500 digits, 28², reg 2e-3", self.workloads.digits(), 2e-3)):
            yield from self.race(self.barycenter(name, images, "--reg", reg),
                                 peers.strong_grid(unit_mass(images), reg))

    def volumes(self) -> Iterator[Row]:
        stack = np.load(self.workloads.generate("volumes", 8, 64))
        yield from self.race(self.barycenter("Eight volumes, 64³, reg 2e-3", stack, "--reg", 2e-3),
                             peers.strong_grid(unit_mass(stack), 2e-3))

    def dense(self) -> Iterator[Row]:
        stack, cost = self.workloads.scattered()
        stack = unit_mass(stack)
        job = self.barycenter("Eight histograms, 2,000 points, dense cost, reg 1e-3", stack,
                              "--cost", self.workloads.save("cost", cost), "--reg", 1e-3)
        yield from self.race(job, [peers.strong_dense(stack, cost, 1e-3)],
                             [peers.pot_dense(stack, cost, 1e-3)])

    def transport(self) -> Iterator[Row]:
        """Here the error is that of the marginals or, for the exact value, of the cost."""
        pair = unit_mass(self.workloads.pair())
        a, b, cost = pair[0].ravel(), pair[1].ravel(), grid_cost(32)
        files = ["transport", self.workloads.save("a", pair[0]), self.workloads.save("b", pair[1])]
        exact = peers.pot_exact(a, b, cost)
        optimum = exact.solve(1)

        # In their own order, the cells would be recognized as a grid.
        order = np.random.RandomState(0).permutation(a.size)
        dense = ["transport", self.workloads.save("c", a[order]), self.workloads.save("d", b),
                 "--cost", self.workloads.save("cost", cost[order])]

        def entropic(name: str, args: Sequence[object]) -> Job:
            return Job(f"Transport, 32², {name}, reg 1e-3", [*args, "--reg", 1e-3],
                       lambda result: result["marginal_error"]
                       if result["cost_lower_bound"] <= optimum <= result["cost"] else np.inf,
                       lambda columns: float(np.abs(columns.ravel() - b).sum()))
        yield from self.race(entropic("dense cost", dense),
                             [peers.strong_dense(a[None], cost, 1e-3, b + 1e-30)],
                             [peers.pot_sinkhorn(a, b, cost, 1e-3)])
        yield from self.race(entropic("grid", files),
                             peers.strong_grid(pair[:1], 1e-3, pair[1] + 1e-30))
        yield from self.race(
            Job("Exact transport, 32²", [*files, "--method", "exact"],
                lambda result: abs(result["cost"] / optimum - 1),
                lambda value: abs(value / optimum - 1)), [exact])
