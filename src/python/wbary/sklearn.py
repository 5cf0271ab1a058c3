"""Estimators for scikit-learn. Each keeps its fit, a `wbary.Result`, as `result_`."""
from __future__ import annotations

from typing import Any, Optional, Sequence, Union

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array, doubles
from ._errors import InputError
from ._labels import text_of
from ._solve import align, barycenter, kmeans, transport

__all__ = ["Align", "Embedding", "KMeans"]

Column = Union[int, str]


class Align(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Moves each group's rows onto the groups' barycenter.

    group_by: The column of X that names each row's group. The output lacks it.
    columns: Those to move; by default all others. The rest pass through.

    Columns go by name in a DataFrame, and otherwise by position. The other parameters are those of
    `wbary.align`.
    """

    def __init__(self, group_by: Column = 0, *, columns: Optional[Sequence[Column]] = None,
                 amount: float = 1.0, standardize: bool = False, weights: Any = None,
                 free_support: Optional[int] = None) -> None:
        self.group_by, self.columns, self.amount = group_by, columns, amount
        self.standardize, self.weights, self.free_support = standardize, weights, free_support

    def fit(self, X: Any, y: Any = None) -> Align:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        X, self.columns_in_ = _table(X)
        self.n_features_in_ = len(self.columns_in_)
        clouds, rows = self._groups(X)
        weights = {key: len(cloud) for key, cloud in clouds.items()}
        self.result_ = align(clouds, amount=self.amount, standardize=self.standardize, quiet=True,
                             weights=weights if self.weights is None else self.weights,
                             free_support=self.free_support)
        return self._replaced(X, rows, self.result_.aligned)

    def transform(self, X: Any) -> Any:
        check_is_fitted(self, "result_")
        X, names = _table(X)
        if names != self.columns_in_:
            raise InputError(f"X has the columns {names}, but was fitted with {self.columns_in_}")
        clouds, rows = self._groups(X)
        found = align(clouds, using=self.result_, amount=self.amount, quiet=True)
        return self._replaced(X, rows, found.aligned)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        names = self.columns_in_ if input_features is None else input_features
        group = self._position(self.group_by)
        return np.array([name if isinstance(name, str) else f"x{name}"
                         for k, name in enumerate(names) if k != group], object)

    def _position(self, column: Column) -> int:
        if column in self.columns_in_:
            return self.columns_in_.index(column)
        if isinstance(column, str) or not -self.n_features_in_ <= column < self.n_features_in_:
            raise InputError(f"{column!r} is none of the columns of X, {self.columns_in_}")
        return column % self.n_features_in_

    def _moved(self) -> list[int]:
        group = self._position(self.group_by)
        return ([k for k in range(self.n_features_in_) if k != group] if self.columns is None
                else [self._position(column) for column in self.columns])

    def _groups(self, X: Any) -> tuple[dict[str, Array], Any]:
        """The clouds by name, and the rows of X in the order of their points."""
        cells = getattr(X, "iloc", X)
        values = doubles(np.asarray(cells[:, self._moved()]).tolist() if isinstance(X, np.ndarray)
                         and X.dtype == object else cells[:, self._moved()], "X")
        members: dict[Any, list[int]] = {}
        for row, group in enumerate(cells[:, self._position(self.group_by)].tolist()):
            if group is None or (group == group) is not True:
                raise InputError(f"X: row {row} has no group")
            members.setdefault(group, []).append(row)
        return ({text_of(int(group) if isinstance(group, float) and group.is_integer() else group):
                 values[rows] for group, rows in members.items()},
                np.concatenate(list(members.values())))

    def _replaced(self, X: Any, rows: Any, aligned: Array) -> Any:
        values = np.empty_like(aligned)
        values[rows] = aligned
        group, moved = self._position(self.group_by), self._moved()
        if hasattr(X, "iloc"):
            X = X.copy()
            X[X.columns[moved]] = values
            return X.drop(columns=X.columns[group])
        X = X.astype(float if X.dtype.kind in "biuf" else object)
        X[:, moved] = values
        X = np.delete(X, group, 1)
        return X.astype(float) if X.shape[1] == len(moved) else X


def _table(X: Any) -> tuple[Any, list[Any]]:
    """A DataFrame or an array, and its columns."""
    if not hasattr(X, "iloc") and not isinstance(X, np.ndarray):
        X = np.array(X, object)
    if X.ndim != 2 or len(X) == 0:
        raise InputError(f"X has shape {X.shape}, but must be a table with some rows")
    return X, list(getattr(X, "columns", range(X.shape[1])))


def _measures(X: Any, shape: Optional[Sequence[int]], points: bool) -> Any:
    if points:
        return [doubles(cloud, "X") for cloud in X]
    stack = doubles(X, "X")
    if stack.ndim < 2 or (shape is not None and stack[0].size != np.prod(shape)):
        raise InputError(f"X has shape {stack.shape}, but needs a row for each measure"
                         + f" of shape {shape}" * (shape is not None))
    return list(stack if shape is None else stack.reshape(len(stack), *shape))


class Embedding(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Gives each measure a vector, such that distances between vectors approximate W2.

    shape: Of a measure, if the rows of X are flattened images or volumes.
    points: Whether X is a list of clouds, whose barycenter has `free_support` points.
    """

    def __init__(self, *, shape: Optional[Sequence[int]] = None, reg: Optional[float] = None,
                 points: bool = False, free_support: Optional[int] = None) -> None:
        self.shape, self.reg, self.points, self.free_support = shape, reg, points, free_support

    def fit(self, X: Any, y: Any = None) -> Embedding:
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        measures = _measures(X, self.shape, self.points)
        size = self.free_support or (max(map(len, measures)) if self.points else None)
        self.result_ = barycenter(measures, save="embedding", reg=self.reg, points=self.points,
                                  free_support=size, quiet=True)
        return self.result_.embedding.copy()

    def transform(self, X: Any) -> Array:
        check_is_fitted(self, "result_")
        fit = self.result_
        masses = fit.barycenter
        places = fit.support if self.points else np.stack(
            np.meshgrid(*fit.axes, indexing="ij"), -1).reshape(masses.size, -1)
        reg = fit.reg if fit.reg > 0 and not self.points else None
        rows = []
        for measure in _measures(X, self.shape, self.points):
            if not self.points and measure.shape != masses.shape:
                raise InputError(f"X has measures of shape {measure.shape}, but was fitted with "
                                 f"{masses.shape}")
            images = transport(places if self.points else masses, measure, points=self.points,
                               reg=reg, method=None if reg else "exact", save="map", quiet=True).map
            rows.append((np.sqrt(masses).reshape(-1, 1) * (images - places)).ravel())
        return np.array(rows)


class KMeans(ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Clusters measures by transport, with barycenters as `cluster_centers_`.

    `shape` and `points` are as in `Embedding`. `inertia_` is the sum of the measures' costs.
    """

    def __init__(self, n_clusters: int = 8, *, shape: Optional[Sequence[int]] = None,
                 reg: Optional[float] = None, points: bool = False,
                 free_support: Optional[int] = None, max_iter: int = 1000,
                 random_state: Optional[int] = 0) -> None:
        self.n_clusters, self.shape, self.reg, self.points = n_clusters, shape, reg, points
        self.free_support, self.max_iter, self.random_state = free_support, max_iter, random_state

    def fit(self, X: Any, y: Any = None) -> KMeans:
        found = self.result_ = kmeans(
            _measures(X, self.shape, self.points), clusters=self.n_clusters, reg=self.reg,
            points=self.points, free_support=self.free_support, max_rounds=self.max_iter,
            seed=self.random_state, quiet=True)
        self.labels_, self.n_iter_, self.inertia_ = found.labels, found.rounds, found.costs.sum()
        self.cluster_centers_ = found.supports if self.points else found.centres
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self, "result_")
        return kmeans(_measures(X, self.shape, self.points), using=self.result_, points=self.points,
                      quiet=True).labels
