"""What the simulation charges for a recorded run."""
import sys

import numpy as np

from conftest import ROOT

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
