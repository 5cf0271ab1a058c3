"""Arguments as the settings of a request. Arrays stay in memory, under labels such as <cost>."""
from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Optional, Union

import numpy as np

from . import _core, _frames
from ._arrays import cost_values, reals
from ._containers import Held, is_from, labelled
from ._errors import InputError
from ._labels import text_of

Text = Union[str, bytes]
Value = Union[bool, int, float, Text, list[float], list[bytes], list[Text]]

KEYWORDS = {command: {flag.replace("-", "_"): (flag, *about)
                      for flag, about in _core.keywords(command).items()}
            for command in ("barycenter", "transport", "distances", "align", "kmeans")}
_PATHS = (str, bytes, os.PathLike)
_SIDE_ARRAYS = ("cost", "support", "weights", "mesh", "mask")
_DOUBLE = np.dtype(np.float64)
_WHITES = {"B": 255.0, "?": 1.0}


def default_threads() -> int:
    """0 for all cores. The workers of a pool would only get in each other's way with those."""
    pools = sys.modules.get("multiprocessing")
    is_worker = pools is not None and pools.parent_process() is not None
    return 1 if is_worker and "OMP_NUM_THREADS" not in os.environ else 0


def _value(value: Any) -> Value:
    """One of the few types that a request takes."""
    if isinstance(value, _PATHS):
        return os.fsencode(value)
    if isinstance(value, (bool, np.bool_)):
        return bool(value)
    if isinstance(value, (int, np.integer)) and -2**63 <= value < 2**63:
        return int(value)
    if isinstance(value, float):
        return float(value)
    if isinstance(value, slice) and value.step in (None, 1):
        return f"{value.start or ''}:{'' if value.stop is None else value.stop}"
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        items = list(value)
        if all(isinstance(item, float) for item in items):
            return [float(item) for item in items]
        return [os.fsencode(str(item)) for item in items]
    return str(value)


def _edge_list(graph: Any) -> str:
    directed = getattr(graph, "is_directed", bool)()
    edges = reals(list(graph.edges()) if hasattr(graph, "edges") else graph, "graph")
    if edges.size > 0 and edges.shape[1:] != (2,):
        raise InputError(f"graph: it has shape {edges.shape}, but edges are pairs of nodes")
    return "".join(f"{a} {'->' * directed} {b}\n" for a, b in edges.tolist())


class Settings:
    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        self.given: dict[str, Value] = {}
        self.arrays: list[Held] = []
        self.documents: dict[str, str] = {}
        self.fit: Optional[_core.Store] = None
        self.indexes: list[Any] = []  # Of the inputs that are from pandas.
        self._group = options.get("group_by")
        self._role = "bins"
        fit = getattr(options.get("using"), "_store", None)
        are_points = command == "align" or options.get("points") or (
            fit is not None and "/supports" in fit.paths())
        self.is_transposed_stack = bool(options.get("transpose")) and not are_points
        if self._group is not None or are_points and not options.get("transpose"):
            self._role = "points"
            self._group = _frames.key_columns(self._group, options.get("for_each"))
        known = KEYWORDS[command]
        for keyword, value in options.items():
            entry = known.get("colour" if keyword == "color" else keyword)
            if entry is None:
                raise TypeError(f"{command}() has no keyword {keyword!r}; "
                                f"its keywords are {', '.join(known)}")
            if keyword == "against":
                self.take_measures(value, keyword, self.is_transposed_stack, keyword)
            elif keyword == "using" and fit is not None:
                self.fit, self.given[keyword] = fit, "<using>"
            elif value is not None and not (keyword == "periodic" and value is False):
                self.given[entry[0]] = self._convert(keyword, entry[1], value)
        if "threads" not in self.given and default_threads():
            self.given["threads"] = 1

    def _convert(self, keyword: str, several_paths: bool, value: Any) -> Value:
        if isinstance(value, _PATHS):
            return os.fsencode(value)
        if keyword == "mesh" and isinstance(value, (tuple, list)) and np.ndim(value[-1]) == 2:
            if len(value) != 2:
                raise InputError("mesh: it must be a file, (vertices, faces) or a table of edges")
            self.source("faces", value[1])
            value = value[0]
        if keyword in _SIDE_ARRAYS:
            return self.source(keyword, cost_values(value) if keyword == "cost" else value)
        if keyword == "graph":
            self.documents["<graph>"] = _edge_list(value)
            return "<graph>"
        if keyword == "periodic" and isinstance(value, (bool, np.bool_)):
            return "all"
        return [os.fsencode(path) for path in value] if several_paths else _value(value)

    def source(self, name: str, value: Any, whole: bool = False, title: str = "") -> Text:
        """A path as it is, and an array by its label."""
        label = f"<{name}>"
        if type(value) is np.ndarray and value.dtype is _DOUBLE and value.ndim > 0 and not title:
            self.arrays.append((label, value, None, whole, None))
            return label
        if isinstance(value, _PATHS):
            return os.fsencode(value)
        if name in _SIDE_ARRAYS or name == "faces":
            array, labels = labelled(value, label, "weights" if name == "weights" else "bins")
        else:
            array, labels = labelled(value, label, self._role, self._group)
            if self._role == "points" and is_from(value, "pandas"):
                self.indexes.append(value.index)
        self.arrays.append((label, np.ascontiguousarray(array, np.float64),
                            _WHITES.get(array.dtype.char), whole, labels._replace(title=title)))
        return label

    def take_measures(self, measures: Any, name: str, stacked: bool, flag: str = "inputs") -> None:
        """An array is a stack, and a list has a measure in each place, unless `stacked`."""
        if type(measures).__name__.endswith("GroupBy"):
            measures = _frames.groups_of(measures)
        elif is_from(measures, "xarray") and hasattr(measures, "data_vars"):
            self.given[flag] = self.source(name, measures)
            return
        # Plain arrays of one shape, under their names, are a stack.
        if isinstance(measures, Mapping) and not stacked and not self._is_stack(measures):
            self.given[flag] = [self.source(f"{name}[{text_of(key)}]", each, True, text_of(key))
                                for key, each in measures.items()]
            return
        if isinstance(measures, Iterable) and not hasattr(measures, "shape") and not isinstance(
                measures, (*_PATHS, Mapping)):
            measures = list(measures)
            if not measures:
                return
            if isinstance(measures[0], _PATHS) or not (stacked or np.isscalar(measures[0])):
                self.given[flag] = [self.source(f"{name}[{k}]", each, True)
                                    for k, each in enumerate(measures)]
                return
        if measures is not None and getattr(measures, "shape", ())[:1] != (0,):
            self.given[flag] = self.source(name, measures)

    def _is_stack(self, measures: Mapping[Any, Any]) -> bool:
        return self._role == "bins" and all(
            isinstance(each, (np.ndarray, list, tuple, int, float, np.number))
            for each in measures.values()) and len(set(map(np.shape, measures.values()))) == 1

    def common(self) -> dict[str, object]:
        """What must be the same on all ranks."""
        own = ("inputs", "select", "threads", "quiet")
        return {name: values for name, values in self.given.items() if name not in own}
