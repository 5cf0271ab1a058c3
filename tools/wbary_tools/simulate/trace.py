"""A recorded run, and the time to charge for each stretch of its work.

A stretch ends at a call that may wait. Sends and receives are posted within it.
"""
from __future__ import annotations

from pathlib import Path
from typing import Sequence

import numpy as np

from ..program import Array

# As in tools/simulation/trace.h.
EVENT = np.dtype([("work", "f8"), ("file_bytes", "f8"), ("pace", "f8"), ("kind", "u8"),
                  ("bytes", "i8"), ("call", "i4"), ("rank", "i4"), ("communicator", "i4"),
                  ("peer", "i4"), ("tag", "i8")])
RECEIVE, SOLVE_BEGINS, SOLVE_ENDS, EXIT = 1, 6, 7, 8
# A stretch as long as this holds its fair share of pauses, and its work may be like no other's.
LONG_SECONDS = .05


def read(path: Path) -> Array:
    events = np.fromfile(path, EVENT)
    return events[np.argsort(events["rank"], kind="stable")]


def is_posting(events: Array) -> Array:
    return events["call"] <= RECEIVE


def _stretch_numbers(events: Array) -> Array:
    ends = ~is_posting(events)
    return np.cumsum(ends) - ends


def stretches_of(events: Array) -> Array:
    """The events that end one, each with all the work of its stretch."""
    stretches, numbers = events[~is_posting(events)], _stretch_numbers(events)
    for field in ("work", "file_bytes"):
        stretches[field] = np.bincount(numbers, events[field])
    seconds = np.bincount(numbers, events["work"] * events["pace"])
    np.divide(seconds, stretches["work"], stretches["pace"], where=stretches["work"] > 0)
    return stretches


def spread(events: Array, work: Array) -> Array:
    """Divides each stretch's `work` among its events, in the recorded proportions."""
    numbers, recorded = _stretch_numbers(events), events["work"] + 1e-9
    return recorded * (work / np.bincount(numbers, recorded))[numbers]


def in_solve(events: Array) -> Array:
    """A job that marks no solve counts whole."""
    calls = np.r_[EXIT, events["call"][:-1]]
    marks = np.isin(calls, (SOLVE_BEGINS, SOLVE_ENDS, EXIT)) * np.arange(len(calls))
    inside = calls[np.maximum.accumulate(marks)] == SOLVE_BEGINS
    return inside if inside.any() else ~inside


def _groups(*keys: Array) -> Array:
    """Numbers the rows from 0, so that those with the same keys share a number."""
    order = np.lexsort(keys)
    begins = np.r_[False, np.any([key[order][1:] != key[order][:-1] for key in keys], 0)]
    return np.cumsum(begins)[np.argsort(order)]


