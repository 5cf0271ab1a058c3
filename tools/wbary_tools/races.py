"""Time to a true L1 error of 1e-6: wbary as a whole process, a peer on its solve alone."""
from __future__ import annotations

import statistics
import time
from dataclasses import dataclass, replace
from typing import Callable, Iterator, Sequence

import numpy as np
import threadpoolctl

from . import peers
from .program import Array, run, solve
from .workloads import Workloads, unit_mass

ERROR = 1e-6
LONGEST_RUN = 40  # Seconds. A peer that needs more is timed on some of its rounds.
LAUNCHES: dict[str, tuple[int, list[object]]] = {
    "no launcher": (0, []), "one thread": (0, ["--threads", 1]), "mpirun -n 2": (2, [])}


@dataclass
class Row:
    workload: str
    target: float
    peer: str
    peer_rounds: int
    peer_seconds: float
    scaled: bool
    launch: str
    tol: float
    rounds: int
    seconds: float

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


def timed(peer: peers.Peer, rounds: int) -> tuple[float, Array]:
    with threadpoolctl.threadpool_limits(peer.threads, "blas"):
        began = time.perf_counter()
        answer = peer.solve(rounds)
        return time.perf_counter() - began, answer


def seconds_a_round(peer: peers.Peer) -> float:
    rounds, spent = 4, 0.
    while spent < .5 and rounds < 2000:
        rounds *= 2
        spent = timed(peer, rounds)[0]
    return spent / rounds


def fastest_right(settings: Sequence[peers.Peer], rounds: int,
                  error_of: Callable[[Array], float]) -> tuple[peers.Peer, int, float]:
    """The fastest setting that gives the right answer, the rounds to time it on, and a first
    timing. A setting too slow to run in full is taken on trust."""
    settings = [*settings, *(replace(peer, threads=1) for peer in settings)]
    for pace, peer in sorted(((seconds_a_round(peer), peer) for peer in settings),
                             key=lambda entry: entry[0]):
        part = rounds if pace * rounds <= LONGEST_RUN else max(10, int(5 / pace))
        seconds, answer = timed(peer, part)
        if part < rounds or error_of(answer) <= 1.2 * ERROR:
            return peer, part, seconds
    raise RuntimeError(f"no setting of {settings[0].setting} gives the right answer")


