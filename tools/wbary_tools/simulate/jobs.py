"""The jobs that are simulated, and their inputs."""
from __future__ import annotations

import gzip
from pathlib import Path
from typing import NamedTuple, Optional

import numpy as np

from ..program import FASHION, Array, run


class Job(NamedTuple):
    name: str
    arguments: str
    measures: int  # Or 0 for one a node.
    nodes: tuple[int, ...]
    # How many ranks are timed alone. With none, the job is not run on one node either, and the
    # nodes' work added up stands in for that.
    sample: int = 4


JOBS = {"volumes": Job("One 64³ volume a node", "barycenter", 0, (8, 32, 256), 8),
        "large": Job("Four 128³ volumes", "barycenter", 4, (4, 32), 32),
        "images": Job("4,096 images", "barycenter --reg 2e-3", 4096, (64,)),
        "all-images": Job("60,000 images", "barycenter --reg 2e-3", 60000, (256, 1024)),
        "distances": Job("`distances` of 2,000 images", "distances", 2000, (256,), 0),
        "kmeans": Job("k-means of 10,000 images", "kmeans --clusters 10", 10000, (16, 64))}


def _solids(count: int, size: int, scratch: Path) -> Array:
    run(["generate", "volumes", "--count", count, "--size", size, "-o", scratch / "in.npy"])
    return np.load(scratch / "in.npy").astype(np.float32)


def _equal_volumes(count: int, scratch: Path) -> Array:
    """One solid, turned and shifted, so that all are equally much work."""
    solid, random = _solids(1, 64, scratch)[0], np.random.RandomState(0)
    return np.array([np.roll(solid.transpose(random.permutation(3)), random.randint(-6, 7, 3),
                             (0, 1, 2)) for _ in range(count)])


def command(key: str, count: int, scratch: Path, digits: Optional[Path] = None) -> list[object]:
    """Writes the input, and returns the arguments that solve it."""
    if key in ("volumes", "large"):
        stack = _equal_volumes(count, scratch) if key == "volumes" else _solids(count, 128, scratch)
    elif key == "distances" and digits:
        stack = np.load(digits)[:count]
        if len(stack) < count:
            raise SystemExit(f"{digits}: it has {len(stack)} images, and the job needs {count:,}")
    else:
        with gzip.open(FASHION) as file:
            stack = np.frombuffer(file.read()[16:], np.uint8).reshape(-1, 28, 28)[:count]
    path = scratch / f"{count}{key[0]}.npy"
    np.save(path, stack)
    name, *flags = JOBS[key].arguments.split()
    return [name, path, *flags]
