"""A result, as it would be in its HDF5 file."""
from __future__ import annotations

import os
from typing import Any, Generic, Optional, TypeVar

from . import _core, _labelled_results, _plot
from ._arrays import Array
from ._errors import InputError
from ._options import Path

T = TypeVar("T")


class _Field(Generic[T]):
    """A root attribute, or the first that there is of some datasets."""

    def __init__(self, doc: str, *paths: str) -> None:
        self.__doc__, self._paths = doc, paths

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: Any, owner: Optional[type] = None) -> T:
        if result is None:
            return self  # type: ignore[return-value]
        found = None if self._paths else result._store.attribute("/", self._name)
        for path in self._paths:
            if found is None:
                found = result._store.values(path)
        if found is None and self._name == "sinkhorn_divergence":
            found = result._store.attribute("/", self._name)
        if found is None:
            raise AttributeError(f"this result has no {self._name}. {self.__doc__}")
        return found


class Result:
    """What a solve found. `result["/agents/cost"]` reads any dataset of the HDF5 layout."""

    __module__ = "wbary"

    command = _Field[str]("barycenter, transport, distances, align or kmeans.")
    method = _Field[str]("The method that gave the result.")
    status = _Field[str]("converged, max_rounds, interrupted, epsilon_unreachable or diverged.")
    reg = _Field[float]("The regularization asked for or chosen; 0 if there was none.")
    rounds = _Field[int]("Over all stages and grids.")
    solve_seconds = _Field[float]("Without reading and writing.")
    cost = _Field[float]("Of a barycenter or a pair: an upper bound on the unregularized optimum.")
    cost_lower_bound = _Field[float]("Of a barycenter or a pair: a lower bound on that optimum.")
    disagreement = _Field[float]("The largest L1 distance from an estimate to the barycenter.")
    marginal_error = _Field[float]("Of pairs: the marginals' L1 error before rounding.")
    bytes_sent = _Field[int]("Between the agents.")
    names = _Field[list[str]]("Of the measures.", "/agents/names", "/names")

    barycenter = _Field[Array]("Of a barycenter: its masses.", "/barycenter")
    support = _Field[Array]("Of a barycenter that is on no grid: its points.", "/support")
    frames = _Field[Array]("With frames=N: barycenters along the inputs.", "/frames")
    frame_supports = _Field[Array]("With frames=N and clouds: their points.", "/frame_supports")
    weights = _Field[Array]("Of a barycenter's measures, summing to 1.", "/weights")
    costs = _Field[Array]("From each measure to the barycenter or its centre.", "/agents/cost")
    masses = _Field[Array]("Of a barycenter: each input's total.", "/agents/mass")
    estimates = _Field[Array]('With save="estimates": each agent\'s.', "/agents/estimates")
    duals = _Field[Array]('With save="duals": each agent\'s.', "/agents/duals")
    embedding = _Field[Array]('With save="embedding": a row for each measure.', "/embedding")

    aligned = _Field[Array]("Of align: the moved rows, in the inputs' order.", "/aligned")
    before = _Field[Array]("Of align: each group's W2 to the barycenter.", "/agents/before")
    after = _Field[Array]("Of align: that distance once it was moved.", "/agents/after")
    labels = _Field[Array]("Of kmeans: each measure's cluster.", "/labels")
    centres = _Field[Array]("Of kmeans: the centres' masses.", "/centres")
    supports = _Field[Array]("Of kmeans on clouds: the centres' points.", "/supports")
    counts = _Field[Array]("Of kmeans: the clusters' sizes.", "/counts")
    objective = _Field[float]("Of kmeans: the mean cost, with any regularization.")

    plan = _Field[Array]('Of a pair, with save="plan": the masses moved.', "/plan")
    map = _Field[Array]('Of a pair, with save="map": each atom\'s mean destination.', "/map")
    source_potential = _Field[Array]("Of a pair: the lower bound's proof.", "/potentials/source")
    target_potential = _Field[Array]("Of a pair: the lower bound's proof.", "/potentials/target")
    sinkhorn_divergence = _Field[Any]("Of pairs, with debias=True.", "/sinkhorn_divergence")
    distances = _Field[Array]("Of distances: each pair's cost.", "/distances")
    lower_bounds = _Field[Array]("Of distances: each pair's lower bound.", "/lower_bounds")

    _index: Any = None

    def __init__(self, store: _core.Store, index: Any = None) -> None:
        self._store, self._index = store, index

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def warnings(self) -> list[str]:
        """Those that the solve gave."""
        return self._messages("warning")

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed in reading the inputs."""
        return self._messages("note")

    def _messages(self, kind: str) -> list[str]:
        patterns = self._store.attribute("/", f"{kind}_patterns")
        text = _core.in_keywords(patterns) if patterns else self._store.attribute("/", f"{kind}s")
        return text.split("\n") if text else []

    @property
    def axes(self) -> list[Array]:
        """The coordinates along each axis of a barycenter's grid."""
        return [self[path] for path in self.keys() if path.startswith("/axes/")]

    @property
    def history(self) -> dict[str, Array]:
        """Columns with an entry for each check."""
        return self._group("/history/")

    @property
    def sparse_plan(self) -> Any:
        """Of a pair, with save="sparse-plan": the plan as a SciPy matrix."""
        entries = self._group("/sparse_plan/")
        if not entries:
            raise AttributeError('this result has no sparse_plan. It needs save="sparse-plan".')
        from scipy.sparse import coo_matrix
        return coo_matrix((entries["mass"], (entries["source"], entries["target"])),
                          (self.source_potential.size, self.target_potential.size))

    @property
    def attrs(self) -> dict[str, Any]:
        """All root attributes of the HDF5 layout."""
        return self._store.attributes("/")

    def keys(self) -> list[str]:
        """The paths of all datasets."""
        return self._store.paths()

    def __getitem__(self, path: str) -> Any:
        found = self._store.values("/" + path.lstrip("/"))
        if found is None:
            raise KeyError(path)
        return found

    def __contains__(self, path: str) -> bool:
        return "/" + path.lstrip("/") in self.keys()

    def _group(self, start: str) -> dict[str, Array]:
        return {path[len(start):]: self[path] for path in self.keys() if path.startswith(start)}

    def save(self, path: Path, overwrite: bool = False) -> None:
        """Writes the HDF5 file that the program would. It replaces an earlier result, but any other
        file only with `overwrite`."""
        self._store.save(os.fsencode(path), overwrite)

    def export(self, path: Path, units: str = "mass") -> None:
        """Writes the barycenter or the distances in the format that the name ends in. With
        `units="input"` an array has the inputs' units. It never replaces one of the inputs."""
        if units not in ("mass", "input"):
            raise InputError(f"`units` is {units!r}: expected one of mass, input")
        self._store.export(os.fsencode(path), units == "input")

    def to_xarray(self) -> Any:
        """The barycenter or its frames, the distances or the plan, with the inputs' labels."""
        return _labelled_results.to_xarray(self._store)

    def to_pandas(self) -> Any:
        """The same as a Series or a DataFrame. A support has a row for each point, and aligned rows
        have the index that they came with."""
        table = _labelled_results.to_pandas(self._store)
        has_index = self._index is not None and len(self._index) == len(table)
        return table.set_axis(self._index) if has_index else table

    def plot(self, ax: Any = None) -> Any:
        """Draws it with Matplotlib, and returns the axes."""
        return _plot.draw(self, self._store, ax)

    def __repr__(self) -> str:
        def shape(values: Array) -> str:
            return "×".join(str(length) for length in values.shape)

        if self.command == "barycenter":
            what = (f"barycenter of {len(self.weights)} measure{'s' * (len(self.weights) > 1)} "
                    f"on {shape(self.barycenter)} points")
        elif self.command == "transport":
            what = (f"transport from {shape(self.source_potential)} "
                    f"to {shape(self.target_potential)}")
        elif self.command == "align":
            what = f"{shape(self.aligned)} aligned values"
        elif self.command == "kmeans":
            what = f"{len(self.counts)} clusters of {len(self.labels)} measures"
        else:
            what = f"{shape(self.distances)} distances"
        status = "converged" if self.converged else f"NOT CONVERGED ({self.status})"
        lines = [f"<wbary.Result: {what}", f"  {status}" + (
            f" after {self.rounds} rounds at reg {self.reg:.3g}" if self.reg else "")]
        lines += self._store.summary().splitlines()
        if self.command in ("barycenter", "transport"):
            lines.append(f"  the optimum lies in [{self.cost_lower_bound:.9g}, {self.cost:.9g}]")
        lines += [f"  note: {note}" for note in self.notes[:3]]
        lines += [f"  and {len(self.notes) - 3} more in .notes"] * (len(self.notes) > 3)
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings]) + ">"


def load(path: Path) -> Result:
    """The whole of a result file, from Python or from any release of the program."""
    return Result(_core.Store.load(os.fsencode(path)))
