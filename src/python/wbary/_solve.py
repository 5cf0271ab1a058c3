"""The commands that solve."""
from __future__ import annotations

import textwrap
import warnings
from typing import Any, Callable, Mapping, Optional, Sequence, TypeVar, Unpack

from . import _core, _frames, _ranks
from ._errors import AccuracyWarning, ConvergenceWarning, InputError
from ._options import (AlignOptions, BarycenterOptions, DistancesOptions, KmeansOptions, Source,
                       Sources, TransportOptions)
from ._progress import Progress
from ._result import Result
from ._settings import KEYWORDS, Settings

Callback = Optional[Callable[[Progress], object]]
# The result, and each warning with whether it is about convergence.
Done = tuple[_core.Store, list[tuple[bool, str]]]
F = TypeVar("F", bound=Callable[..., Result])


def _with_keywords(function: F) -> F:
    lines = [textwrap.fill(f"{keyword}: {text}" + (f" (default: {default})" if default else ""),
                           96, initial_indent=" " * 8, subsequent_indent=" " * 12)
             for keyword, (_, _, default, text) in KEYWORDS[function.__name__].items()]
    listed = "\n".join(lines)
    function.__doc__ = f"{function.__doc__}\n    Keywords:\n{listed}"
    return function


def _run(command: str, settings: Settings, callback: Callback,
         comm: Optional[int] = None) -> Done:
    tell = None if callback is None else lambda *figures: callback(Progress(*figures))
    return _core.run(command, settings.given, settings.arrays, settings.documents, settings.fit,
                     tell, comm)


def _conclude(done: Done, depth: int, indexes: Sequence[Any] = ()) -> Result:
    store, raised = done
    for unconverged, pattern in raised:
        warnings.warn(_core.in_keywords(pattern),
                      ConvergenceWarning if unconverged else AccuracyWarning, stacklevel=depth)
    is_aligned = indexes and "/aligned" in store.paths()
    return Result(store, _frames.joined(list(indexes)) if is_aligned else None)


def _solve_many(command: str, measures: Any, comm: Any, callback: Callback,
                options: Mapping[str, Any]) -> Result:
    def prepare(name: str, quiet: bool = False) -> Settings:
        settings = Settings(command, {**options, "quiet": True} if quiet else options)
        settings.take_measures(measures, name, settings.is_transposed_stack)
        return settings

    if comm is not None and _core.lack_of_mpi:
        raise InputError(f"comm: {_core.lack_of_mpi}")
    if comm is None or (hasattr(comm, "py2f") and comm.size == 1):
        settings = prepare("measures")
        if "inputs" not in settings.given and "config" not in settings.given:
            raise InputError("there are no measures")
        return _conclude(_run(command, settings, callback), 4, settings.indexes)
    if not hasattr(comm, "py2f") or comm.is_inter:
        raise TypeError(f"comm is {comm!r}, but must be an intracommunicator of mpi4py")
    settings = _ranks.together(comm, lambda: prepare(f"rank {comm.rank}", comm.rank > 0))
    _ranks.require_alike(comm, settings.common())
    done = _ranks.together(comm, lambda: _run(command, settings, callback, comm.py2f()))
    indexes = comm.allreduce(settings.indexes) if command == "align" else []
    return _conclude(comm.bcast(done), 4, indexes)


@_with_keywords
def barycenter(measures: Optional[Sources] = None, *, comm: Any = None, callback: Callback = None,
               **options: Unpack[BarycenterOptions]) -> Result:
    """The Wasserstein barycenter, with bounds on the unregularized optimum.

    measures: A stack along its first axis, a list with one measure in each place, a dict or a
        `groupby`. A path may stand for any array, and a folder for a list. With `points=True`
        each is a cloud. The labels of pandas and xarray mean what they do in a file.
    comm: An mpi4py communicator. Each rank passes its own measures, or None, and the same
        keywords. Weights and graphs count all measures in the ranks' order. All get the result.
    callback: Is told the `Progress` after each round, and returns True to stop.

    `weights` may also be a dict by name, and `graph` pairs of nodes or a NetworkX graph.
    """
    return _solve_many("barycenter", measures, comm, callback, options)


@_with_keywords
def distances(measures: Optional[Sources] = None, *, comm: Any = None, callback: Callback = None,
              **options: Unpack[DistancesOptions]) -> Result:
    """The matrix of transport costs between all measures, by default each within 1%.

    The arguments are those of `barycenter`. With `comm`, each rank gets a copy of all measures.
    """
    return _solve_many("distances", measures, comm, callback, options)


@_with_keywords
def align(measures: Optional[Sources] = None, *, comm: Any = None, callback: Callback = None,
          **options: Unpack[AlignOptions]) -> Result:
    """Moves each group's rows onto the groups' barycenter, and gives them as `aligned`.

    measures: A table with `group_by`, or a list or a dict of clouds.

    `using` may be an earlier result or its path. The other arguments are those of `barycenter`.
    """
    return _solve_many("align", measures, comm, callback, options)


@_with_keywords
def kmeans(measures: Optional[Sources] = None, *, comm: Any = None, callback: Callback = None,
           **options: Unpack[KmeansOptions]) -> Result:
    """Clusters the measures, and gives their `labels` and the `centres`, which are barycenters.

    `using` may be an earlier result or its path. The other arguments are those of `barycenter`.
    """
    return _solve_many("kmeans", measures, comm, callback, options)


@_with_keywords
def transport(a: Source, b: Optional[Source] = None, *, callback: Callback = None,
              **options: Unpack[TransportOptions]) -> Result:
    """Optimal transport from measure `a` to measure `b`, by default within 1%.

    a, b: Arrays or paths. With `select=(i, j)` they are stacks, and `b` may be left out.
    callback: Is told the `Progress` at each check, and returns True to stop.

    `save="plan"` keeps the plan, and `save="map"` each atom's mean destination.
    """
    settings = Settings("transport", options)
    settings.given["inputs"] = ([settings.source("a", a)] if b is None
                                else [settings.source("a", a), settings.source("b", b)])
    return _conclude(_run("transport", settings, callback), 3)
