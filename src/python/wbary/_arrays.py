"""Whatever holds real numbers, as doubles."""
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array = NDArray[np.float64]


def reals(values: Any, name: str) -> NDArray[Any]:
    """An array in the type that it came in. What is masked becomes NaN."""
    if type(values) is not np.ndarray:
        if hasattr(values, "toarray"):
            values = values.toarray()
        elif isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "biuf":
            values = np.ma.filled(values.astype(float), np.nan)
        try:
            values = np.asarray(values)
        except ValueError as error:
            raise InputError(f"{name}: it is no array: {error}") from None
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name}: its values are of type {values.dtype}, and no real numbers")
    return values


def doubles(values: Any, name: str) -> Array:
    return np.ascontiguousarray(reals(values, name), np.float64)
