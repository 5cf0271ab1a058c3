"""The barycenter's gradients against finite differences, and the manual's examples."""
import re
from pathlib import Path

import numpy as np
import pytest
import torch

import wbary.pot as ot
import wbary.torch
from test_losses import leaves

pytestmark = pytest.mark.filterwarnings("error::wbary.ConvergenceWarning",
                                        "ignore::wbary.AccuracyWarning")


@pytest.mark.parametrize("shape, keywords", [
    ((7,), {}), ((3, 4), {}), ((2, 2, 3), {"spacing": [1, .5, .3]}), ((7,), {"periodic": True}),
    ((3, 4), {"cost": "cityblock"}), ((3, 4), {"cost": "euclidean", "graph": "path"})])
def test_on_a_grid_it_has_gradients_in_measures_and_weights(shape, keywords):
    assert torch.autograd.gradcheck(
        lambda *inputs: wbary.torch.barycenter(*inputs, reg=.1, tol=1e-12, **keywords),
        leaves((3, *shape), (3,)), eps=1e-5, atol=1e-6)


@pytest.mark.parametrize("offset", [0, 1e3])
def test_a_cost_matrix_has_its_gradient_too(offset):
    def both(stack, weights, M):
        M = M + offset * torch.arange(4)[:, None]
        return (wbary.torch.barycenter(list(stack), weights, cost=M, reg=.2, tol=1e-11),
                ot.barycenter(stack.T, M, .2, weights, stopThr=1e-11))
    assert torch.autograd.gradcheck(both, leaves((3, 4), (3,), (4, 5)), eps=1e-4, atol=1e-5)


@pytest.mark.parametrize("shape", [(40, 40), (700,)])
def test_at_the_defaults_on_shapes_with_empty_bins_and_a_weight_of_0(shape):
    places = np.moveaxis(np.indices(shape), 0, -1) / shape[0]
    stack = torch.tensor(np.array([np.linalg.norm(places - centre, axis=-1) < radius
                                   for centre, radius in ((.3, .2), (.7, .1), (.5, .3), (.2, .1))],
                                  float), requires_grad=True)
    weights = torch.tensor([.5, .3, .2, 0], dtype=torch.double, requires_grad=True)
    probe = torch.tensor(np.cos(5 * places).prod(-1))

    def loss(stack, weights, **keywords):
        return (wbary.torch.barycenter(stack, weights, **keywords) * probe).sum()

    in_stack, in_weights = torch.autograd.grad(loss(stack, weights), (stack, weights))
    assert in_stack.abs().max() < 1
    with torch.no_grad():
        base, change = loss(stack, weights, tol=1e-10), stack * probe
        slopes = [(loss(stack, weights + 1e-5 * step, tol=1e-10) - base) / 1e-5
                  for step in torch.eye(4)]
        assert torch.allclose(torch.stack(slopes), in_weights, 2e-3, 1e-4)
        assert torch.isclose((loss(stack + 1e-5 * change, weights, tol=1e-10) - base) / 1e-5,
                             (in_stack * change).sum(), 2e-3)


def test_images_have_gradients_through_pots_name_too():
    assert torch.autograd.gradcheck(
        lambda stack, weights: ot.convolutional_barycenter2d(stack, .1, weights, stopThr=1e-12),
        leaves((2, 3, 3), (2,)), eps=1e-5, atol=1e-6)


@pytest.mark.parametrize("keywords", [{"debias": True}, {"unbalanced": 1}, {"resize": (3, 3)}])
def test_another_model_is_solved_but_refuses_its_gradient(keywords):
    stack, = leaves((2, 4, 4))
    mean = wbary.torch.barycenter(stack.float(), **keywords)
    assert mean.dtype == torch.float32
    assert np.allclose(mean.detach(), wbary.barycenter(stack.detach(), **keywords).barycenter)
    with pytest.raises(NotImplementedError, match=next(iter(keywords))):
        mean.sum().backward()


def test_the_manuals_recipe_recovers_the_weights(monkeypatch):
    root = Path(__file__).resolve().parents[2]
    monkeypatch.chdir(root)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (root / "docs/torch.md").read_text(), re.S):
        exec(block, names)
    assert torch.allclose(names["logits"].softmax(0), names["mixed_by"], 0, 1e-3)
