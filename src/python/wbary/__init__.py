"""Wasserstein barycenters and optimal transport, with bounds on the true optimum.

    result = wbary.barycenter(stack, weights=[1, 2, 1])
    result.barycenter, result.cost, result.cost_lower_bound

Keywords are the flags of the program `wbary`. `wbary.pot` has POT's names and signatures.
"""
from ._core import version as __version__
from ._batch import Batch, batch
from ._errors import AccuracyWarning, ConvergenceWarning, InputError, RunError
from ._progress import Progress
from ._result import Result, load
from ._solve import align, barycenter, distances, kmeans, transport

__all__ = ["AccuracyWarning", "Batch", "ConvergenceWarning", "InputError", "Progress", "Result",
           "RunError", "__version__", "align", "barycenter", "batch", "distances", "kmeans", "load",
           "transport"]
