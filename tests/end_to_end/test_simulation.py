"""What the simulation charges for a recorded run."""
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from conftest import BINARY, ROOT

sys.path.insert(0, str(ROOT / "tools"))
from wbary_tools.simulate import trace  # noqa: E402


def charged(work):
    """A row for each rank. Its first stretch is of a kind of its own."""
    events = np.zeros(work.shape, trace.EVENT)
    events["work"], events["pace"] = work, 4e-6
    events["rank"] = np.arange(len(work))[:, None]
    events["kind"][:, 0] = 1
    return trace.without_pauses(events.ravel()).reshape(work.shape)


def test_a_pause_is_spread_but_slow_ranks_dear_rounds_and_the_roots_own_work_stay():
    work = np.full((16, 21), 100.)
    work[3, 1:] *= 1.5
    work[:, 9] *= 2
    work[0, 0] = 900
    paused = work.copy()
    paused[7, 4] += 700
    paused[5, 0] += 300
    found = charged(paused)
    assert np.isclose(found.sum(), paused.sum())
    assert found[0, 0] == 900 and np.allclose(found[1:] / work[1:], found[1, 1] / 100)


def test_noise_makes_no_rank_slower_for_good():
    noisy = 100 * np.exp(np.random.RandomState(0).normal(0, .1, (256, 15)))
    noisy[3] *= 1.5
    totals = charged(noisy).sum(1)
    others = np.delete(totals, 3)
    assert others.max() < 1.06 * others.mean() and totals[3] > 1.35 * others.mean()


def test_a_stretch_keeps_the_places_of_its_postings():
    events = np.zeros(5, trace.EVENT)
    events["call"], events["work"] = (0, 1, 2, 0, trace.EXIT), (1, 3, 4, 0, 6)
    assert trace.stretches_of(events)["work"].tolist() == [8, 6]
    assert np.allclose(trace.spread(events, np.array([4, 12])), [.5, 1.5, 2, 0, 12], 0, 1e-6)


def test_work_is_scaled_to_that_of_ranks_that_ran_alone():
    events = np.zeros((3, 5), trace.EVENT)
    events["rank"] = np.arange(3)[:, None]
    events["call"] = trace.SOLVE_BEGINS, 2, 2, trace.SOLVE_ENDS, trace.EXIT
    events["kind"] = 0, 1, 1, 2, 3
    events["kind"][2, 3] = 9  # No rank of the sample has this one.
    recorded = np.array([[5, 10, 30, 100, 70], [5, 20, 30, 100, 2], [5, 40, 30, 90, 2.]])
    quiet = {0: np.array([5, 5, 60, 80, 33.]), 1: np.array([5, 10, 60, 80, 2.])}
    found = trace.calibrated(events.ravel(), recorded.ravel(), quiet).reshape(3, 5)
    assert np.allclose(found, [quiet[0], quiet[1], [5, 20, 60, 72, 2]])


def test_work_that_no_sampled_rank_has_is_not_scaled_by_one_odd_stretch_of_its_length():
    recorded, quiet = np.arange(10., 19), np.arange(10., 19) / 2
    quiet[4] *= 8
    for count, expected in ((9, quiet / recorded), (1, .5)):
        events = np.zeros(18 + count, trace.EVENT)
        events["rank"] = np.arange(len(events)) // 9
        events["kind"] = np.r_[np.arange(18) % 9, 9 + np.arange(count)]
        found = trace.calibrated(events, np.r_[recorded, recorded, np.full(count, 14.)], {1: quiet})
        # With as many stretches, the third rank is scaled place by place.
        assert np.allclose(found[18:], 14 * expected)


def test_quiet_work_is_found_though_no_run_was_quiet_throughout():
    quiet, random = np.arange(1., 41), np.random.RandomState(0)
    runs = np.zeros((30, len(quiet)), trace.EVENT)
    runs["work"] = quiet * np.where(random.rand(*runs.shape) < .6, 1.5, 1)
    runs["work"][3] *= .6  # Its pace was read as too slow.
    assert np.allclose(trace.undisturbed(runs), quiet)


def replayed(tmp_path, *ranks):
    """Each rank is a list of (seconds of work, call, peer, bytes), and perhaps a tag. The links
    are of 1 GB/s and 5 µs."""
    rows = [(rank, *row, 0)[:6] for rank, calls in enumerate(ranks)
            for row in (*calls, (0, trace.EXIT, 0, 0))]
    events = np.zeros(len(rows), trace.EVENT)
    for field, column in zip(("rank", "work", "call", "peer", "bytes", "tag"), zip(*rows)):
        events[field] = column
    events.tofile(tmp_path / "trace")
    printed = subprocess.run([Path(BINARY).parent / "tools" / "replay", tmp_path / "trace", "8",
                              "5", "1"], capture_output=True, text=True, check=True).stdout
    return float(printed.split()[2])


def test_a_replay_has_the_times_of_the_closed_forms(tmp_path):
    send, receive, wait, reduce, size = 0, 1, (0, 2, 0, 0), 3, 10**6
    # Two senders share the receiver's link.
    assert replayed(tmp_path, [(0, receive, 1, size), (0, receive, 2, size), wait],
                    *[[(0, send, 0, size), wait]] * 2) == pytest.approx(2e-3 + 1e-5)
    # A message waits for its receive, and travels while the sender works.
    assert replayed(tmp_path, [(0, send, 1, size), (5e-4, 2, 0, 0)],
                    [(2e-4, receive, 0, size), wait]) == pytest.approx(1.2e-3 + 1e-5)
    # A wait for one tag leaves another under way. Two flows share the link until the first ends.
    sides = [[(0, call, peer, size, 1), (0, call, peer, 3 * size, 2), (0, 2, 0, 0, 1),
              (5e-3, 2, 0, 0, 2)] for call, peer in ((send, 1), (receive, 0))]
    assert replayed(tmp_path, *sides) == pytest.approx(7e-3 + 1e-5)
    # Recursive halving on four ranks sends one and a half vectors in four steps.
    assert replayed(tmp_path, *[[(0, reduce, 0, size)]] * 4) == pytest.approx(1.5e-3 + 4e-5)
