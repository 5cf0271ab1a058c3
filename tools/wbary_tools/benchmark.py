"""Races wbary against POT and NumPy, and measures it against the machine and at scale."""
from __future__ import annotations

import argparse
import os
import tempfile
import time
from pathlib import Path
from typing import Callable, Sequence

import matplotlib.figure
import ot
import threadpoolctl

from . import jobs, limits, spectra, uses
from .calls import Calls
from .large import Large
from .matrices import Matrices
from .models import Models
from .program import ROOT, table
from .races import Races, Row
from .workloads import Workloads

RACES = ("images", "volumes", "dense", "transport")


def hardware() -> str:
    cpu = next(line.split(":")[1].strip() for line in Path("/proc/cpuinfo").read_text().splitlines()
               if line.startswith(("model name", "CPU part")))
    blas = next(info for info in threadpoolctl.threadpool_info() if info["user_api"] == "blas")
    return (f"{cpu}, {len(os.sched_getaffinity(0))} cores; POT {ot.__version__} on "
            f"{blas['internal_api']} {blas['version']} ({blas.get('architecture')} kernels)\n")


def ticks() -> tuple[int, int]:
    """Processor time so far: taken away by a hypervisor, and busy."""
    fields = [int(field) for field in Path("/proc/stat").read_text().split()[1:9]]
    return fields[7], sum(fields) - fields[3] - fields[4]


def ratio_of(row: Row) -> str:
    return f"{'over ' * (not row.finished)}{row.ratio:,.{1 if row.ratio < 10 else 0}f}×"


def race_table(rows: Sequence[Row]) -> str:
    return table(
        ["Workload", "wbary", "Rounds", "Peer", "Its time", "Its rounds", "Ratio"],
        [[row.workload, f"{row.seconds:.2g} s", row.rounds or "", row.peer,
          f"{'over ' * (not row.finished)}{row.peer_seconds:.3g} s",
          f"{row.peer_rounds:,}" if row.rounds and row.finished else "", f"**{ratio_of(row)}**"]
         for row in rows])


def draw(rows: Sequence[Row], path: Path) -> None:
    figure = matplotlib.figure.Figure(figsize=(9, 1 + .45 * len(rows)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh([f"{row.workload}\nagainst {row.peer}".replace("`", "") for row in rows],
                     [row.ratio for row in rows], log=True,
                     color=["#a8a8a8" if "POT" in row.peer else "#4878a8" for row in rows])
    axes.bar_label(bars, [ratio_of(row) for row in rows], padding=4)
    axes.axvline(1, color="black", linewidth=.8)
    axes.set(xlabel="the peer's time ÷ wbary's", xlim=(.1,  4 * max(row.ratio for row in rows)))
    axes.tick_params(axis="y", labelsize=8)
    axes.invert_yaxis()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    raced = [*RACES, "models", "python", "large"]
    parser.add_argument("--only", nargs="+", default=raced, help="by default the first seven",
                        choices=[*raced, "spectra", "matrices", "uses", "jobs", "machine", "scale"])
    parser.add_argument("--data", type=Path, help="a folder with shapes/*.png, mnist_threes.npy, "
                        "motor_map.nii.gz, ellipses.npy, dotmark/*.csv and perhaps "
                        "compas-scores-two-years.csv (default: stand-ins)")
    parser.add_argument("--baseline", type=Path, help="another build, to time on the same jobs")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "benchmark")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    os.environ.pop("OMPI_MCA_mpi_yield_when_idle", None)  # Open MPI sets it if cores are too few.

    before, began = ticks(), time.perf_counter()
    sections = [hardware(), f"Data: {'public' if options.data else 'stand-ins'}\n"]
    with tempfile.TemporaryDirectory() as scratch:
        workloads = Workloads(options.data, Path(scratch))
        races, rows = Races(workloads, options.repeats), []
        for part in (part for part in RACES if part in options.only):
            for row in getattr(races, part)():
                print(f"{row.workload}: {row.ratio:.1f}× {row.peer}", flush=True)
                rows.append(row)
        if rows:
            sections.append(race_table(rows))
            draw(rows, options.out / "races.png")
        models, large = Models(workloads, options.repeats), Large(workloads, options.repeats)
        reports: dict[str, Callable[[], list[str]]] = {
            "models": lambda: [race_table(list(models.rows())), models.debiased_errors()],
            "python": lambda: Calls(workloads).report(),
            "jobs": lambda: [jobs.time_jobs(workloads, options.repeats, options.baseline, each)
                             for each in (jobs.on_grids, jobs.on_samples)],
            "large": lambda: [large.report()],
            "spectra": lambda: [spectra.rounds(workloads)],
            "matrices": lambda: Matrices().report(),
            "uses": lambda: uses.report(workloads),
            "machine": lambda: [limits.against_the_machine(workloads, options.repeats)],
            "scale": lambda: [limits.at_scale(workloads), large.report_largest(),
                              spectra.at_scale(workloads)]}
        for part in (part for part in reports if part in options.only):
            print(f"{time.perf_counter() - began:.0f} s: {part}", flush=True)
            sections += reports[part]()
            (options.out / "report.md").write_text("\n".join(sections))
    stolen, busy = (now - then for now, then in zip(ticks(), before))
    sections.append(f"This took {time.perf_counter() - began:.0f} s, and other guests of the host "
                    f"took {stolen / busy:.0%} of the busy time.\n")
    (options.out / "report.md").write_text("\n".join(sections))
    print("\n".join(sections))


if __name__ == "__main__":
    main()
