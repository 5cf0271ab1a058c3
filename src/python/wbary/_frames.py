"""The tables of pandas, polars and Arrow as labelled arrays."""
from __future__ import annotations

from numbers import Number
from typing import Any, Optional

import numpy as np

from ._arrays import Array
from ._errors import InputError
from ._labels import Dimension, Labelled, Labels, dimension_of, text_of


def _dimension(index: Any, counts_name: bool) -> Dimension:
    """An index that only counts from 0 says nothing, unless `counts_name`."""
    name = index.name
    if type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1) and (
            not counts_name):
        return dimension_of(name)
    if hasattr(index, "categories") and not index.hasnans:
        index = index.categories.take(index.codes)
    if hasattr(index, "mid"):
        return dimension_of(name, index.mid)._replace(labels=list(map(text_of, index)))
    if getattr(index, "tz", None) is not None:
        index = index.tz_convert(None)
    if index.dtype == object and index.nlevels == 1 and index.inferred_type in (
            "integer", "floating", "mixed-integer-float"):
        return dimension_of(name, list(index))
    if index.dtype.kind in "iuf" and not index.hasnans:
        return dimension_of(name, index.to_numpy(getattr(index.dtype, "numpy_dtype", index.dtype)))
    return dimension_of(name, index)


def _numbers(column: Any) -> Optional[Array]:
    if hasattr(column, "cat"):
        column = column.astype(object)
    if column.dtype == object:
        import pandas
        if pandas.api.types.infer_dtype(column) not in (
                "integer", "floating", "mixed-integer-float", "boolean", "decimal", "empty"):
            return None
    elif column.dtype.kind not in "biuf":
        return None
    values: Array = column.to_numpy(dtype=float, na_value=np.nan)
    return values


def from_series(series: Any, name: str, role: str) -> Labelled:
    if role == "bins" and getattr(series.index, "ordered", False):
        series = series.sort_index()
    values = _numbers(series)
    if values is None:
        raise InputError(f"{name}: its values are of type {series.dtype}, and no real numbers")
    if role == "points":
        return values, Labels()
    has_white = isinstance(series.dtype, np.dtype) and series.dtype in (bool, np.uint8)
    return series.to_numpy() if has_white else values, Labels(
        [_dimension(series.index, role == "weights")])


def key_columns(*settings: Any) -> Optional[list[Any]]:
    """All that these settings name, each as a list or with commas. None if there are none."""
    return [key for each in settings if each is not None for key in (
        each if isinstance(each, (list, tuple)) else [each, *text_of(each).split(",")])] or None


def _grouping(group: Any) -> set[str]:
    return {text_of(key).lower() for key in key_columns(group) or []}


def from_columns(table: Any, group: Any) -> Labelled:
    """A table of polars or Arrow, which has no index. Its columns are taken as pandas' are."""
    headings = list(getattr(table, "column_names", None) or table.columns)
    values, texts = np.empty((len(table), len(headings))), {}
    for k, heading in enumerate(headings):
        column = table[heading]
        is_key = heading.lower() in _grouping(group)
        if not is_key and (numbers := np.asarray(column)).dtype.kind in "biuf":
            values[:, k] = numbers
            continue
        cells = column.to_pylist() if hasattr(column, "to_pylist") else column.to_list()
        if is_key or not all(cell is None or isinstance(cell, Number) for cell in cells):
            codes: dict[str, int] = {}
            cells = [None if cell is None or cell != cell
                     else codes.setdefault(text_of(cell), len(codes)) for cell in cells]
            texts[k] = list(codes)
        values[:, k] = np.array(cells, float)
    return values, Labels([Dimension(), dimension_of(None, headings)], texts)


def from_frame(frame: Any, role: str, group: Any) -> Labelled:
    """Columns of text are numbered, and so are those that `group` names."""
    grouping = _grouping(group)
    across = _dimension(frame.columns, False)
    down = Dimension() if role == "points" else _dimension(frame.index, False)
    if all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in frame.dtypes) and (
            group is None):
        is_uniform = len(set(frame.dtypes)) == 1
        return frame.to_numpy(None if is_uniform else float), Labels([down, across], {})
    values, texts = np.empty(frame.shape), {}
    for k, heading in enumerate(frame.columns):
        column = frame.iloc[:, k]
        numbers = None if text_of(heading).lower() in grouping else _numbers(column)
        if numbers is None:
            try:
                codes, names = column.factorize()
            except TypeError:  # Its cells are lists or the like.
                codes, names = column.astype(str).factorize()
            numbers, texts[k] = np.where(codes < 0, np.nan, codes), list(map(text_of, names))
        values[:, k] = numbers
    return values, Labels([down, across], texts)


def joined(indexes: list[Any]) -> Any:
    """The index of several frames' rows. If their labels clash, it also counts the frames."""
    whole = indexes[0].append(indexes[1:])
    if len(indexes) == 1 or whole.is_unique:
        return whole
    import pandas
    return pandas.concat([pandas.DataFrame(index=index) for index in indexes],
                         keys=range(len(indexes))).index


def groups_of(grouped: Any) -> dict[Any, Any]:
    """The parts of a `groupby`, without the columns that they were grouped by."""
    keys = getattr(grouped, "keys", None)
    names = [key for key in (keys if isinstance(keys, list) else [keys]) if np.isscalar(key)]
    return {key: part.drop(columns=names, errors="ignore") if hasattr(part, "columns") else part
            for key, part in grouped if len(part) > 0}