class Races:
    def __init__(self, workloads: Workloads, repeats: int) -> None:
        self.workloads, self.repeats = workloads, repeats
        self.output = workloads.scratch / "race.h5"

    def race(self, name: str, target: float, args: Sequence[object], tol: float,
             ours: int, settings: Sequence[peers.Peer], rounds: int,
             error_of: Callable[[Array], float]) -> Row:
        """The two sides take turns, so that a slow spell of the machine falls on both."""
        peer, part, first = fastest_right(settings, rounds, error_of)
        args = [*args, "--tol", tol, "-o", self.output]
        theirs: list[float] = []
        mine: dict[str, list[float]] = {launch: [] for launch in LAUNCHES}
        for repeat in range(self.repeats):
            theirs.append((timed(peer, part)[0] if repeat else first) * rounds / part)
            time.sleep(.5)  # OpenBLAS's threads spin for a while after their last product.
            for launch, (ranks, flags) in LAUNCHES.items():
                mine[launch] += [run([*args, *flags], ranks) for _ in range(1 if ranks else 3)]
        best = min(mine, key=lambda launch: statistics.median(mine[launch]))
        return Row(name, target, peer.setting + ", one thread" * (peer.threads == 1), rounds,
                   statistics.median(theirs), part < rounds,
                   best, tol, ours, statistics.median(mine[best]))

    def barycenter(self, name: str, args: Sequence[object], iterates: Iterator[Array] | None,
                   rivals: Sequence[tuple[float, Sequence[peers.Peer]]]) -> Iterator[Row]:
        """Each side stops as early as its true error allows. `iterates` are the peers'."""
        args = ["barycenter", *args]
        reference = solve([*args, "--tol", 1e-10], self.output)
        if reference["status"] != "converged":
            raise RuntimeError(f"no reference for {name}")

        def error_of(answer: Array) -> float:
            return float(np.abs(answer - reference["barycenter"]).sum())

        for tol in (3e-5, 2e-5, 1e-5, 5e-6, 3e-6, 2e-6, 1e-6, 5e-7, 3e-7, 1e-7):
            result = solve([*args, "--tol", tol], self.output)
            if error_of(result["barycenter"]) <= ERROR:
                break
        else:
            raise RuntimeError(f"wbary did not reach {ERROR} on {name}")
        rounds = self.projection_rounds(args, error_of) if iterates is None else next(
            count for count, answer in enumerate(iterates, 1) if not error_of(answer) > ERROR)
        for target, settings in rivals:
            yield self.race(name, target, args, tol, int(result["rounds"]), settings, rounds,
                            error_of)

    def projection_rounds(self, args: Sequence[object], error_of: Callable[[Array], float]) -> int:
        """Where plain products underflow, wbary's own IBP counts the rounds, rounded down."""
        state = self.workloads.scratch / "state.h5"
        args = [*args, "--method", "ibp", "--tol", 1e-14, "--checkpoint", state]
        rounds, resume = 100, list[object]()
        while True:
            more = rounds + rounds // 10
            if error_of(solve([*args, *resume, "--max-rounds", more],
                              self.output)["barycenter"]) <= ERROR:
                return rounds
            rounds, resume = more, ["--resume", state]

    def images(self) -> Iterator[Row]:
        shapes, digits = self.workloads.shapes(), self.workloads.digits()
        path, stack = self.workloads.save("shapes", shapes), unit_mass(shapes)
        yield from self.barycenter(
            "Four shapes, 128×128, reg 1e-3", [path, "--reg", 1e-3], peers.grid_ibp(stack, 1e-3),
            [(100, [peers.pot_image(stack, 1e-3)]), (15, [peers.numpy_ibp(stack, 1e-3)])])
        yield from self.barycenter("Four shapes, 128×128, reg 1e-4", [path, "--reg", 1e-4], None,
                                   [(300, [peers.pot_image(stack, 1e-4, "sinkhorn_log")])])
        path, stack = self.workloads.save("digits", digits), unit_mass(digits)
        pot = [peers.pot_image(stack, 2e-3), peers.pot_dense(stack, peers.grid_cost(28), 2e-3)]
        yield from self.barycenter(
            "500 images, 28×28, reg 2e-3", [path, "--reg", 2e-3], peers.grid_ibp(stack, 2e-3),
            [(30, pot), (10, [peers.numpy_ibp(stack, 2e-3)])])

    def volumes(self) -> Iterator[Row]:
        path = self.workloads.generate("volumes", 8, 64)
        stack = unit_mass(np.load(path))
        yield from self.barycenter("Eight volumes, 64³, reg 2e-3", [path, "--reg", 2e-3],
                                   peers.grid_ibp(stack, 2e-3),
                                   [(10, [peers.numpy_ibp(stack, 2e-3)])])

    def dense(self) -> Iterator[Row]:
        stack, cost = self.workloads.scattered()
        stack = unit_mass(stack)
        args = [self.workloads.save("histograms", stack), "--cost",
                self.workloads.save("cost", cost), "--reg", 1e-3]
        yield from self.barycenter("Eight histograms, 2,000 points, dense cost", args,
                                   peers.dense_ibp(stack, cost, 1e-3),
                                   [(8, [peers.pot_dense(stack, cost, 1e-3)])])

    def transport(self) -> Iterator[Row]:
        """Here the error is that of the marginals or, for the exact value, of the cost."""
        pair = unit_mass(self.workloads.pair())
        a, b, cost = pair[0].ravel(), pair[1].ravel(), peers.grid_cost(32)
        files = ["transport", self.workloads.save("a", pair[0]), self.workloads.save("b", pair[1])]
        rounds = peers.sinkhorn_rounds(a, b, cost, 1e-3, ERROR)
        settings = [peers.pot_sinkhorn(a, b, cost, 1e-3, method)
                    for method in ("sinkhorn", "sinkhorn_stabilized")]
        dense = ["--cost", self.workloads.save("cost", cost)]
        for name, target, flags in (("dense cost", 5, dense), ("grid", 50, list[object]())):
            args = [*files, *flags, "--reg", 1e-3]
            result = solve(args, self.output)
            yield self.race(f"Transport, 32×32, reg 1e-3, {name}", target, args, ERROR,
                            int(result["rounds"]), settings, rounds,
                            lambda plan: np.abs(plan.sum(0) - b).sum()
                            + np.abs(plan.sum(1) - a).sum())
        result = solve([*files, "--method", "exact"], self.output)
        yield self.race("Exact transport, 32×32", 1, [*files, "--method", "exact"], ERROR, 0,
                        [peers.pot_exact(a, b, cost)], 1, lambda value: abs(value - result["cost"]))
