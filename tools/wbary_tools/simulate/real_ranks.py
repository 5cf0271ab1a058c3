"""The simulation against two real ranks: on shared memory, and across two network namespaces."""
from __future__ import annotations

import contextlib
import subprocess
import sys
import time
from pathlib import Path
from typing import Iterator

import numpy as np

from ..program import command as command_line, read, table
from .cluster import Cluster, Recording
from .jobs import command

GIGABITS, MILLISECONDS = .5, 1
SECONDS, LEAST_RUNS = 30, 8  # Of each case.
# The name, the job, its measures, and whether the ranks are in two namespaces.
CASES = [("Two 64³ volumes", "volumes", 2, False), ("4,096 images", "images", 4096, False),
         ("128 images", "images", 128, False),
         ("Two 64³ volumes", "volumes", 2, True), ("512 images", "images", 512, True)]


def _real_seconds(arguments: list[object], apart: bool, scratch: Path) -> float:
    line = command_line([*arguments, "--threads", 1, "--quiet", "-o", scratch / "real.h5"])
    launcher = ["mpirun", "-n", "2"]
    if apart:
        launcher = ["unshare", "--net", sys.executable, "-m", f"{__package__}.delayed_link",
                    str(GIGABITS), str(MILLISECONDS)]
    subprocess.run([*launcher, *line], check=True, capture_output=True, timeout=300)
    return float(read(scratch / "real.h5")["solve_seconds"])


@contextlib.contextmanager
def _second_core_busy(arguments: list[object], scratch: Path) -> Iterator[None]:
    """Real ranks share this machine's caches and memory, so the recorded ones must too."""
    line = command_line([*arguments, "--threads", 1, "--tol", 1e-300, "--max-rounds", 10**9,
                         "--quiet", "-o", scratch / "beside.h5"])
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as beside:
        try:
            yield
        finally:
            beside.kill()


def _simulated_seconds(recording: Recording, turn: int, apart: bool) -> list[float]:
    """With the work as it was timed in that turn: on a plain link, and with SimGrid's factors."""
    recording.calibrate(slice(turn, turn + 1))
    work = np.concatenate([runs[turn] for runs in recording.alone.values()])
    # A path has two links. The delay is all that there is to this one's latency.
    cluster = Cluster(float(np.average(work["pace"], weights=work["work"])),
                      *((GIGABITS, 500 * MILLISECONDS) if apart else (80, .2)))
    return [recording.replay(cluster._replace(plain=each)).solve for each in (True, False)]


def report(scratch: Path) -> str:
    """Real and simulated runs take turns, so that their medians meet the same state of the host."""
    rows = []
    for name, key, count, apart in CASES:
        arguments = command(key, count, scratch)
        recording = Recording(arguments, 2, scratch, 2)
        reals: list[float] = []
        deadline = time.monotonic() + SECONDS
        while len(reals) < LEAST_RUNS or time.monotonic() < deadline:
            with _second_core_busy(arguments, scratch):
                recording.run_alone()
            _real_seconds(arguments, apart, scratch)  # It leaves its pages to the next.
            reals.append(_real_seconds(arguments, apart, scratch))
        real = np.median(reals)
        plain, usual = np.median([_simulated_seconds(recording, turn, apart)
                                  for turn in range(len(reals))], 0)
        link = f"{GIGABITS} Gb/s, {MILLISECONDS} ms" if apart else "Shared memory"
        rows.append([name, link, f"{real:.3g} s",
                     *(f"{each:.3g} s ({each / real - 1:+.0%})" for each in (plain, usual))])
    return table(["On two ranks", "Link", "Real", "Simulated, plain link",
                  "With SimGrid's factors"], rows)
