"""The barycenter as a layer of PyTorch. Pairwise losses are in `wbary.pot`, which takes tensors."""
from __future__ import annotations

from typing import Any, Optional

import numpy as np
import torch

from . import _core, _solve
from ._arrays import cost_values
from ._costs import METRICS, MatrixCosts
from ._gradients import SolvedBarycenter
from ._result import Result
from ._tensors import as_tensors, attach, doubles, is_tensor, needs_gradient, refusal

__all__ = ["barycenter"]

# These leave the measures as they are given, and the problem a balanced one on a fixed support.
_DIFFERENTIABLE = {"reg", "tol", "epsilon", "max_rounds", "cost", "spacing", "periodic", "method",
                   "steps", "block", "start", "graph", "gossip", "compress", "link_failure", "seed",
                   "threads", "quiet", "callback"}


def _obstacle(stack: Any, keywords: dict[str, Any]) -> Optional[str]:
    for keyword, value in keywords.items():
        if keyword not in _DIFFERENTIABLE and value is not None and value is not False:
            return f"a barycenter with the keyword {keyword}"
    cost = keywords.get("cost")
    if keywords.get("method") in ("exact", "quantiles"):
        return "a barycenter without regularization"
    if cost is not None and (cost not in METRICS if np.ndim(cost) == 0 else np.ndim(cost) != 2):
        return "a barycenter under this cost"
    if keywords.get("periodic") is not None and not isinstance(keywords["periodic"], bool):
        return "a barycenter of which only some axes are periodic"
    return None if is_tensor(stack) or np.ndim(stack) > 1 else "a barycenter of files"


def _solved(result: Result, stack: Any, weights: Any, keywords: dict[str, Any]) -> SolvedBarycenter:
    cost = keywords.get("cost")
    costs = None if cost is None or isinstance(cost, str) else MatrixCosts(cost)
    shape = result.barycenter.shape
    core = costs.core if costs else _core.Cost.grid(
        shape, np.ravel(result._store.attribute("/barycenter", "spacing")).tolist(),
        [bool(keywords.get("periodic"))] * len(shape), METRICS.index(cost or METRICS[0]))
    shares = result.weights if weights is None else doubles(weights, "weights")
    return SolvedBarycenter(core, result.reg, max(result.disagreement, 1e-12),
                            doubles(stack, "measures").reshape(len(shares), -1), shares,
                            result.barycenter.ravel(),
                            result.duals.reshape(len(shares), -1)[shares > 0], costs)


def barycenter(measures: Any, weights: Any = None, **keywords: Any) -> torch.Tensor:
    """The barycenter of mass 1, with gradients in the measures, the weights and a cost matrix.

    measures: A stack along its first axis, or a list of tensors of one shape.
    weights: One for each measure. They are scaled to sum to 1, and may be 0.
    keywords: Those of `wbary.barycenter`. Under any that changes the model or the measures, such as
        `debias` or `resize`, asking for the gradient raises NotImplementedError.
    """
    stack = measures
    if isinstance(measures, (list, tuple)) and any(map(is_tensor, measures)):
        stack = torch.stack([torch.as_tensor(each) for each in measures])
    if isinstance(weights, (list, tuple)) and any(map(is_tensor, weights)):
        weights = torch.stack([torch.as_tensor(each) for each in weights])
    if "cost" in keywords:
        keywords["cost"] = cost_values(keywords["cost"])
    given = {"measures": stack, "weights": weights, **keywords}
    tensors = [value for value in given.values() if is_tensor(value)]
    plain = {name: doubles(value, name).reshape(value.shape)[()] if is_tensor(value) else value
             for name, value in given.items()}
    obstacle = _obstacle(plain["measures"], {name: plain[name] for name in keywords})
    if needs_gradient(*(value for name, value in keywords.items() if name != "cost")):
        obstacle = "a barycenter in its settings"
    plain["keep_blur"] = True  # The gradient is that of the regularized barycenter.
    if obstacle is None:
        # With the duals a long line is regularized too, whether or not a gradient is needed.
        result = _solve.barycenter(**plain, save="duals")
        solved = _solved(result, stack, weights, keywords)
        mean, = attach([result.barycenter.copy()],
                       (stack, weights, *(solved.costs.inputs if solved.costs else ())),
                       lambda on_mean: solved.gradients(on_mean.ravel()))
    else:
        mean, = attach([_solve.barycenter(**plain).barycenter.copy()], tensors,
                       refusal(obstacle))
    return as_tensors(mean, tensors, "barycenter")
