"""The estimators whose samples are measures."""
from __future__ import annotations

from numbers import Integral
from typing import Any, Optional, Sequence

import numpy as np
from sklearn.base import (BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin,
                          TransformerMixin)
from sklearn.utils.validation import check_is_fitted, check_random_state

from ._arrays import Array, doubles
from ._errors import InputError
from ._sklearn_input import validated
from ._solve import barycenter, kmeans, transport


class _OfMeasures(BaseEstimator):  # type: ignore[misc]
    shape: Optional[Sequence[int]]
    points: bool

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = not self.points
        tags.input_tags.sparse = tags.input_tags.three_d_array = True
        return tags

    def _measures(self, X: Any, fits: bool) -> list[Array]:
        if self.points:
            return [doubles(cloud, "X") for cloud in X]
        stack = doubles(validated(self, X, fits, allow_nd=True, accept_sparse="csr",
                                  ensure_min_features=1 + fits), "X")
        if self.shape is not None and stack[0].size != np.prod(self.shape):
            raise InputError(f"X has shape {stack.shape}, but needs a row for each measure of "
                             f"shape {self.shape}")
        if stack.min() < 0:
            raise InputError(f"Negative values in data: row {np.nonzero(stack < 0)[0][0]} of X is "
                             "no measure. If X holds the places of points, pass points=True")
        return list(stack if self.shape is None else stack.reshape(len(stack), *self.shape))


class Embedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin,  # type: ignore[misc]
                _OfMeasures):
    """Gives each measure a vector, such that distances between vectors approximate W2.

    shape: Of a measure, if the rows of X are flattened images or volumes.
    points: Whether X is a list of clouds, whose barycenter has `free_support` points.
    """

    __module__ = "wbary.sklearn"

    def __init__(self, *, shape: Optional[Sequence[int]] = None, reg: Optional[float] = None,
                 points: bool = False, free_support: Optional[int] = None) -> None:
        self.shape, self.reg, self.points, self.free_support = shape, reg, points, free_support

    @property
    def _n_features_out(self) -> int:
        return int(self.result_.embedding.shape[1])

    def fit(self, X: Any, y: Any = None) -> Embedding:
        measures = self._measures(X, True)
        size = self.free_support or (max(map(len, measures)) if self.points else None)
        self.result_ = barycenter(measures, save="embedding", reg=self.reg, points=self.points,
                                  free_support=size, quiet=True)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        return self.fit(X).result_.embedding.copy()

    def transform(self, X: Any) -> Array:
        check_is_fitted(self, "result_")
        fit = self.result_
        masses = fit.barycenter
        places = fit.support if self.points else np.stack(
            np.meshgrid(*fit.axes, indexing="ij"), -1).reshape(masses.size, -1)
        reg = fit.reg if fit.reg > 0 and not self.points else None
        rows = []
        for measure in self._measures(X, False):
            if not self.points and measure.shape != masses.shape:
                raise InputError(f"X has measures of shape {measure.shape}, but was fitted with "
                                 f"{masses.shape}")
            images = transport(places if self.points else masses, measure, points=self.points,
                               reg=reg, method=None if reg else "exact", save="map", quiet=True).map
            rows.append((np.sqrt(masses).reshape(-1, 1) * (images - places)).ravel())
        return np.array(rows)


class KMeans(ClusterMixin, _OfMeasures):  # type: ignore[misc]
    """Clusters measures by transport, with barycenters as `cluster_centers_`.

    `shape` and `points` are as in `Embedding`. `inertia_` is the sum of the measures' costs.
    """

    __module__ = "wbary.sklearn"

    def __init__(self, n_clusters: int = 8, *, shape: Optional[Sequence[int]] = None,
                 reg: Optional[float] = None, points: bool = False,
                 free_support: Optional[int] = None, max_iter: int = 1000,
                 random_state: Any = 0) -> None:
        self.n_clusters, self.shape, self.reg, self.points = n_clusters, shape, reg, points
        self.free_support, self.max_iter, self.random_state = free_support, max_iter, random_state

    def fit(self, X: Any, y: Any = None) -> KMeans:
        seed = self.random_state
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        found = self.result_ = kmeans(
            self._measures(X, True), clusters=self.n_clusters, reg=self.reg, points=self.points,
            free_support=self.free_support, max_rounds=self.max_iter, seed=seed, quiet=True)
        self.labels_, self.n_iter_, self.inertia_ = found.labels, found.rounds, found.costs.sum()
        self.cluster_centers_ = found.supports if self.points else found.centres
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self, "result_")
        return kmeans(self._measures(X, False), using=self.result_, points=self.points,
                      quiet=True).labels
