"""A result with its labels, as xarray and pandas hold them."""
from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from . import _core


class _Axis(NamedTuple):
    name: str
    entries: Any = None
    units: str = ""


def _keys(store: _core.Store) -> list[_Axis]:
    """Those of for_each."""
    keys: list[_Axis] = []
    while (entries := store.values(path := f"/each/keys/{len(keys)}")) is not None:
        keys.append(_Axis(store.attribute(path, "long_name"), entries,
                          store.attribute(path, "units") or ""))
    return keys


def _slice_axes(store: _core.Store) -> list[_Axis]:
    return [_Axis("slice")] if store.attribute("/", "for_each") == "columns" else _keys(store)


def _barycenter_axes(store: _core.Store) -> list[_Axis]:
    axes = []
    for k in range(store.values("/barycenter").ndim - len(_slice_axes(store))):
        path, labels = f"/axes/x{k}", store.values(f"/bin_names/x{k}")
        ticks = store.values(path)
        name = store.attribute(path, "long_name") or ("point" if ticks is None else f"x{k}")
        units = store.attribute(path, "units") or ""
        axes.append(_Axis(name, ticks if labels is None else labels, units))
    frames = store.values("/frames")
    return axes if frames is None else [_Axis("frame", np.arange(len(frames))), *axes]


def _main(store: _core.Store) -> tuple[str, Any, list[_Axis]]:
    """The name, the values and the axes of what the result is about."""
    name, values, axes = _of_one_solve(store)
    return name, values, _slice_axes(store) + axes


def _of_one_solve(store: _core.Store) -> tuple[str, Any, list[_Axis]]:
    if store.values("/aligned") is not None:
        return "aligned", store.values("/aligned"), [_Axis("row"),
                                                     _Axis("column", store.values("/columns"))]
    if store.values("/labels") is not None:
        names = store.values("/measure_labels") or store.values("/agents/names")
        return "cluster", store.values("/labels"), [_Axis("measure", names)]
    if store.values("/barycenter") is not None:
        name = "barycenter" if store.values("/frames") is None else "frames"
        return name, store.values("/" + name), _barycenter_axes(store)
    if store.values("/distances") is not None:
        labels = store.values("/measure_labels") or store.values("/names")
        others = store.values("/against_labels") or store.values("/against_names") or labels
        return "distances", store.values("/distances"), [_Axis("source", labels),
                                                         _Axis("target", others)]
    if store.values("/plan") is None and _keys(store):
        return "cost", store.values("/each/cost"), []
    if store.values("/plan") is None:
        raise ValueError('a pair has labelled values only in its plan, which needs save="plan"')
    return "plan", store.values("/plan"), [
        _Axis(side, store.values(f"/{side}_bins/x0")
              if store.values(f"/potentials/{side}").ndim == 1 else None)
        for side in ("source", "target")]


def _support(store: _core.Store) -> dict[str, Any]:
    points = store.values("/support")
    if points is None or store.attribute("/", "command") != "barycenter":
        return {}
    names = store.values("/coordinates/names") or [f"x{k}" for k in range(points.shape[-1])]
    moving = store.values("/frame_supports")
    return dict(zip(names, np.moveaxis(points if moving is None else moving, -1, 0)))


def to_xarray(store: _core.Store) -> Any:
    import xarray
    name, values, axes = _main(store)
    coords: dict[str, Any] = {
        axis.name: (axis.name, axis.entries, {"units": axis.units} if axis.units else {})
        for axis in axes if axis.entries is not None}
    coords.update({key: ([axis.name for axis in axes[-column.ndim:]], column)
                   for key, column in _support(store).items()})
    if store.attribute("/", "for_each") == "columns":
        coords.update({key.name: ("slice", key.entries) for key in _keys(store)})
    shown = ("status", "cost", "cost_lower_bound", "reg", "warnings")
    return xarray.DataArray(values, coords, [axis.name for axis in axes], name, {
        key: value for key, value in store.attributes("/").items() if key in shown})


def to_pandas(store: _core.Store) -> Any:
    import pandas
    name, values, axes = _main(store)
    if _keys(store):
        return to_xarray(store).to_dataframe().dropna().reset_index().drop(
            columns=["slice", "point"], errors="ignore").rename(columns={"barycenter": "mass"})
    indexes = [pandas.Index(range(length) if axis.entries is None else axis.entries, name=axis.name)
               for axis, length in zip(axes, values.shape)]
    support = _support(store)
    if support and values.ndim == 1:
        return pandas.DataFrame({**support, "intensity" if "mass" in support else "mass": values},
                                None if axes[0].entries is None else indexes[0])
    if store.values("/frame_supports") is not None:
        table = pandas.DataFrame({key: column.ravel() for key, column in support.items()},
                                 pandas.MultiIndex.from_product(indexes))
        table["intensity" if "mass" in support else "mass"] = values.ravel()
        return table[values.ravel() > 0]
    if values.ndim == 2:
        return pandas.DataFrame(values, *indexes)
    index = indexes[0] if values.ndim == 1 else pandas.MultiIndex.from_product(indexes)
    return pandas.Series(values.ravel(), index, name=name)
