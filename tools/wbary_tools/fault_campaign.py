"""Kills one rank of a running job at a time and resumes it, then runs a job on a full disk."""
from __future__ import annotations

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

from .program import BINARY, command, read, run, solve, table

PATIENCE = 30  # Seconds after which a job counts as hung.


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
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.random = folder, random.Random(seed)
        self.state, self.output = folder / "state.h5", folder / "out.h5"
        run(["generate", "shapes", "--count", 12, "--size", 96, "-o", folder / "in.npy"])
        self.job = ["barycenter", folder / "in.npy", "--graph", "ring", "--reg", 1e-4]
        self.expected = solve(self.job, folder / "whole.h5")
        self.kills = self.in_writes = self.finished = self.saved_round = 0
        self.slowest_end = 0.

    def arguments(self) -> list[object]:
        return [*self.job, "--checkpoint", self.state, "--checkpoint-every", .1, "-o", self.output,
                *["--resume", self.state] * self.state.exists()]

    def partial_files(self) -> set[Path]:
        return set(self.folder.glob(".state.h5.partial-*"))

    def strike(self, in_write: bool) -> None:
        old = self.partial_files()
        with subprocess.Popen(command(self.arguments(), self.random.randint(2, 5)), text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as job:
            require(any("round" in line for line in job.stdout or []), "the job did not resume")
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

    def audit(self) -> None:
        """No checkpoint may fall behind an earlier one, and any result must be the right one."""
        now = 0
        if self.state.exists():
            with h5py.File(self.state, "r") as file:
                now = int(file["state"].attrs["rounds"])
        require(now >= self.saved_round, f"round {self.saved_round} was lost")
        self.saved_round = now
        if self.output.exists():
            result = read(self.output)
            require(all(np.array_equal(result[key], self.expected[key])
                        for key in ("barycenter", "rounds", "cost")), "the result differs")
            self.finished += 1
            self.saved_round = 0
            self.output.unlink()
            self.state.unlink()

    def finish(self) -> None:
        before = self.finished
        run(self.arguments())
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
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        campaign = Campaign(Path(folder), options.seed)
        while campaign.kills < options.kills:
            campaign.strike(in_write=campaign.kills % 3 == 2)
        campaign.finish()
        print(table(["Outcome", "Count"], [
            ["Ranks killed, each followed by a resume", campaign.kills],
            ["Kills that left a checkpoint half written", campaign.in_writes],
            ["Jobs finished, all with the bits of an unbroken run", campaign.finished],
            ["Longest wait from a kill to the job's end", f"{campaign.slowest_end:.1f} s"],
            ["A full disk", full_disk(campaign)]]))
        print("None was lost and none hung.")


if __name__ == "__main__":
    main()
