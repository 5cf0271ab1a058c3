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


def is_sparse(values: Any) -> bool:
    """Of SciPy or of PyTorch."""
    return type(values) is not np.ndarray and (
        hasattr(values, "tocoo") or "sparse" in str(getattr(values, "layout", "")))


def cost_values(costs: Any) -> Any:
    """A sparse matrix, or each of a list of them, as a dense one in which the moves that it lacks
    are forbidden. Anything else is left as it is."""
    if isinstance(costs, (list, tuple)) and any(map(is_sparse, costs)):
        return [cost_values(each) for each in costs]
    if not is_sparse(costs):
        return costs
    if not hasattr(costs, "tocoo"):
        entries = (costs if costs.is_sparse else costs.to_sparse_coo()).coalesce()
        values = entries.values()
        values = values if values.is_floating_point() else values.double()
        return values.new_full(entries.shape, np.inf).index_put(tuple(entries.indices()), values)
    entries = costs.tocoo(copy=True)
    entries.sum_duplicates()
    dense = np.full(entries.shape, np.inf)
    places = getattr(entries, "coords", None) or (entries.row, entries.col)
    dense[places] = reals(entries.data, "the costs")
    return dense
