"""A forward and a backward pass from two clouds in the unit square, against POT's."""
from __future__ import annotations

import multiprocessing
import resource
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ..program import table


def _one_pass(module: str, name: str, count: int, settings: dict[str, Any]) -> tuple[Any, ...]:
    """The best time, the growth of the peak memory in MB, and the gradient in the points."""
    torch, ot = import_module("torch"), import_module(module)
    points = np.random.RandomState(0).rand(2, count, 2)
    times: list[float] = []
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    while len(times) < 2 or sum(times) < 1:
        x, y = torch.tensor(points[0], requires_grad=True), torch.tensor(points[1])
        masses = torch.full((count,), 1 / count, dtype=torch.double)
        began = time.perf_counter()
        getattr(ot, name)(masses, masses, ot.dist(x, y), **settings).backward()
        times.append(time.perf_counter() - began)
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return min(times), grown / 1024, x.grad.numpy()


def _apart(*arguments: Any) -> tuple[Any, ...]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_one_pass, arguments)


def report(checkout: Path) -> str:
    rows = []
    for name, settings in (("emd2", {}), ("sinkhorn2", {"reg": 1e-3})):
        for count in (256, 1000):
            ours, theirs = (_apart(module, name, count, settings) for module in ("wbary.pot", "ot"))
            rows.append([f"`{name}`, {count:,} points",
                         f"{1e3 * theirs[0]:.1f} ms, {theirs[1]:.0f} MB",
                         f"{1e3 * ours[0]:.1f} ms, {ours[1]:.0f} MB", f"{theirs[0] / ours[0]:.1f}×",
                         f"{np.linalg.norm(ours[2] - theirs[2]) / np.linalg.norm(ours[2]):.0e}"])
    memory = [_apart("wbary.pot", "sinkhorn2", 1000, {"reg": reg})[1] for reg in (1e-1, 2e-4)]
    return (table(["Loss", "POT", "wbary", "Ratio", "Gradients differ by"], rows)
            + f"At reg 0.1 and 2e-4 wbary takes {memory[0]:.0f} and {memory[1]:.0f} MB.\n")
