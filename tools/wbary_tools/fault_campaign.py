"""Kills one rank of a running job at a time and resumes it, then runs a job on a full disk."""
from __future__ import annotations

import argparse
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from .program import BINARY, command, read, run, solve, table

PATIENCE = 30  # Seconds after which a job counts as hung.


class Mode(NamedTuple):
    """A job on generated measures, which is resumed on any of `ranks`."""
    command: str
    measures: int
    size: int
    flags: str
    ranks: tuple[int, ...] = (2, 3, 4, 5)
    kind: str = "shapes"


MODES = {
    "A ring": Mode("barycenter", 12, 96, "--graph ring --steps scaled --reg 1e-4"),
    "A tree": Mode("barycenter", 100, 96, "--graph tree --reg 1e-4"),
    "Many agents": Mode("barycenter", 100, 96, "--reg 1e-4", (3, 4, 5)),
    "One-way links": Mode("barycenter", 12, 128, "--graph directed-ring"),
    "8 bits": Mode("barycenter", 24, 160, "--graph ring --compress 8"),
    "Split agents": Mode("barycenter", 2, 768, "--split always", (5,)),
    "Long vectors": Mode("barycenter", 5, 400, "", (2, 3, 5)),
    "Volumes": Mode("barycenter", 4, 64, "--tol 1e-10", (4, 4, 3), "volumes"),
    "Debiased": Mode("barycenter", 6, 128, "--debias"),
    "Unbalanced": Mode("barycenter", 12, 160, "--unbalanced 0.1"),
    "Free support": Mode("barycenter", 8, 2500, "--points --free-support 1000", kind="posteriors"),
    "Unbalanced free support": Mode("barycenter", 4, 150, "--points --free-support 60 "
                                    "--unbalanced 5", kind="posteriors"),
    "Frames": Mode("barycenter", 4, 200, "--frames 20"),
    "Colour": Mode("barycenter", 7, 200, "--colour --axes measure,y,x,colour"),
    "k-means": Mode("kmeans", 400, 28, "--clusters 5", kind="synthetic"),
    "Distances": Mode("distances", 24, 64, "--reg 2e-4")}


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {failure}")


def ranks_of(launcher: int) -> dict[int, int]:
    """The process of each rank, among the children of our own mpirun."""
    found = {}
    for task in Path(f"/proc/{launcher}/task").iterdir():
        for child in (task / "children").read_text().split():
            for entry in Path(f"/proc/{child}/environ").read_bytes().split(b"\0"):
                if entry.startswith(b"OMPI_COMM_WORLD_RANK="):
                    found[int(entry.split(b"=")[1])] = int(child)
    return found


