"""Gradients under `accelerate`. Those that wbary lacks, such as second derivatives, are POT's."""
from __future__ import annotations

from typing import Any, Callable, Iterator

import torch

from .._tensors import needs_gradient
from ._result import Result

Path = tuple[Any, ...]
Solver = Callable[[tuple[Any, ...], dict[str, Any]], Any]


def _parts(value: Any) -> dict[Any, Any]:
    if isinstance(value, Result):
        return {name: getattr(value, name) for name in ("value", "value_linear", "potentials")}
    return dict(enumerate(value)) if isinstance(value, (list, tuple)) else (
        value if isinstance(value, dict) else {})


def _recorded(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """The tensors that need a gradient, however nested, each with the keys that lead to it."""
    if needs_gradient(value):
        yield path, value
    for key, part in _parts(value).items():
        yield from _recorded(part, (*path, key))


def _replaced(value: Any, new: dict[Path, Any], path: Path = ()) -> Any:
    if not any(each[:len(path)] == path for each in new):
        return value
    if path in new:
        return new[path]
    parts = {key: _replaced(part, new, (*path, key)) for key, part in _parts(value).items()}
    if isinstance(value, Result):
        vars(value).update(parts)
        return value
    return parts if isinstance(value, dict) else type(value)(parts.values())


def _at(value: Any, path: Path) -> Any:
    for key in path:
        value = value[key] if isinstance(value, (list, tuple, dict)) else getattr(value, key)
    return value


def _pulled_back(outputs: Any, gradients: Any, inputs: Any) -> Any:
    used = [(each, gradient) for each, gradient in zip(outputs, gradients)
            if gradient is not None and getattr(each, "requires_grad", False)]
    if not used:
        return (None,) * len(inputs)
    return torch.autograd.grad([each for each, _ in used], inputs,
                               [gradient.reshape(each.shape) for each, gradient in used],
                               retain_graph=True, create_graph=torch.is_grad_enabled(),
                               allow_unused=True)


class _Served(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, ours: list[Any], theirs: Callable[[Any], list[Any]],  # type: ignore
                *inputs: Any) -> Any:
        ctx.ours, ctx.theirs = ours, theirs
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*inputs)
        return tuple(each.detach() for each in ours)

    @staticmethod
    def backward(ctx: Any, *gradients: Any) -> Any:
        inputs = ctx.saved_tensors
        if not torch.is_grad_enabled():  # Otherwise the gradient is to have one of its own.
            try:
                return None, None, *_pulled_back(ctx.ours, gradients, inputs)
            except NotImplementedError:
                pass
        with torch.enable_grad():
            theirs = ctx.theirs(gradients)
        return None, None, *_pulled_back(theirs, gradients, inputs)


def with_fallback(ours: Solver, theirs: Solver, args: tuple[Any, ...],
                  kwargs: dict[str, Any]) -> Any:
    """What `ours` gives. A backward pass that it cannot serve runs `theirs` on the same call."""
    # Each argument gets a node of its own, so that one which depends on another counts only once.
    inputs = {path: each.clone() if each.is_sparse else each.view_as(each)
              for path, each in _recorded((args, kwargs))}
    call = _replaced((args, kwargs), inputs)
    found = ours(*call)
    outputs = {path: each for path, each in _recorded(found) if not each.is_sparse}
    if not outputs:
        return found
    paths = list(outputs)

    def recompute(gradients: Any) -> list[Any]:
        again = theirs(*call)
        return [None if gradient is None else _at(again, path)
                for path, gradient in zip(paths, gradients)]

    served = _Served.apply(list(outputs.values()), recompute, *inputs.values())
    return _replaced(found, dict(zip(paths, served)))