def _medians(values: Array, groups: Array) -> Array:
    """By group, or NaN for one without values."""
    counts = np.bincount(groups)
    first, ordered = np.cumsum(counts) - counts, values[np.lexsort((values, groups))]
    middles = ordered[np.array([first + (counts - 1) // 2, first + counts // 2])].mean(0)
    return np.where(counts > 0, middles, np.nan)


def _turns(stretches: Array) -> Array:
    """Numbers them so that the first of a kind on each rank shares a number, and so on."""
    series = _groups(stretches["kind"], stretches["rank"])
    order, counts = np.argsort(series, kind="stable"), np.bincount(series)
    earlier = np.arange(len(order)) - (np.cumsum(counts) - counts)[series[order]]
    return _groups(stretches["kind"], earlier[np.argsort(order)])


def _rank_factors(ratios: Array, kinds: Array, series: Array) -> Array:
    """For each series of a kind on a rank, its median ratio, less what noise alone would give.

    The variance among a kind's medians is the ranks' true variance plus that of a median's error.
    Each is drawn towards 1 by that error's share.
    """
    logs = np.log(np.maximum(ratios, 1e-6))
    medians, counts = _medians(logs, series), np.bincount(series)
    kind = np.zeros(len(medians), int)
    kind[series] = kinds
    # The standard deviation is 1.48 median deviations, and a median's error 1.25 times a mean's.
    deviations = _medians(np.abs(logs - medians[series]), series)
    noise = (1.48 * 1.25 * _medians(deviations, kind)[kind]) ** 2 / np.maximum(counts - 1, 1)
    seen = (np.bincount(kind, medians ** 2) / np.bincount(kind))[kind]
    kept = np.clip(1 - noise / np.maximum(seen, 1e-300), 0, 1)
    return np.exp(medians * np.where(medians ** 2 > 25 * noise, 1, kept))


def without_pauses(stretches: Array) -> Array:
    """One real core plays every node, so any pause of it would hold up the whole cluster.

    Each turn of a kind of work is therefore charged its median over the ranks, times the median
    share of that which its rank has taken in all turns. So a rank that is always slower stays so.
    Rank 0 has work of its own, and keeps a stretch that took it twice as long. What all this takes
    off is spread evenly, so that the total stays as it was measured.
    """
    measured, ranks, kinds = stretches["work"], stretches["rank"], _groups(stretches["kind"])
    turns, series = _turns(stretches), _groups(kinds, ranks)
    is_shared, is_repeated = (np.bincount(each)[each] >= 3 for each in (turns, series))
    usual = np.maximum(np.where(is_shared, _medians(measured, turns)[turns],
                                _medians(measured, series)[series]), 1e-12)
    factors = _rank_factors(measured / usual, kinds, series)[series]
    charged = usual * np.where(is_repeated, factors, 1)
    own = ~is_repeated & (~is_shared | ((ranks == 0) & (measured > 2 * usual)))
    short = (~own & (charged * np.median(stretches["pace"]) < LONG_SECONDS)
             & (stretches["file_bytes"] < 1e4))
    inside = in_solve(stretches)
    for part in (short & inside, short & ~inside):
        charged[part] *= measured[part].sum() / max(charged[part].sum(), 1e-300)
    return np.where(short, charged, measured)


def undisturbed(runs: Sequence[Array]) -> Array:
    """For each stretch of the same work, the lowest decile of its paces in several runs.

    Other users of the host take a share of its cache, for which the pace does not make up. They
    come and go within a run, so each stretch is judged by itself.
    """
    return np.percentile([run["work"] for run in runs], 10, 0)


def _places(stretches: Array) -> Array:
    """Numbers them so that the first on all ranks with as many shares a number, and so on."""
    ranks = stretches["rank"]
    earlier = np.arange(len(ranks)) - np.searchsorted(ranks, ranks)
    return _groups(np.bincount(ranks)[ranks], earlier, stretches["call"])


def _scales(groups: Array, charged: Array, timed: Array) -> Array:
    """For each stretch, its group's timed work over what those were charged, or NaN."""
    known = ~np.isnan(timed)
    before, after, counts = (np.bincount(groups[known], values[known], groups.max() + 1)
                             for values in (charged, timed, np.ones(len(charged))))
    return np.where(counts > 0, after / np.maximum(before, 1e-12), np.nan)[groups]


def _scales_by_length(charged: Array, scales: Array, known: Array) -> Array:
    """For each stretch, the median scale of the five known ones that are nearest in length."""
    order = np.flatnonzero(known)[np.argsort(charged[known])]
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(scales[order], 2, "edge"), 5)
    lengths = charged[order]
    return np.median(nearby, 1)[np.searchsorted(np.sqrt(lengths[1:] * lengths[:-1]), charged)]


def calibrated(stretches: Array, charged: Array, alone: dict[int, Array]) -> Array:
    """Simulated ranks evict each other's data from the one real cache, as nodes do not.

    `alone` has the work of some ranks that ran by themselves. Every turn of a kind of work is
    scaled so that it takes those ranks as long as it did then. One that none of them has is scaled
    as what they do at the same place in their runs, or else as work of about its length. Rank 0
    also has work of its own. So it is charged its own time outside the solve, and wherever the
    others' scale misses that by half.
    """
    ranks, inside, turns = stretches["rank"], in_solve(stretches), _turns(stretches)
    timed = np.full(len(charged), np.nan)
    for rank, work in alone.items():
        timed[ranks == rank] = work
    sampled = ~np.isnan(timed)
    others = np.where(ranks > 0, timed, np.nan)
    sampled &= (ranks > 0) | (inside & ~np.isin(turns, turns[sampled & (ranks > 0)]))
    scales = _scales(turns, charged, np.where(sampled, timed, np.nan))
    for fallback in (_scales(_places(stretches), charged, others),
                     _scales_by_length(charged, scales, sampled)):
        scales = np.where(np.isnan(scales), fallback, scales)
    scaled = charged * scales
    own = (ranks == 0) & (~inside | (scaled > 1.5 * timed) | (timed > 1.5 * scaled))
    return np.where(own, timed, scaled)
