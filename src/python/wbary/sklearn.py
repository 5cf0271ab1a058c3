"""Estimators for scikit-learn. Each keeps its fit, a `wbary.Result`, as `result_`."""
from ._sklearn_align import Align
from ._sklearn_measures import Embedding, KMeans

__all__ = ["Align", "Embedding", "KMeans"]
