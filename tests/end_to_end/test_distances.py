"""The matrix of costs, in tiles and across runs."""
import signal
import subprocess

import numpy as np
import pytest

import truth
from conftest import ROOT


@pytest.mark.parametrize("ranks", [0, 3])
@pytest.mark.parametrize("symmetric", [True, False])
def test_every_tile_lands_in_its_place(app, ranks, symmetric):
    """Point masses cost exactly their entry of the matrix."""
    random = np.random.RandomState(0)
    cost, places = random.rand(9, 9), random.randint(0, 9, 140)
    cost = (cost + cost.T) * (1 - np.eye(9)) if symmetric else cost
    np.save("cost.npy", cost)
    np.save("in.npy", np.eye(9)[places])
    result = app.solve("distances in.npy --cost cost.npy --method exact", ranks)
    assert np.allclose(result["distances"], cost[places][:, places], atol=1e-12)
    assert result["converged"].all()


def test_a_resumed_run_solves_only_what_is_missing(app):
    np.save("in.npy", np.random.RandomState(0).rand(9, 5, 7) ** 4)
    line = "distances in.npy --reg 5e-3"
    whole = app.solve(line)
    part = app.solve(f"{line} --checkpoint c.h5 --max-rounds {whole['rounds'] - 1}", 2, status=3)
    assert 9 < part["converged"].sum() < 81
    # With no rounds allowed, a pair that was solved again would not be converged.
    kept = app.solve(f"{line} --resume c.h5 --max-rounds 0", status=3)
    assert np.array_equal(kept["converged"], part["converged"])
    resumed = app.solve(f"{line} --resume c.h5", 3)
    for key in ("distances", "lower_bounds", "converged", "rounds", "marginal_error"):
        assert np.array_equal(resumed[key], whole[key]), key
    app.refuses("distances in.npy --reg 1e-2 --resume c.h5", "c.h5", "reg was 0.005")
    app.refuses(f"{line} --select 1: --resume c.h5", "c.h5", "other measures")
    app.refuses("barycenter in.npy --resume c.h5", "c.h5", "another command")


def test_the_stored_checkpoint_resumes(app):
    folder = ROOT / "tests/stored/version-2/distances"
    result = app.solve(f"distances {folder}/in.npy --reg 5e-3 --resume {folder}/part.checkpoint")
    exact = truth.transport(*np.load(folder / "in.npy")[:2], truth.grid_cost((5, 7)))
    assert result["converged"].all()
    assert result["lower_bounds"][1, 0] <= exact <= result["distances"][1, 0]


def test_pairs_that_a_signal_leaves_are_nan(app):
    np.save("in.npy", np.random.RandomState(0).rand(9, 5, 7))
    process = subprocess.Popen(
        app.command("distances in.npy --tol 1e-300 --max-rounds 1e9 --checkpoint c.h5 -o part.h5"),
        stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True)
    next(text for text in process.stdout if "read" in text)
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=120)
    part = app.read("part.h5")
    assert process.returncode == 3 and part["status"] == "interrupted"
    assert np.array_equal(part["converged"], np.eye(9)) and np.isnan(part["distances"]).sum() > 60
