"""Times each side of a race in a process of its own, and checks its answer."""
from __future__ import annotations

import multiprocessing
import statistics
import time
import warnings
from multiprocessing.connection import Connection
from typing import Callable, Optional, Sequence

import numpy as np

from .program import Array, solve, table
from .races import RACES, Race
from .workloads import Workloads

PATIENCE = 8  # Seconds after which one solve is stopped.
RIVALS = ("POT", "OTT-JAX", "NumPy", "RegOT")


def _timed(work: Callable[[], Array]) -> tuple[float, Array]:
    began = time.perf_counter()
    answer = work()
    return time.perf_counter() - began, answer


def _median_seconds(work: Callable[[], Array], first: float,
                    between: Callable[[], None] = lambda: None) -> float:
    """Of the runs that fit in a second, but of at least three unless they are long."""
    times = [first]
    for _ in range(0 if first > 1 else max(2, min(1000, int(1 / first)))):
        between()
        times.append(_timed(work)[0])
    return statistics.median(times)


def _error(answer: Array, reference: Array) -> float:
    return float(np.abs(np.ravel(answer) - np.ravel(reference)).sum() / np.abs(reference).sum())


def _run_form(key: str, workloads: Workloads, rival: str, number: int, reference: Array,
              pipe: Connection) -> None:
    """Sends None before each solve, and at last the time at the first tolerance that is right."""
    warnings.simplefilter("ignore")
    race = RACES[key](workloads)
    solver, tol = race.rivals[rival][number](), .1
    while tol > 1e-12:
        pipe.send(None)
        seconds, answer = _timed(lambda: solver(tol))
        error = _error(answer, reference)
        if error <= race.error:
            return pipe.send(_median_seconds(lambda: solver(tol), seconds, lambda: pipe.send(None)))
        # The error is about proportional to the tolerance, so this overshoots little.
        tol *= float(np.clip(race.error / error, .03, .5)) if np.isfinite(error) else 0
    pipe.send(np.nan)


def _form_seconds(key: str, workloads: Workloads, rival: str, number: int, reference: Array,
                  patience: float) -> float:
    """Infinite if it was stopped, and NaN if no tolerance gives the right answer."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_run_form,
                              args=(key, workloads, rival, number, reference, theirs))
    process.start()
    theirs.close()
    seconds = ours.recv()
    while seconds is None:
        seconds = ours.recv() if ours.poll(patience) else np.inf
    process.kill()
    process.join()
    return float(seconds)


def _rival_seconds(key: str, race: Race, workloads: Workloads, rival: str,
                   reference: Array) -> float:
    """Of its best form. A form is stopped once it cannot be the best."""
    best = np.nan
    for number in range(len(race.rivals[rival])):
        patience = np.fmin(PATIENCE, 1.1 * best + .2)
        best = np.fmin(best, _form_seconds(key, workloads, rival, number, reference, patience))
    return float(best)


def _cell(seconds: Optional[float]) -> str:
    if seconds is None or not np.isfinite(seconds):
        return "" if seconds is None else "wrong" if np.isnan(seconds) else f"over {PATIENCE} s"
    return f"{seconds:.2g} s" if seconds >= .995 else f"{float(f'{1e3 * seconds:.2g}'):g} ms"


def _row(key: str, workloads: Workloads) -> list[str]:
    race = RACES[key](workloads)
    reference = race.ours(tight=True)
    first, answer = _timed(race.ours)
    if not _error(answer, reference) <= race.error:
        raise RuntimeError(f"{race.name}: wbary is off by {_error(answer, reference):.1e}")
    ours = _median_seconds(race.ours, first)
    as_command = race.command and statistics.median(
        solve(race.command, workloads.scratch / "race.h5")["wall"] for _ in range(5))
    theirs = {rival: _rival_seconds(key, race, workloads, rival, reference)
              for rival, forms in race.rivals.items() if forms}
    best = float(np.fmin.reduce(list(theirs.values())))
    ratio = min(best, PATIENCE) / ours
    return [race.name, _cell(ours), _cell(as_command or None),
            *(_cell(theirs.get(rival)) for rival in RIVALS),
            f"**{'over ' * (best == np.inf)}{float(f'{ratio:.2g}'):g}×**"]


def report(keys: Sequence[str], workloads: Workloads) -> str:
    warnings.simplefilter("ignore")
    rows = []
    for key in keys:
        rows.append(_row(key, workloads))
        print(*rows[-1], sep=" | ", flush=True)
    return table(["Problem", "wbary", "As a command", *RIVALS, "Ratio"], rows)
