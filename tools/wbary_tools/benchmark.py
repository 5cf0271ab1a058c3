"""Races wbary against POT and OTT-JAX, and times whole jobs."""
from __future__ import annotations

import argparse
import importlib.metadata
import os
import tempfile
from pathlib import Path

from . import jobs, referee
from .program import BUILD
from .races import RACES
from .workloads import Workloads


def machine() -> str:
    cpu = next(line.split(":")[1].strip() for line in Path("/proc/cpuinfo").read_text().splitlines()
               if line.startswith(("model name", "CPU part")))
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}"
                         for name in ("POT", "ott-jax", "jax", "numpy"))
    return f"{cpu}, {len(os.sched_getaffinity(0))} cores; {versions}\n"


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[*RACES, *jobs.TABLES],
                        default=[*RACES, *jobs.TABLES])
    parser.add_argument("--data", type=Path, help="a folder with shapes/*.png, mnist_threes.npy, "
                        "motor_map.nii.gz and ellipses.npy (default: stand-ins)")
    parser.add_argument("--baseline", type=Path, help="another build, to time on the whole jobs")
    parser.add_argument("--out", type=Path, default=BUILD / "benchmark.md")
    options = parser.parse_args()
    os.environ.pop("OMPI_MCA_mpi_yield_when_idle", None)  # Open MPI sets it if cores are too few.

    sections = [machine()]
    with tempfile.TemporaryDirectory() as scratch:
        workloads = Workloads(options.data, Path(scratch))
        if keys := [key for key in options.only if key in RACES]:
            sections.append(referee.report(keys, workloads))
        sections += [jobs.report(name, workloads, options.baseline) for name in options.only
                     if name in jobs.TABLES]
    options.out.write_text("\n".join(sections))
    print("\n".join(sections))


if __name__ == "__main__":
    main()
