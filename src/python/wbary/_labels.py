"""What a container says about its values, in the form that the solver matches inputs by."""
from __future__ import annotations

from typing import Any, Mapping, NamedTuple, Optional, Sequence

import numpy as np
from numpy.typing import NDArray

from ._arrays import reals


class Dimension(NamedTuple):
    name: str = ""
    units: str = ""
    ticks: Sequence[float] = ()
    labels: Sequence[str] = ()


class Labels(NamedTuple):
    dimensions: Sequence[Dimension] = ()
    # Of a data frame: for each column of text, what its values 0, 1 and so on stand for.
    texts: Optional[Mapping[int, Sequence[str]]] = None
    title: str = ""
    notes: Sequence[str] = ()
    cell_sizes: Sequence[float] = ()
    orientation: Sequence[float] = ()
    is_one: bool = False  # It is one measure even when alone.


Labelled = tuple[NDArray[Any], Labels]


def text_of(label: Any) -> str:
    if isinstance(label, tuple):
        return "/".join(map(text_of, label))
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    return text.encode(errors="replace").decode()


def dimension_of(name: Any, entries: Any = None, units: Any = "") -> Dimension:
    """`entries` are numbers, times or names."""
    name = "" if name is None else text_of(name)
    name = "" if name.startswith(("dim_", "phony_dim_")) else name
    if entries is None:
        return Dimension(name)
    array = np.asarray(entries)
    if array.dtype.kind in "Mm":
        days = (array - np.zeros((), array.dtype)) / np.timedelta64(1, "D")
        shown = np.datetime_as_string(array, "auto") if array.dtype.kind == "M" else array
        return Dimension(name, "days", days.tolist() if np.isfinite(days).all() else (),
                         list(map(text_of, shown)))
    if array.ndim == 1 and array.dtype.kind in "iuf" and (abs(array) < 1e100).all():
        is_exact = array.dtype.kind == "f" or (abs(array) < 2**53).all()
        return Dimension(name, text_of(units), array.astype(float).tolist(),
                         () if is_exact else list(map(text_of, array)))
    return Dimension(name, labels=[text_of(entry) for entry in entries])


def unpacked(values: Any, attributes: Mapping[str, Any], name: str,
             applied: Mapping[str, Any]) -> NDArray[Any]:
    """By netCDF's conventions, with NaN for gaps. `applied` has the packing that a library has
    already undone."""
    array = reals(values, name)
    if not any(key in attributes for key in ("scale_factor", "add_offset", "_FillValue",
                                             "missing_value", "valid_min", "valid_max",
                                             "valid_range")):
        return array

    def number(key: str, source: Mapping[str, Any], otherwise: float) -> float:
        return float(np.ravel(source.get(key, otherwise))[0])

    gaps = np.zeros(array.shape, bool)
    for key in ("_FillValue", "missing_value"):
        marks = np.ravel(attributes.get(key, ()))
        gaps |= np.isin(array, marks.astype(array.dtype) if array.dtype.kind == "f" else marks)
    found = array * np.float64(number("scale_factor", attributes, 1)) + number(
        "add_offset", attributes, 0)
    packing = {**applied, **attributes}
    scale, offset = number("scale_factor", packing, 1), number("add_offset", packing, 0)
    stored = np.dtype(applied.get("dtype", array.dtype))
    limits = [*np.ravel(attributes.get("valid_range", [None, None]))]
    for side, key in enumerate(("valid_min", "valid_max")):
        limit = np.ravel(attributes[key])[0] if key in attributes else limits[side]
        if limit is None:
            continue
        is_packed = stored.kind == "f" or np.asarray(limit).dtype.kind in "iu"
        beyond = ((found - offset) / scale - limit if is_packed
                  else (found - limit) / abs(scale)) * (1 if side else -1)
        is_scaled = stored.kind != "f" and (scale, offset) != (1, 0)
        gaps |= beyond > (0.5 if is_scaled else 0)
    if not gaps.any() and "scale_factor" not in attributes and "add_offset" not in attributes:
        return array
    return np.where(gaps, np.nan, found)
