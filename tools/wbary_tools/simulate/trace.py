"""A recorded run, and the time to charge for each stretch of its work."""
from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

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


def undisturbed(runs: ArrayLike) -> Array:
    """The lower quartile of several runs. Other users of the host's memory only ever slow one."""
    return np.quantile(np.asarray(runs), .25, axis=0)


def calibrated(events: Array, charged: Array, alone: dict[int, Array]) -> Array:
    """Simulated ranks evict each other's data from the one real cache, as nodes do not.

    `alone` has the stretches of some ranks that ran by themselves, with a row for each run. Every
    kind of work is scaled so that it takes those ranks as long as in an undisturbed run. A kind
    that none of them has is scaled as the one nearest in length. Outside the solve, rank 0 has work
    of its own, and is charged just that.
    """
    ranks = sorted(alone)
    sampled = np.flatnonzero(np.isin(events["rank"], ranks))
    runs = np.hstack([alone[rank] for rank in ranks])
    own = (events["rank"][sampled] == 0) & ~in_solve(events)[sampled]
    kinds, kind = np.unique(events["kind"][sampled[~own]], return_inverse=True)
    before = np.maximum(np.bincount(kind, charged[sampled[~own]]), 1e-12)
    factors = undisturbed([np.bincount(kind, run[~own]) for run in runs]) / before

    lengths = before / np.bincount(kind)
    order = np.argsort(lengths)
    borders = np.sqrt(lengths[order][1:] * lengths[order][:-1])
    place = np.minimum(np.searchsorted(kinds, events["kind"]), len(kinds) - 1)
    place = np.where(kinds[place] == events["kind"], place,
                     order[np.searchsorted(borders, charged)])
    scaled = charged * factors[place]
    scaled[sampled[own]] = undisturbed(runs[:, own])
    return scaled
