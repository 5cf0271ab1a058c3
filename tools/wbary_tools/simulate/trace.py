"""A recorded run, and the time to charge for each stretch of its work."""
from __future__ import annotations

from pathlib import Path

import numpy as np

from ..program import Array

# As in tools/simulation/trace.h.
EVENT = np.dtype([("work", "f8"), ("file_bytes", "f8"), ("pace", "f8"), ("kind", "u8"),
                  ("bytes", "i8"), ("call", "i4"), ("rank", "i4"), ("communicator", "i4"),
                  ("peer", "i4")])
SOLVE_BEGINS, SOLVE_ENDS, EXIT = 6, 7, 8
# A stretch as long as this holds its fair share of pauses, and its work may be like no other's.
LONG_SECONDS = .05


def read(path: Path) -> Array:
    events = np.fromfile(path, EVENT)
    return events[np.argsort(events["rank"], kind="stable")]


def in_solve(events: Array) -> Array:
    """A job that marks no solve counts whole."""
    calls = np.r_[EXIT, events["call"][:-1]]
    marks = np.isin(calls, (SOLVE_BEGINS, SOLVE_ENDS, EXIT)) * np.arange(len(calls))
    inside = calls[np.maximum.accumulate(marks)] == SOLVE_BEGINS
    return inside if inside.any() else ~inside


def _runs(*keys: Array) -> tuple[Array, Array]:
    """For each of some sorted rows: where its run of equal keys begins, and that run's length."""
    begins = np.r_[True, np.any([key[1:] != key[:-1] for key in keys], 0)]
    first = np.flatnonzero(begins)
    run = np.cumsum(begins) - 1
    return first[run], np.diff(np.r_[first, len(begins)])[run]


def _medians(values: Array, *keys: Array) -> tuple[Array, Array]:
    """For each row, the median over the rows with the same keys, and their number."""
    order = np.lexsort((values, *keys))
    first, count = _runs(*(key[order] for key in keys))
    middles = values[order][np.array([first + (count - 1) // 2, first + count // 2])].mean(0)
    back = np.argsort(order)
    return middles[back], count[back]


def _turns(events: Array) -> Array:
    """How often a stretch's kind has come before on its rank."""
    order = np.lexsort((events["rank"], events["kind"]))
    first, _ = _runs(events["kind"][order], events["rank"][order])
    return (np.arange(len(order)) - first)[np.argsort(order)]


def without_pauses(events: Array) -> Array:
    """One real core plays every node, so any pause of it would hold up the whole cluster.

    Each turn of a kind of work is therefore charged its median over the ranks, times the median
    share of that which its rank has taken in all turns. So a rank that is always slower stays so.
    Rank 0 has work of its own, and keeps a stretch that took it twice as long. What all this takes
    off is spread evenly, so that the total stays as it was measured.
    """
    measured, kinds, ranks = events["work"], events["kind"], events["rank"]
    usual, sharers = _medians(measured, kinds, _turns(events))
    usual = np.maximum(np.where(sharers >= 3, usual, _medians(measured, kinds, ranks)[0]), 1e-12)
    factors, turns = _medians(measured / usual, kinds, ranks)
    charged = usual * np.where(turns >= 3, factors, 1)
    own = (turns < 3) & ((sharers < 3) | ((ranks == 0) & (measured > 2 * usual)))
    short = (~own & (charged * np.median(events["pace"]) < LONG_SECONDS)
             & (events["file_bytes"] < 1e4))
    inside = in_solve(events)
    for part in (short & inside, short & ~inside):
        charged[part] *= measured[part].sum() / max(charged[part].sum(), 1e-300)
    return np.where(short, charged, measured)