class Campaign:
    def __init__(self, folder: Path, mode: Mode, seed: int) -> None:
        self.folder, self.mode, self.random = folder, mode, random.Random(seed)
        self.state, self.output = folder / "state.h5", folder / "out.h5"
        colours = 3 if "--colour" in mode.flags else 1
        run(["generate", mode.kind, "--count", colours * mode.measures, "--size", mode.size, "-o",
             folder / "in.npy"])
        if colours > 1:
            stack = np.load(folder / "in.npy").reshape(colours, -1, mode.size, mode.size)
            np.save(folder / "in.npy", np.moveaxis(stack, 0, -1).copy())
        self.job = [mode.command, folder / "in.npy", *mode.flags.split()]
        self.expected = solve(self.job, folder / "whole.h5", mode.ranks[0])
        self.kills = self.in_writes = self.finished = 0
        self.saved: tuple[float, ...] = ()
        self.slowest_end = 0.

    def arguments(self) -> list[object]:
        return [*self.job, "--checkpoint", self.state, "--checkpoint-every", .1, "-o", self.output,
                *["--resume", self.state] * self.state.exists()]

    def partial_files(self) -> set[Path]:
        return set(self.folder.glob(".state.h5.partial-*"))

    def strike(self, in_write: bool) -> None:
        old, resumes = self.partial_files(), self.state.exists()
        with subprocess.Popen(command(self.arguments(), self.random.choice(self.mode.ranks)),
                              text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as job:
            sign = "resuming|are finished" if resumes else "^read "
            require(any(re.search(sign, line) for line in job.stdout or []),
                    "the job did not start")
            try:
                victims = ranks_of(job.pid)
                time.sleep(self.random.uniform(0, .5))
                while in_write and job.poll() is None and not self.partial_files() - old:
                    time.sleep(.0005)
                os.kill(self.random.choice(list(victims.values())), signal.SIGKILL)
            except (OSError, IndexError):
                pass  # The job finished first.
            struck = time.monotonic()
            try:
                job.communicate(timeout=PATIENCE)
            except subprocess.TimeoutExpired:
                job.terminate()
                require(False, "the job hung")
        if job.returncode != 0:
            require(job.returncode == 128 + signal.SIGKILL, f"exit code {job.returncode}")
            self.kills += 1
            self.in_writes += bool(self.partial_files() - old)
            self.slowest_end = max(self.slowest_end, time.monotonic() - struck)
        self.audit()

    def progress(self) -> tuple[float, ...]:
        """The finished channels and frames of a series come before the rounds."""
        with h5py.File(self.state, "r") as file:
            if self.mode.command == "distances":
                return (file["converged"][:].sum(),)
            series = file.get("series", {})
            rounds = file["state"].attrs.get("rounds", 0) if "state" in file else 0
            return sum(map(str.isdigit, series)), len(series.get("factors", ())), rounds

    def audit(self) -> None:
        """No checkpoint may fall behind an earlier one, and any result must be the right one."""
        now = self.progress() if self.state.exists() else ()
        require(now >= self.saved, "saved progress was lost")
        self.saved = now
        if self.output.exists():
            result = read(self.output)
            # Other ranks agree to the tolerance. A debiased barycenter and a centre of k-means are
            # less accurate than that.
            loose = self.mode.command == "kmeans" or "--debias" in self.mode.flags
            for key in {"barycenter", "frames", "support", "distances", "labels", "centres",
                        "cost"} & set(self.expected):
                scale = np.abs(self.expected[key]).max()
                error = np.abs(result[key] - self.expected[key]).max()
                require(error <= (1e-4 if loose else 1e-4 * scale),
                        f"the result's {key} differs by {error}")
            self.finished += 1
            self.saved = ()
            self.output.unlink()
            self.state.unlink(missing_ok=True)

    def finish(self) -> None:
        before = self.finished
        run(self.arguments(), self.mode.ranks[0])
        self.audit()
        require(self.finished > before, "the last resume gave no result")


def full_disk(campaign: Campaign) -> str:
    """The disk is a small tmpfs, mounted where only this test sees it."""
    script = """
        disk=$1; shift
        mount -t tmpfs -o size=8m tmpfs "$disk"
        "$@" --checkpoint "$disk/state.h5" --max-rounds 5 -o "$disk/out.h5" >/dev/null 2>&1
        before=$(cksum "$disk/state.h5" "$disk/out.h5") || exit 1
        head -c 9M /dev/zero >"$disk/filler" 2>/dev/null
        for extra in "--checkpoint $disk/state.h5" ""; do
            mpirun -n 3 "$@" $extra --max-rounds 9 -o "$disk/out.h5" >/dev/null
            [ $? = 1 ] || exit 1
        done
        [ "$before" = "$(cksum "$disk/state.h5" "$disk/out.h5")" ] &&
        [ "$(ls -A "$disk" | wc -l)" = 3 ]"""
    disk = campaign.folder / "disk"
    disk.mkdir()
    as_root = ["--map-root-user"] * (os.geteuid() != 0)
    done = subprocess.run(["unshare", "--mount", *as_root, "bash", "-c", script, "-", disk, BINARY,
                           *map(str, campaign.job)], capture_output=True, text=True, timeout=120)
    require(done.returncode == 0 and done.stderr.count("No space left") == 2, done.stderr)
    return "exit 1, earlier checkpoint and result unchanged"


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/fault-campaign", description=__doc__)
    parser.add_argument("--kills", type=int, default=1000, help="over all modes")
    parser.add_argument("--only", nargs="+", choices=MODES, default=list(MODES), metavar="MODE")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows, disk = [], "not tried"
    for name in options.only:
        with tempfile.TemporaryDirectory() as folder:
            campaign = Campaign(Path(folder), MODES[name], options.seed)
            while campaign.kills < options.kills / len(options.only):
                campaign.strike(in_write=campaign.kills % 3 == 2)
            campaign.finish()
            rows.append([name, campaign.kills, campaign.in_writes, campaign.finished,
                         f"{campaign.slowest_end:.1f} s"])
            print(*rows[-1], sep=", ", flush=True)
            disk = full_disk(campaign) if name == "A ring" else disk
    print(table(["Mode", "Kills", "In a save", "Jobs finished", "Longest wait for the end"], rows))
    print(f"None was lost and none hung. On a full disk: {disk}.")


if __name__ == "__main__":
    main()
