"""Runs the wbary program and reads what it wrote."""
from __future__ import annotations

import os
import subprocess
import time
from pathlib import Path
from typing import Any, Iterable, Sequence

import h5py

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("WBARY_BUILD", ROOT / "build"))
BINARY = Path(os.environ.get("WBARY", BUILD / "wbary"))
FASHION = Path("/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz")

Array = Any
Result = dict[str, Any]


def command(args: Iterable[object], ranks: int = 0, binary: Path = BINARY) -> list[str]:
    """With ranks = 0 there is no launcher."""
    return [*(["mpirun", "-n", str(ranks)] if ranks else []), str(binary), *map(str, args)]


def run(args: Iterable[object], ranks: int = 0, binary: Path = BINARY,
        unfinished: bool = False) -> float:
    """Returns the wall time. A run that stops unconverged is an error unless `unfinished`."""
    line = command([*args, "--quiet"], ranks, binary)
    began = time.perf_counter()
    done = subprocess.run(line, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    seconds = time.perf_counter() - began
    if done.returncode not in ((0, 3) if unfinished else (0,)):
        raise RuntimeError(f"{' '.join(line)} failed: {done.stderr}")
    return seconds


def read(path: Path) -> Result:
    """The root attributes, and every dataset by its path."""
    with h5py.File(path, "r") as file:
        result = dict(file.attrs)
        file.visititems(lambda name, node: result.update({name: node[()]})
                        if isinstance(node, h5py.Dataset) else None)
    return result


def solve(args: Iterable[object], output: Path, ranks: int = 0, binary: Path = BINARY,
          unfinished: bool = False) -> Result:
    """The result, with the process's wall time under "wall"."""
    wall = run([*args, "-o", output], ranks, binary, unfinished)
    return read(output) | {"wall": wall}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
