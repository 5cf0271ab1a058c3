"""PyTorch's tensors at the edge of functions that work in NumPy. PyTorch is never imported for
a caller who has not."""
from __future__ import annotations

import functools
import sys
from typing import Any, Callable, Sequence, TypeVar, cast

import numpy as np

from . import _arrays
from ._arrays import Array

F = TypeVar("F", bound=Callable[..., Any])
# From the gradient in each result, or None where it is not used, to that in each input.
Rule = Callable[..., Sequence[Any]]
_FOREIGN = ("jax", "jaxlib", "cupy", "tensorflow")


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def needs_gradient(*values: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and torch.is_grad_enabled() and any(
        isinstance(value, torch.Tensor) and value.requires_grad for value in values)


def any_needs(inputs: Sequence[Any]) -> bool:
    """The same within a backward pass, where nothing is being recorded."""
    return any(getattr(each, "requires_grad", False) for each in inputs)


def on_cpu(tensor: Any, name: str) -> Any:
    if tensor.device.type != "cpu":
        raise TypeError(f"{name} is on the device {tensor.device}, and wbary works on the CPU; "
                        f"pass {name}.cpu()")
    return tensor


def doubles(values: Any, name: str) -> Array:
    """The values alone, of a tensor too."""
    if type(values) is not np.ndarray:
        if is_tensor(values):
            values = on_cpu(values, name).detach()
            values = values.to_dense() if "sparse" in str(values.layout) else values
            values = (values.double() if values.is_floating_point() else values).numpy()
        elif type(values).__module__.split(".")[0] in _FOREIGN:
            raise TypeError(f"{name} is a {type(values).__name__}, whose device and gradients "
                            "wbary cannot honour; pass a NumPy array or a PyTorch tensor")
    return _arrays.doubles(values, name)


def namespace(*values: Any) -> Any:
    """The module, torch or numpy, in which arithmetic on these keeps their gradients."""
    return sys.modules["torch"] if needs_gradient(*values) else np


def lift(xp: Any, value: Any, values: Array) -> Any:
    """`value`, whose doubles are `values`, for arithmetic in the module `xp`."""
    if xp is np:
        return values
    return value.double() if needs_gradient(value) else xp.tensor(values)


def attach(results: Sequence[Any], inputs: Sequence[Any], rule: Rule) -> Sequence[Any]:
    """The results as they are, or as tensors of doubles if an input needs a gradient."""
    if not needs_gradient(*inputs):
        return results
    from ._autograd import Solved
    return Solved.apply(results, rule, *inputs)


def refusal(what: str) -> Rule:
    def refuse(*gradients: Any) -> Any:
        raise NotImplementedError(f"wbary gives no gradient of {what}; detach it or its inputs")
    return refuse


class Constant:
    """A result whose gradient is 0 wherever it has one."""

    def __init__(self, values: Array) -> None:
        self.values = values


def _convert(found: Any, inputs: list[Any], dtype: Any, rule: Rule) -> Any:
    torch = sys.modules["torch"]
    if isinstance(found, dict):
        return {key: each if isinstance(each, list) else _convert(each, inputs, dtype, rule)
                for key, each in found.items()}
    if isinstance(found, (list, tuple)):
        return type(found)(_convert(each, inputs, dtype, rule) for each in found)
    if isinstance(found, Constant):
        return torch.as_tensor(found.values, dtype=dtype)
    if isinstance(found, (float, np.floating, np.ndarray)):
        found = torch.as_tensor(attach([np.asarray(found)], inputs, rule)[0])
    return found.to(dtype) if is_tensor(found) and found.is_floating_point() else found


def as_tensors(found: Any, tensors: Sequence[Any], name: str) -> Any:
    """Numbers and arrays, however nested, in the type of the first of the tensors that holds reals.
    Those that have not been given a gradient raise when they are asked for one."""
    dtype = next((each.dtype for each in tensors if each.is_floating_point()),
                 sys.modules["torch"].float64)
    return _convert(found, list(tensors), dtype, refusal(f"this result of {name}"))


def tensors_among(values: Any) -> list[Any]:
    """Lists of arrays are looked into, and lists of numbers are not."""
    found = []
    for value in values:
        if is_tensor(value):
            found.append(value)
        elif isinstance(value, (list, tuple)) and value and hasattr(value[0], "shape"):
            found += [each for each in value if is_tensor(each)]
    return found


def takes_tensors(function: F) -> F:
    """If any argument is a tensor, so are the results."""
    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        found = function(*args, **kwargs)
        tensors = tensors_among((*args, *kwargs.values())) if "torch" in sys.modules else None
        return as_tensors(found, tensors, function.__name__.strip("_")) if tensors else found
    return cast(F, call)
