"""The one node that wbary puts into PyTorch's graph."""
from __future__ import annotations

from typing import Any, Sequence

import numpy as np
import torch

from ._tensors import Rule, doubles, refusal


class Solved(torch.autograd.Function):
    """Results that were found in NumPy, with the rule that gives their inputs' gradients."""

    @staticmethod
    def forward(ctx: Any, results: Sequence[Any], rule: Rule,  # type: ignore[override]
                *inputs: Any) -> Any:
        ctx.rule = rule
        ctx.set_materialize_grads(False)
        # The rule reads the inputs' memory, and this makes PyTorch check that they are unchanged.
        ctx.save_for_backward(*(each if torch.is_tensor(each) else None for each in inputs))
        return tuple(torch.from_numpy(np.asarray(each, np.float64)) for each in results)

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        inputs = ctx.saved_tensors
        if all(each is None for each in gradients):
            return (None,) * (2 + len(inputs))
        found = ctx.rule(*(None if each is None else doubles(each, "a gradient").reshape(each.shape)
                           for each in gradients))
        passed: list[Any] = [None, None]
        for needed, gradient, given in zip(ctx.needs_input_grad[2:], found, inputs):
            if needed and torch.is_grad_enabled():
                gradient, = Solved.apply([gradient], refusal("a gradient"), *inputs, *gradients)
            passed.append(torch.as_tensor(gradient).reshape(given.shape).to(given.dtype)
                          if needed else None)
        return tuple(passed)
