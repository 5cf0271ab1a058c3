"""The estimator whose samples are rows in groups."""
from __future__ import annotations

import warnings
from typing import Any, Collection, Optional, Sequence, Union

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from ._arrays import Array
from ._errors import AccuracyWarning, InputError
from ._labels import text_of
from ._sklearn_input import validated
from ._solve import align

Column = Union[int, str]


class Align(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Moves each group's rows onto the groups' barycenter.

    group_by: The column of X that names each row's group. The output lacks it.
    columns: Those to move, or a mask of them; by default all others. The rest pass through.

    Columns go by name in a DataFrame, and otherwise by position. NaN stays NaN. A row without a
    group cannot be aligned, and nor can a group that has one row to be fitted by. Their moved
    columns become NaN, with a warning. The other parameters are those of `wbary.align`.
    """

    __module__ = "wbary.sklearn"

    def __init__(self, group_by: Column = 0, *, columns: Optional[Sequence[Column]] = None,
                 amount: float = 1.0, standardize: bool = False, weights: Any = None,
                 free_support: Optional[int] = None, method: Optional[str] = None,
                 unbalanced: Optional[float] = None) -> None:
        self.group_by, self.columns, self.amount = group_by, columns, amount
        self.standardize, self.weights, self.free_support = standardize, weights, free_support
        self.method, self.unbalanced = method, unbalanced

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
        return tags

    def fit(self, X: Any, y: Any = None) -> Align:
        self._fit(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        return self._replaced(*self._fit(X), self.result_.aligned)

    def _fit(self, X: Any) -> tuple[Any, Any]:
        X = self._table(X, True)
        self.columns_in_ = list(getattr(X, "columns", range(X.shape[1])))
        clouds, rows = self._groups(X, ())
        weights = {key: len(cloud) for key, cloud in clouds.items()}
        self.result_ = align(clouds, columns=range(len(self._moved())), amount=self.amount,
                             weights=weights if self.weights is None else self.weights,
                             standardize=self.standardize, free_support=self.free_support,
                             method=self.method, unbalanced=self.unbalanced, missing="zero",
                             quiet=True)
        return X, rows

    def transform(self, X: Any) -> Any:
        check_is_fitted(self, "result_")
        X = self._table(X, False)
        clouds, rows = self._groups(X, set(self.result_["/agents/keys"]))
        if not clouds:
            return self._replaced(X, rows, np.zeros((0, len(self._moved()))))
        found = align(clouds, using=self.result_, amount=self.amount, missing="zero", quiet=True)
        return self._replaced(X, rows, found.aligned)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        check_is_fitted(self, "result_")
        return np.delete(super().get_feature_names_out(input_features),
                         self._position(self.group_by))

    def _table(self, X: Any, fits: bool) -> Any:
        """A DataFrame as it is, since its columns have types of their own, or else an array."""
        is_frame = hasattr(X, "columns") and hasattr(X, "iloc")
        array = validated(self, X.iloc[:2].astype(object) if is_frame else X, fits, finite=False,
                          dtype=object if is_frame or isinstance(X, (list, tuple)) else None,
                          ensure_min_samples=1 + fits, ensure_min_features=1 + fits)
        return X if is_frame else array

    def _position(self, column: Column) -> int:
        if column in self.columns_in_:
            return self.columns_in_.index(column)
        count: int = self.n_features_in_
        if isinstance(column, str) or not -count <= column < count:
            raise InputError(f"{column!r} is none of the columns of X, {self.columns_in_}")
        return column % count

    def _moved(self) -> list[int]:
        group, count = self._position(self.group_by), self.n_features_in_
        if self.columns is None:
            return [k for k in range(count) if k != group]
        chosen: list[Column] = [self.columns] if isinstance(self.columns, str) else [*self.columns]
        if all(isinstance(each, (bool, np.bool_)) for each in chosen):
            if len(chosen) != count:
                raise InputError(f"columns is a mask of {len(chosen)}, but X has {count} columns")
            moved = [k for k in range(count) if chosen[k] and k != group]
        else:
            moved = [self._position(column) for column in chosen]
        if not moved or group in moved or len(set(moved)) < len(moved):
            raise InputError("columns must name some columns, each once, and not that of group_by")
        return moved

    def _values(self, X: Any) -> Array:
        moved = self._moved()
        values = np.empty((len(X), len(moved)))
        for k, position in enumerate(moved):
            column = getattr(X, "iloc", X)[:, position]
            try:
                if column.dtype.kind in "Mm":
                    raise ValueError("it has times")
                values[:, k] = column.to_numpy(float, na_value=np.nan) if hasattr(
                    column, "iloc") else column
            except (TypeError, ValueError) as error:
                raise InputError(f"X: the column {self.columns_in_[position]!r} is not of numbers: "
                                 f"{error}") from None
        return values

    def _groups(self, X: Any, known: Collection[str]) -> tuple[dict[str, Array], Any]:
        """The clouds by name, and the rows of X in the order of their points."""
        values = self._values(X)
        members: dict[str, list[int]] = {}
        keys = getattr(X, "iloc", X)[:, self._position(self.group_by)].tolist()
        for row, key in enumerate(keys):
            if key is not None and (key == key) is True:
                name = text_of(int(key) if isinstance(key, float) and key.is_integer() else key)
                members.setdefault(name, []).append(row)
        members = {name: rows for name, rows in members.items() if len(rows) > 1 or name in known}
        rows = np.concatenate([np.zeros(0, int), *members.values()])
        if len(members) < 2 and not known:
            raise InputError(f"X: the column {self.group_by!r} must name two groups or more that "
                             "have several rows; choose the column with group_by")
        if len(rows) < len(X):
            first = np.setdiff1d(np.arange(len(X)), rows)[0]
            warnings.warn(f"X: {len(X) - len(rows)} of its rows have no group or are alone in "
                          f"theirs, and so become NaN; the first is row {first}", AccuracyWarning,
                          stacklevel=2)
        return {name: values[rows] for name, rows in members.items()}, rows

    def _replaced(self, X: Any, rows: Any, aligned: Array) -> Any:
        values = np.full((len(X), aligned.shape[1]), np.nan)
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
