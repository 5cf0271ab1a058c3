"""The other models against POT, to the same true error."""
from __future__ import annotations

import itertools
import statistics
import time
from typing import Callable, Iterator

import numpy as np
import ot

from .numpy_solvers import grid_cost, grid_products
from .program import Array, Result, solve, table
from .races import ERROR, Row
from .workloads import Workloads, unit_mass

SAMPLE = 3  # Seconds of POT's rounds that are timed; any more are scaled from those.


def rounds_to(iterates: Iterator[Array], reference: Array, error: float) -> int:
    for count, answer in enumerate(itertools.islice(iterates, 10**6), 1):
        if np.abs(answer - reference).sum() <= error * reference.sum():
            return count
        if not np.isfinite(answer).all():
            break
    raise RuntimeError("POT's iteration does not reach the answer")


def unbalanced_iterates(stack: Array, reg: float, rho: float) -> Iterator[Array]:
    """POT's iteration, on a separable kernel, only to count its rounds."""
    blur, power, v = grid_products(stack.shape[1], reg), rho / (rho + reg), np.ones_like(stack)
    while True:
        pushed = blur((stack / blur(v)) ** power)
        q = np.mean(pushed ** (1 - power), 0) ** (1 / (1 - power))
        v = (q / pushed) ** power
        yield q


def debiased_iterates(stack: Array, reg: float) -> Iterator[Array]:
    """The same for POT's debiased iteration, which takes ten steps on its own scaling a round."""
    blur, v, own = grid_products(stack.shape[1], reg), np.ones_like(stack), np.ones_like(stack[:1])
    while True:
        pushed = blur(stack / blur(v))
        q = own * np.exp(np.log(pushed).mean(0))
        for _ in range(10):
            own = np.sqrt(own * q / blur(own)).clip(1e-150)
        v = q / pushed
        yield q[0]


class Models:
    def __init__(self, workloads: Workloads, repeats: int) -> None:
        self.workloads, self.repeats = workloads, repeats
        shapes = workloads.shapes()
        self.shapes = unit_mass(shapes.reshape(4, 64, 2, 64, 2).sum((2, 4), dtype=float))

    def ours(self, stack: Array, *flags: object) -> Result:
        args = ["barycenter", self.workloads.save("stack", stack), *flags]
        runs = [solve(args, self.workloads.scratch / "model.h5") for _ in range(self.repeats)]
        return runs[0] | {"wall": statistics.median(run["wall"] for run in runs)}

    def race(self, name: str, ours: Result, reference: Array, error: float, peer: str, rounds: int,
             run: Callable[[int], Array]) -> Row:
        def is_right(answer: Array, slack: float) -> bool:
            return np.abs(answer.ravel() - reference.ravel()).sum() <= slack * reference.sum()

        def timed(count: int) -> tuple[float, Array]:
            began = time.perf_counter()
            answer = run(count)
            return time.perf_counter() - began, answer
        setup = timed(1)[0]
        share = min(rounds, max(20, int(20 * SAMPLE / max(timed(21)[0] - setup, 1e-3))))
        seconds, answer = timed(share)
        seconds += (seconds - setup) / max(share - 1, 1) * (rounds - share)
        if not is_right(ours["barycenter"], error) or (
                share == rounds and not is_right(answer, 1.2 * error)):
            raise RuntimeError(f"{name}: a timed answer is wrong")
        label = peer if share == rounds else f"{peer}, scaled from {share:,} rounds"
        return Row(name, ours["rounds"], ours["wall"], label, rounds, seconds)

    def unbalanced(self) -> Row:
        """Without a faint background, POT divides by zero."""
        stack = np.r_[self.shapes, self.shapes[:, ::-1]] + 1e-8
        stack *= np.linspace(.5, 2, 8)[:, None, None]
        flags = "--reg", 1e-3, "--unbalanced", 1
        reference = self.ours(stack, *flags, "--tol", 1e-10)["barycenter"]
        columns, cost = np.ascontiguousarray(stack.reshape(8, -1).T), grid_cost(64)
        return self.race(
            "Unbalanced, eight shapes, 64², reg 1e-3, RHO 1", self.ours(stack, *flags), reference,
            ERROR, "POT `barycenter_unbalanced`",
            rounds_to(unbalanced_iterates(stack, 1e-3, 1), reference, ERROR),
            lambda rounds: ot.unbalanced.barycenter_unbalanced(columns, cost, 1e-3, 1,
                                                               numItermax=rounds, stopThr=0))

    def debiased(self) -> Row:
        flags = "--reg", 5e-4, "--debias"
        reference = self.ours(self.shapes, *flags, "--tol", 1e-11)["barycenter"]
        runs = ((tol, self.ours(self.shapes, *flags, "--tol", tol)) for tol in (1e-6, 1e-7, 1e-8))
        tol, ours = next(run for run in runs
                         if np.abs(run[1]["barycenter"] - reference).sum() < 1e-3)
        return self.race(
            f"Debiased, four shapes, 64², reg 5e-4, to 1e-3 (`--tol {tol}`)", ours,
            reference, 1e-3, "POT `convolutional_barycenter2d_debiased`",
            rounds_to(debiased_iterates(self.shapes, 5e-4), reference, 1e-3),
            lambda rounds: ot.bregman.convolutional_barycenter2d_debiased(
                self.shapes, 5e-4, numItermax=rounds, stopThr=0, stabThr=0))

    def free_support(self) -> Row:
        """POT starts where wbary does, and both costs are worked out again by `emd2`."""
        random, even = np.random.RandomState(0), np.full(1000, 1 / 1000)
        clouds = random.randn(8, 1000, 10) * (.7 + random.rand(8, 1, 10)) + random.randn(8, 1, 10)
        ours = self.ours(clouds, "--points")
        began = time.perf_counter()
        theirs, log = ot.lp.free_support_barycenter(
            list(clouds), [even] * 8, clouds[0] - clouds[0].mean(0) + clouds.mean((0, 1)), log=True)
        seconds = time.perf_counter() - began
        mine, other = (np.mean([ot.emd2(even, even, ot.dist(support, cloud), numItermax=10**9)
                                for cloud in clouds]) for support in (ours["support"], theirs))
        if mine > other * (1 + 1e-9) or abs(mine / ours["cost"] - 1) > 1e-9:
            raise RuntimeError(f"free support: a cost of {mine}, against POT's {other}")
        return Row(f"Free support, eight clouds of 1,000 points in 10-D, cost {mine:.6g}",
                   ours["rounds"], ours["wall"], f"POT `free_support_barycenter`, cost {other:.6g}",
                   len(log["displacement_square_norms"]), seconds)

    def rows(self) -> Iterator[Row]:
        for race in (self.unbalanced, self.debiased, self.free_support):
            row = race()
            print(row, flush=True)
            yield row

    def debiased_errors(self) -> str:
        steps, cells = (1, 1.5, 2.5), []
        for share in steps:
            usual, close = (self.ours(self.shapes, "--debias", "--reg", share / 63**2, "--tol", tol)
                            for tol in (1e-6, 1e-10))
            cells.append(f"{np.abs(usual['barycenter'] - close['barycenter']).sum():.0e}")
        return table(["Debiased: reg, in steps' costs", *map(str, steps)],
                     [["L1 distance from `--tol 1e-6` to `--tol 1e-10`", *cells]])
