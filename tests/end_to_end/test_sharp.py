"""Barycenters with no flags, against closed forms and exact solvers."""
import numpy as np
import ot
import pandas as pd
import pytest
from PIL import Image

import truth
import wbary


def copies(image, shift=(4, -3)):
    return np.array([np.roll(image, side * np.array(shift), (0, 1)) for side in (1, -1)])


def cross(side=28):
    image = np.zeros((side, side))
    image[side // 2, 8:-8] = image[8:-8, side // 2] = 1
    return image / image.sum()


def bell(centre, width, side=48):
    cells = np.arange(side)
    image = np.outer(*(np.exp(-.5 * ((cells - x) / width) ** 2) for x in centre))
    return image / image.sum()


@pytest.mark.parametrize("flags, ranks", [
    ("", 0), ("--graph ring", 2), ("", 3), ("--split always", 4), ("--split always", 13),
    ("--method ibp", 0),
    ("--checkpoint c.h5", 0)])
def test_thin_lines_stay_thin(app, flags, ranks):
    np.save("in.npy", copies(cross()))
    found = app.solve(f"barycenter in.npy {flags}", ranks)
    assert abs(found["barycenter"] - cross()).sum() < .1 and found["warnings"] == ""
    assert found["cost_lower_bound"] <= 25 / 27**2 * (1 + 1e-9)
    assert found["sharpened"] and found["cost"] == pytest.approx(25 / 27**2, .1)


@pytest.mark.parametrize("flags", ["--keep-blur", "--reg 0.001", "--save embedding"])
def test_the_regularized_barycenter_is_still_to_be_had(app, flags):
    stack = copies(cross(20)[2:-2, 2:-2], (2, 1))
    np.save("in.npy", stack)
    found = app.solve(f"barycenter in.npy {flags}")
    assert not found["sharpened"]
    truth.assert_close(found, truth.barycenter(stack, truth.grid_cost((16, 16)), found["reg"]))


def test_an_axis_may_wrap_around():
    found = wbary.barycenter(np.roll(copies(cross(), (2, 1)), 14, 1), periodic=True)
    assert abs(found.barycenter - np.roll(cross(), 14, 0)).sum() < .1


def test_smooth_shapes_get_no_stripes():
    found = wbary.barycenter([bell((15, 17), 2.5), bell((32, 28), 4.5)])
    assert abs(found.barycenter - bell((23.5, 22.5), 3.5)).sum() < .03


def test_each_frame_and_colour_is_sharp():
    stack = copies(cross(), (4, -2))
    frames = wbary.barycenter(stack, frames=5).frames
    assert abs(frames[1] - np.roll(cross(), (2, -1), (0, 1))).sum() < .1
    colours = wbary.barycenter(stack[..., None] * [1, 2, 3], colour=True).barycenter
    assert abs(colours / colours.sum((0, 1)) - cross()[..., None]).sum() < .3


def test_a_resumed_run_is_sharpened_too(app):
    np.save("in.npy", copies(cross()))
    app.solve("barycenter in.npy --max-rounds 5 --checkpoint c.h5", status=3)
    assert abs(app.solve("barycenter in.npy --resume c.h5")["barycenter"] - cross()).sum() < .1


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
def test_the_cost_is_within_a_percent_of_the_optimum(metric):
    stack = np.zeros((2, 20, 20))
    stack[0, 2:7, 3:9], stack[1, 11:19, 13:16] = 1 / 30, 1 / 24
    found = wbary.barycenter(stack, cost=metric)
    costs = truth.grid_cost((20, 20), metric=metric)
    held = [np.flatnonzero(each) for each in stack]
    through = (costs[held[0], None] + costs[held[1]]).min(-1) / 2
    optimum = ot.emd2([], [], through)
    assert found.cost_lower_bound <= optimum <= found.cost * (1 + 1e-9) <= 1.01 * optimum
    assert not found.warnings


def test_a_blur_that_is_too_wide_to_take_out_is_said():
    costs = np.abs(np.arange(6.)[:, None] - np.arange(6)) ** 2
    costs[0, 5] = costs[5, 0] = 1e12
    with pytest.warns(wbary.AccuracyWarning, match="keeps the blur"):
        wbary.barycenter(np.eye(6)[[1, 3]], cost=costs)


def test_samples_on_a_line_keep_their_quantiles(app):
    samples = np.random.RandomState(0).lognormal([[0], [.5]], 1.5, (2, 3000))
    np.save("in.npy", samples[..., None])
    found = app.solve("barycenter in.npy --points", 2)
    assert np.allclose(found["support"][:, 0], np.sort(samples).mean(0))


@pytest.mark.parametrize("rows, error", [(300, 1e-9), (30000, .02)])
def test_a_ring_of_any_number_of_rows_stays_a_ring(rows, error):
    angles = np.random.RandomState(0).uniform(0, 2 * np.pi, rows)
    ring = np.c_[np.cos(angles), np.sin(angles)]
    found = wbary.barycenter([ring + 5, 3 * ring[::-1] - 5, 2 * ring], points=True)
    assert abs(np.hypot(*found.support.T) - 2).max() < error and len(found.support) <= 8192
    optimum = ((ring - 5) ** 2).sum(1).mean() * 2 / 3
    assert found.cost_lower_bound <= optimum * (1 + 1e-9) and optimum <= found.cost * (1 + 1e-9)
    assert found.cost < 1.01 * optimum


@pytest.mark.parametrize("ranks", [0, 3])
def test_the_frames_of_clouds_move_in_straight_lines(app, ranks):
    cloud = np.random.RandomState(0).rand(40, 2)
    cloud = cloud[cloud[:, 0].argsort()]
    np.save("in.npy", [cloud, 3 * cloud[::-1] + 4])
    found = app.solve("barycenter in.npy --points --frames 5 --export f.csv --preview p.png "
                      "--checkpoint c.h5", ranks)
    for step, points in zip(np.linspace(0, 1, 5), found["frame_supports"]):
        assert np.allclose(points[points[:, 0].argsort()], cloud + step * (2 * cloud + 4))
    assert len(pd.read_csv("f.csv")) == len(wbary.load("out.h5").to_pandas()) == 200
    assert Image.open("p.png").width > 400
    app.refuses("barycenter in.npy --points --frames 5 --grid 9", "free support", ranks=ranks)
