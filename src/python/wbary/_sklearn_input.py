"""The estimators' checks of X, which are scikit-learn's own."""
from __future__ import annotations

from typing import Any

from sklearn.base import BaseEstimator
from sklearn.utils import validation

from ._errors import InputError

# Debian's scikit-learn is older than 1.6, which renamed both.
if hasattr(validation, "validate_data"):
    _validate, _FINITE = validation.validate_data, "ensure_all_finite"
else:
    _validate, _FINITE = BaseEstimator._validate_data, "force_all_finite"


def validated(estimator: Any, X: Any, fits: bool, finite: bool = True, **rules: Any) -> Any:
    """X as an array. A fit records its columns, and later calls must have the same."""
    try:
        return _validate(estimator, X, reset=fits, **{_FINITE: finite}, **rules)
    except ValueError as error:
        raise InputError(str(error)) from None
