"""Colour channels and frames are several solves, which are saved and resumed as one."""
import numpy as np
import pytest

import truth

FIELDS = "barycenter", "frames", "agents/estimates", "agents/duals", "agents/cost", "cost", "rounds"


@pytest.fixture
def pictures(app):
    values = np.random.RandomState(0).rand(3, 6, 8, 3) ** 6
    # The first channel takes few rounds, so that a limit stops a later one.
    values[..., 0] = values[0, ..., 0]
    np.save("in.npy", values)
    np.save("grey.npy", values[..., 1])
    return values


def assert_same(found, expected):
    for name in FIELDS:
        assert np.array_equal(found.get(name), expected.get(name)), name


@pytest.mark.parametrize("job, ranks, then, finished", [
    ("in.npy --colour --save estimates,duals", 0, 2, "1 barycenter and 0 frames"),
    ("in.npy --colour --save estimates,duals --split always", 7, 7, "1 barycenter and 0 frames"),
    ("in.npy --colour --frames 4 --weights 1,0,0 --save duals", 0, 3, "3 barycenters and 1 frame"),
    ("grey.npy --frames 5 --weights 0,1,0 --unbalanced 1", 0, 2, "and 1 frame"),
    ("grey.npy --frames 3 --save estimates", 2, 0, "0 barycenters and 0 frames")])
def test_a_stopped_series_ends_as_an_unbroken_one(app, pictures, job, ranks, then, finished):
    line = f"barycenter {job} --reg 0.01 --start cold --checkpoint part.h5"
    whole = app.solve(line, ranks)
    stopped = app.solve(f"{line} --max-rounds 12", ranks, status=3)
    assert ("a frame did not" in stopped["warnings"]) == finished.endswith("1 frame")
    resumed = app.solve(f"{line} --resume part.h5", then)
    assert finished in resumed["stdout"]
    if then == ranks:
        assert_same(resumed, whole)
    truth.assert_agree(resumed, whole)
    assert np.allclose(resumed.get("frames", 0), whole.get("frames", 0), 0, 1e-6)


def test_a_periodic_save_among_the_frames_resumes(app, pictures):
    line = "barycenter in.npy --colour --frames 5 --reg 0.05 --checkpoint part.h5"
    whole = app.solve(f"{line} --checkpoint-every 0", 2)
    resumed = app.solve(f"{line} --resume part.h5")
    assert "3 barycenters and 5 frames" in resumed["stdout"]
    assert_same(resumed, whole)


def test_a_checkpoint_of_another_series_is_refused(app, pictures):
    line = "barycenter in.npy --colour --reg 0.01"
    app.solve(f"{line} --checkpoint part.h5 --max-rounds 1", status=3)
    app.refuses(f"{line} --frames 3 --resume part.h5", "of colour, and this is of colour and 3")
    app.refuses("barycenter grey.npy --reg 0.01 --resume part.h5", "of one barycenter")
    pictures[1, 2, 3, 2] += .5
    np.save("in.npy", pictures)
    app.refuses(f"{line} --resume part.h5", "other measures")


def test_the_saved_rows_of_a_colour_are_those_of_each_channel(app, pictures):
    found = app.solve("barycenter in.npy --colour --reg 0.02 --tol 1e-9 --save estimates,duals")
    assert np.abs(found["agents/estimates"] - found["barycenter"]).sum() < 1e-8
    kernel = np.exp(-truth.grid_cost((6, 8)) / .02)
    for measure, duals in zip(pictures, found["agents/duals"]):
        for channel in range(3):
            scaling = np.exp(duals[..., channel].ravel())
            pushed = scaling * (measure[..., channel].ravel() / (kernel @ scaling) @ kernel)
            mean = found["barycenter"][..., channel].ravel()
            assert np.abs(pushed / pushed.sum() - mean / mean.sum()).sum() < 1e-6
