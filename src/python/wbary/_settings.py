"""Arguments as the program's settings. Arrays stay in memory, under labels such as <cost>."""
from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any, Optional, Union

import numpy as np

from . import _core
from ._arrays import Array, reals
from ._errors import InputError

Text = Union[str, bytes]
# The label, the values, the value of white, whether it is one measure even when alone, and the
# names of the rows and the columns.
Held = tuple[str, Array, Optional[float], bool, list[str], list[str]]

KEYWORDS = {command: {flag.replace("-", "_"): (flag, *about)
                      for flag, about in _core.keywords(command).items()}
            for command in ("barycenter", "transport", "distances")}
_PATHS = (str, bytes, os.PathLike)
_WHITES = {"B": 255.0, "?": 1.0}


def default_threads() -> int:
    """0 for all cores. The workers of a pool would only get in each other's way with those."""
    pools = sys.modules.get("multiprocessing")
    is_worker = pools is not None and pools.parent_process() is not None
    return 1 if is_worker and "OMP_NUM_THREADS" not in os.environ else 0


def _names(index: Any) -> list[str]:
    """Those of a pandas index, unless it only counts."""
    return list(index) if hasattr(index, "dtype") and index.dtype == object and all(
        isinstance(name, str) for name in index) else []


def _text(value: Any) -> Text:
    if isinstance(value, _PATHS):
        return os.fsencode(value)
    if isinstance(value, slice) and value.step in (None, 1):
        return f"{value.start or ''}:{'' if value.stop is None else value.stop}"
    if isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0:
        return ",".join(map(str, value))
    return str(value)


def _edge_list(graph: Any) -> str:
    directed = getattr(graph, "is_directed", bool)()
    edges = reals(list(graph.edges()) if hasattr(graph, "edges") else graph, "graph")
    if edges.size > 0 and edges.shape[1:] != (2,):
        raise InputError(f"graph: it has shape {edges.shape}, but edges are pairs of nodes")
    return "".join(f"{a} {'->' * directed} {b}\n" for a, b in edges.tolist())


class Settings:
    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        self.given: list[tuple[str, list[Text]]] = []
        self.arrays: list[Held] = []
        self.documents: dict[str, str] = {}
        known = KEYWORDS[command]
        for keyword, value in options.items():
            entry = known.get("colour" if keyword == "color" else keyword)
            if entry is None:
                raise TypeError(f"{command}() has no keyword {keyword!r}; "
                                f"its keywords are {', '.join(known)}")
            if value is not None and not (keyword == "periodic" and value is False):
                self.given.append((entry[0], self._texts(keyword, entry[1], value)))
        if options.get("threads") is None and default_threads():
            self.given.append(("threads", ["1"]))

    def _texts(self, keyword: str, kind: str, value: Any) -> list[Text]:
        is_truth = isinstance(value, (bool, np.bool_))
        if kind == "switch":
            if not is_truth and not (isinstance(value, int) and value in (0, 1)):
                raise InputError(f"`{keyword}` is {value!r}: expected True or False")
            return ["true" if value else "false"]
        if is_truth and keyword in ("periodic", "header", "labels"):
            return ["all" if keyword == "periodic" else "yes" if value else "no"]
        if isinstance(value, _PATHS):
            return [os.fsencode(value)]
        if keyword in ("cost", "support", "weights"):
            return [self.source(keyword, value)]
        if keyword == "graph":
            self.documents["<graph>"] = _edge_list(value)
            return ["<graph>"]
        return list(map(_text, value)) if kind == "paths" else [_text(value)]

    def source(self, name: str, value: Any, whole: bool = False) -> Text:
        """A path as it is, and an array by its label."""
        if isinstance(value, _PATHS):
            return os.fsencode(value)
        label, rows, columns = f"<{name}>", [], []
        if type(value) is not np.ndarray:
            rows, columns = (_names(getattr(value, axis, None)) for axis in ("index", "columns"))
            if isinstance(value, Mapping):
                rows, value = list(map(str, value)), list(value.values())
        array = reals(value, label)
        self.arrays.append((label, np.ascontiguousarray(array, np.float64),
                            _WHITES.get(array.dtype.char), whole, rows, columns))
        return label

    def take_measures(self, measures: Any, name: str, stacked: bool) -> None:
        """An array is a stack, and a list has a measure in each place, unless `stacked`."""
        if not isinstance(measures, _PATHS) and not hasattr(measures, "shape") and isinstance(
                measures, Iterable) and not isinstance(measures, Mapping):
            measures = list(measures)
            if not measures:
                return
            if isinstance(measures[0], _PATHS) or not (stacked or np.isscalar(measures[0])):
                self.given.append(("inputs", [self.source(f"{name}[{k}]", each, True)
                                              for k, each in enumerate(measures)]))
                return
        if measures is not None and getattr(measures, "shape", ())[:1] != (0,):
            self.given.append(("inputs", [self.source(name, measures)]))

    def has(self, flag: str) -> bool:
        return any(name == flag for name, _ in self.given)

    def common(self) -> dict[str, object]:
        """What must be the same on all ranks."""
        own = ("inputs", "select", "threads", "quiet")
        return {name: values for name, values in self.given if name not in own}
