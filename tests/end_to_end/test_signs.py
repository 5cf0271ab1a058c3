"""A barycenter of signed values is that of their positive parts, less that of the negative ones."""
import numpy as np
import pytest
from PIL import Image

import truth

SIGNED = np.random.RandomState(0).randn(4, 5, 7)
WEIGHTS = np.array([1., 2, 3, 4]) / 10
LINE = "barycenter in.npy --negative split --reg .02 --weights 1,2,3,4 --units input --export q.npy"


def expected(stack):
    total = 0
    for sign in 1, -1:
        parts = (sign * stack).clip(0)
        has = parts.any((1, 2))
        if has.any():
            shape = truth.barycenter(parts[has], truth.grid_cost((5, 7)), .02,
                                     WEIGHTS[has] / WEIGHTS[has].sum())
            total = total + sign * (WEIGHTS @ parts.sum((1, 2))) * shape.reshape(5, 7)
    return total


@pytest.mark.parametrize("flags, ranks", [("", 0), ("--graph path", 3), ("--split always", 5)])
@pytest.mark.parametrize("signs", [(0, 0, 0, 0), (-1, 1, 1, 0), (-1, -1, -1, -1)])
def test_each_sign_is_the_mean_of_those_that_have_it(app, signs, flags, ranks):
    stack = np.array([sign * abs(one) if sign else one for sign, one in zip(signs, SIGNED)])
    np.save("in.npy", stack)
    result = app.solve(f"{LINE} {flags}", ranks)
    assert np.abs(np.load("q.npy") - expected(stack)).sum() < 2e-5 * np.abs(stack[0]).sum()
    assert result["cost_lower_bound"] <= result["cost"]
    assert WEIGHTS @ result["agents/cost"] == pytest.approx(result["cost"], 1e-3)


def test_a_run_is_resumed_in_its_second_sign_and_not_from_the_opposite_values(app):
    np.save("in.npy", 1 + SIGNED)
    whole = app.solve(LINE)
    for rounds in 3, int(whole["rounds"]) // 2 + 1:
        app.call(f"{LINE} -o out.h5 --checkpoint c.h5 --max-rounds {rounds}")
        resumed = app.solve(f"{LINE} --resume c.h5", 2)
        assert np.abs(resumed["barycenter"] - whole["barycenter"]).sum() < 1e-5
    np.save("in.npy", -np.load("in.npy"))
    app.refuses(f"{LINE} --overwrite --resume c.h5", "different run")


def test_the_first_and_last_frames_are_the_inputs(app):
    stack = np.array([SIGNED[0], abs(SIGNED[1])])
    np.save("in.npy", stack)
    app.solve("barycenter in.npy --negative split --frames 3 --units input --export q.npy", 2)
    assert np.allclose(np.load("q.npy")[::2], stack, 1e-9, 1e-12)


def test_pictures_show_both_signs(app):
    stack = np.zeros((2, 10, 20))
    stack[:, 2, 15], stack[:, 7, 3] = 1, -1
    np.save("in.npy", stack)
    app.solve("barycenter in.npy --negative split --preview p.png --export q.png")
    plot = np.asarray(Image.open("p.png"), int)[26:276:25, 88:588:25]
    assert (plot[2, 15].argmax(), plot[7, 3].argmax()) == (0, 2) and plot[0, 0].min() > 240
    grey = np.asarray(Image.open("q.png").convert("L"), int)
    assert np.allclose([grey[2, 15], grey[7, 3], grey[0, 0]], [255, 0, 127.5], 0, 1)


@pytest.mark.parametrize("line", ["distances in.npy", "barycenter in.npy --points",
                                  "barycenter in.npy --save duals"])
def test_what_cannot_be_split_is_refused(app, stack, line):
    app.refuses(f"{line} --negative split", "--negative")
