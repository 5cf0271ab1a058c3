"""Provokes each refusal on each rank in turn, with idle ranks too. None may hang."""
from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any, Callable, Iterator, NamedTuple

import numpy as np

from ..program import Array, command
from .entries import launch
from .problem import Wrong

MEASURES = 3


class Fault(NamedTuple):
    """`spoil` turns one measure's array, or its cost if the flags name `costs.npy`, into bad input.
    It may return bytes, or None for no file."""

    name: str
    flags: str
    spoil: Callable[[Array], Any]
    word: str
    commands: tuple[str, ...] = ("barycenter", "distances")


def _with(value: float) -> Callable[[Array], Array]:
    def spoil(values: Array) -> Array:
        values.flat[-1] = value
        return values
    return spoil


def _only(column: int) -> Callable[[Array], Array]:
    return lambda costs: np.where(np.arange(costs.shape[1]) == column, costs, np.inf)


BARYCENTER = ("barycenter",)
USES = ("align", "kmeans --clusters 2")
FREE = "--points --free-support 4"
FAULTS = (
    Fault("no file", "", lambda values: None, "No such file"),
    Fault("a damaged file", "", lambda values: b"\x93NUMPY\x01\x00junk", ".npy"),
    Fault("NaN", "", _with(np.nan), "NaN"),
    Fault("infinity", "", _with(np.inf), "infinite"),
    Fault("a negative mass", "", _with(-1), "negative"),
    Fault("no mass", "", np.zeros_like, "empty"),
    Fault("another shape", "", lambda values: values[1:], "shape"),
    Fault("too much mass", "--unbalanced 1", _with(1e200), "total mass"),
    Fault("NaN, split", "--split always", _with(np.nan), "NaN", BARYCENTER),
    Fault("no mass, split", "--split always", np.zeros_like, "empty", BARYCENTER),
    Fault("another shape, split", "--split always", lambda values: values[1:], "shape", BARYCENTER),
    Fault("too much mass, split", "--split always --unbalanced 1", _with(1e200), "total mass",
          BARYCENTER),
    Fault("NaN in a frame's end", "--frames 5 --weights 1,0,0", _with(np.nan), "NaN", BARYCENTER),
    Fault("no colours", "--colour", lambda values: values[:, :2], "channels", BARYCENTER),
    Fault("another dimension", "--points", lambda values: values[:, 1:], "dimension"),
    Fault("NaN in a point", "--points", _with(np.nan), "is nan"),
    Fault("no such column", "--points --mass-column 2", lambda values: values[:, :2], "column"),
    Fault("no latitude", "--points --columns 1,2 --cost haversine", lambda values: values + 99,
          "latitude"),
    Fault("another dimension, free", FREE, lambda values: values[:, 1:], "dimension", BARYCENTER),
    Fault("a reg too small for one cloud", FREE + " --reg 1e-245", lambda values: 1e10 * values,
          "reg", BARYCENTER),
    Fault("a reg too small for all", FREE + " --reg 1e-300", np.copy, "reg", BARYCENTER),
    Fault("a reg too small for one pair", "--points --reg 1e-245", lambda values: 1e10 * values,
          "reg", ("distances",)),
    Fault("NaN in a cost", "--cost costs.npy", _with(np.nan), "finite"),
    Fault("NaN in a cost, split", "--cost costs.npy --split always", _with(np.nan), "finite",
          BARYCENTER),
    Fault("every move forbidden", "--cost costs.npy", lambda costs: costs + np.inf, "feasible"),
    Fault("an atom that cannot move", "--cost costs.npy",
          lambda costs: np.r_[costs[1:], costs[:1] + np.inf], "feasible"),
    Fault("a pair that is infeasible", "--cost costs.npy", _only(0), "feasible", ("distances",)),
    Fault("a cost too large for the reg", "--cost costs.npy --reg 1e-100", _with(1e200), "reg"),
    Fault("a cost that rewards mass", "--cost costs.npy --unbalanced 1e-3", _with(-9), "rewards"),
    Fault("a cost that is no distance", "--cost costs.npy --debias", _with(1), "symmetric"),
    Fault("another cost", "--cost costs.npy --debias", lambda costs: 2 * costs, "cost"),
    Fault("no folder for the output", "--preview nowhere/out.png", np.copy, "nowhere"),
    Fault("no checkpoint", "--resume nothing.h5", np.copy, "nothing.h5"),
    Fault("a bad graph", "--graph nothing.txt", np.copy, "nothing.txt", BARYCENTER),
    Fault("bad weights", "--weights 1,-1,1", np.copy, "negative", BARYCENTER),
    Fault("no file", "", lambda values: None, "No such file", USES),
    Fault("another dimension", "--points", lambda values: values[:, 1:], "dimension", USES),
    Fault("NaN in a point", "--points", _with(np.nan), "is nan", USES),
    Fault("no fit", "--using nothing.h5", np.copy, "nothing.h5", USES),
    Fault("a bad export", "--export out.xyz", np.copy, "out.xyz", USES),
    Fault("another shape", "", lambda values: values[1:], "shape", USES[1:]),
    Fault("no checkpoint", "--resume nothing.h5", np.copy, "nothing.h5", USES[1:]),
    Fault("forbidden moves", "--cost costs.npy", _with(np.inf), "forbids", USES[1:]),
)


class Case(NamedTuple):
    fault: Fault
    command: str
    measure: int
    ranks: int

    def __str__(self) -> str:
        return f"{self.command}, {self.fault.name} in measure {self.measure}, {self.ranks} ranks"


def cases() -> Iterator[Case]:
    """With a rank for each measure, and with more. Seven split every measure, and four of them idle
    where measures stay whole."""
    for fault in FAULTS:
        for name in fault.commands:
            for measure in range(1 if fault.spoil is np.copy else MEASURES):
                for ranks in (MEASURES, 7 if "split" in fault.flags else MEASURES + 1):
                    yield Case(fault, name, measure, ranks)


def provoke(case: Case) -> str:
    """Returns what went wrong, if anything."""
    stack = 1 + np.random.default_rng(0).random((MEASURES, 4, 3))
    inputs: list[Any] = list(stack)
    costs = np.stack([(np.arange(12.)[:, None] - np.arange(12)) ** 2] * MEASURES)
    spoiled = costs if "costs.npy" in case.fault.flags else inputs
    spoiled[case.measure] = case.fault.spoil(spoiled[case.measure])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "costs.npy", costs)
        for k, values in enumerate(inputs):
            if isinstance(values, bytes):
                (folder / f"{k}.npy").write_bytes(values)
            elif values is not None:
                np.save(folder / f"{k}.npy", values)
        # Every rank reports its own exit code, and none is ended by the launcher.
        line = command([*case.command.split(), *(f"{k}.npy" for k in range(MEASURES)),
                        "-o", "out.h5", "-q", *case.fault.flags.split()])
        try:
            done = launch(["mpirun", "-n", str(case.ranks), "sh", "-c", '"$@"; echo "exit $?"',
                           "sh",
                           *line], folder)
        except Wrong:
            return "it hangs"
        if done.stdout.split() != ["exit", "2"] * case.ranks:
            return f"not every rank exits with 2: {done.stdout.split()[1::2]} {done.stderr}"
        if done.stderr.count("wbary: error:") != 1 or case.fault.word not in done.stderr:
            return f"the message is not the one expected: {done.stderr}"
        return "it left a result" if (folder / "out.h5").exists() else ""
