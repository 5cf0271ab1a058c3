"""Draws small problems for every command, model, cost and entry point, and checks each against an
independent answer, against changes that must not matter, and against its own claims."""
from __future__ import annotations

import argparse
import multiprocessing
import multiprocessing.connection
import os
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Iterator

from ..program import table
from . import refusals, uses
from .draw import draw
from .problem import Problem
from .verdict import Verdict, judge, shrink

HANG_SECONDS = 120
LEAST_CONVERGED = .999
KINDS = ("right", "refused", "unconverged", "wrong")


def _work(seeds: range, pipe: Any) -> None:
    for seed in seeds:
        pipe.send(judge(draw(seed), seed))


class Worker:
    """A process of its own, so that a crash or a hang is one problem's verdict."""

    def __init__(self, seeds: range) -> None:
        self.seeds, self.since = seeds, time.monotonic()
        self.pipe, end = multiprocessing.Pipe(False)
        self.process = multiprocessing.Process(target=_work, args=(seeds, end), daemon=True)
        self.process.start()
        end.close()


def verdicts(seeds: range, processes: int) -> Iterator[tuple[int, Verdict]]:
    workers = [Worker(seeds[k::processes]) for k in range(processes)]
    while workers := [worker for worker in workers if worker.seeds]:
        multiprocessing.connection.wait([worker.pipe for worker in workers], 5)
        for k, worker in enumerate(workers):
            seed, rest = worker.seeds[0], worker.seeds[1:]
            try:
                if worker.pipe.poll():
                    yield seed, worker.pipe.recv()
                    worker.seeds, worker.since = rest, time.monotonic()
                    continue
                if time.monotonic() - worker.since < HANG_SECONDS:
                    continue
                yield seed, Verdict("wrong", "no run hangs")
            except EOFError:
                yield seed, Verdict("wrong", "no run crashes")
            worker.process.kill()
            workers[k] = Worker(rest)


def _group(problem: Problem) -> str:
    model = "unbalanced" if problem.rho else "debiased" if "debias" in problem.options else ""
    if problem.entry in ("python", "program", "mpirun", "mpi4py"):
        return f"`{problem.command}`" + f", {model}" * bool(model)
    return "`wbary.pot`"


def campaign(seeds: range, processes: int, most_shrunk: int) -> bool:
    counts: Counter[tuple[str, str]] = Counter()
    entries: Counter[str] = Counter()
    failures: dict[tuple[str, str], list[tuple[int, Verdict]]] = {}
    for seed, verdict in verdicts(seeds, processes):
        problem = draw(seed)
        group = _group(problem)
        counts.update([(group, verdict.kind), ("All", verdict.kind)])
        entries["wbary.pot" if group == "`wbary.pot`" else problem.entry] += 1
        if entries.total() % 2000 == 0:
            print(f"{entries.total():,} problems so far", flush=True)
        if verdict.kind in ("wrong", "unconverged"):
            print(f"seed {seed}: {group}:", *filter(None, verdict), sep=" | ", flush=True)
            failures.setdefault((group, verdict.claim), []).append((seed, verdict))
    for (group, claim), found in failures.items():
        for seed, verdict in found[:most_shrunk] if claim and "no run" not in claim else []:
            small = shrink(draw(seed), seed, verdict)
            print(f"\nBroken in {group}, {len(found)} times: {claim}. Seed {seed} shrinks to\n"
                  f"{seed} {small.to_json()}\n{judge(small, seed).detail}", flush=True)
    groups = sorted({group for group, _ in counts}, key=lambda group: (group == "All", group))
    print("\n" + table(["Problems", *map(str.capitalize, KINDS)], (
        [group, *(f"{counts[group, kind]:,}" for kind in KINDS)] for group in groups)))
    print("By entry point:",
          ", ".join(f"{name} {count:,}" for name, count in entries.most_common()))
    share = 1 - counts["All", "unconverged"] / max(len(seeds) - counts["All", "refused"], 1)
    print(f"{share:.3%} of the problems that were not refused converged")
    # A short run has too few to judge a rate of one in a thousand by.
    return counts["All",
                  "wrong"] == 0 and (share >= LEAST_CONVERGED or counts["All", "unconverged"] <= 2)


def provoke_refusals(stride: int, processes: int) -> bool:
    cases = list(refusals.cases())[::stride]
    with ThreadPoolExecutor(processes) as pool:
        faults = [f"{case}: {fault}" for case,
                  fault in zip(cases, pool.map(refusals.provoke, cases))
                  if fault]
    print(*faults, f"{len(cases)} refusals under mpirun, of which {len(faults)} went wrong",
          sep="\n")
    return not faults


def check_uses(seeds: range, processes: int) -> bool:
    with multiprocessing.Pool(processes) as pool:
        pending = [pool.apply_async(uses.fault_of, (seed,)) for seed in seeds]
        faults = [fault for each in pending if (fault := each.get(HANG_SECONDS))]
    print(*faults, f"{len(seeds):,} problems to align, cluster or embed, of which {len(faults)} "
          "went wrong", sep="\n")
    return not faults


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/crosscheck", description=__doc__)
    parser.add_argument("--problems", type=int, default=100000)
    parser.add_argument("--uses", type=int, default=10000, metavar="N",
                        help="more problems, for align, kmeans and the embedding")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--refusals", type=int, default=1, metavar="N",
                        help="provoke every Nth refusal under mpirun, or with 0 none")
    parser.add_argument("--shrink", type=int, default=1, metavar="N",
                        help="failures of each kind to shrink to a line for tests/crosscheck.txt")
    parser.add_argument("--processes", type=int, default=len(os.sched_getaffinity(0)) + 1,
                        help="by default one more than the cores, since launches mostly wait")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.problems)
    passed = not seeds or campaign(seeds, options.processes, options.shrink)
    passed = check_uses(range(seeds.start, seeds.start + options.uses),
                        options.processes) and passed
    if options.refusals > 0:
        passed = provoke_refusals(options.refusals, options.processes) and passed
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
