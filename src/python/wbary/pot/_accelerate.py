"""Putting wbary's solvers into the installed POT, and taking them out."""
from __future__ import annotations

import functools
import importlib
import inspect
import multiprocessing
import sys
import threading
from collections import Counter
from types import ModuleType
from typing import Any, Callable

from .._errors import InputError
from .._tensors import needs_gradient
from ._adapters import ADAPTERS, ARGUMENTS, IGNORE_OTHER_KEYWORDS, Adapter, Call

Function = Callable[..., Any]
_active: list[Acceleration] = []
# Each of POT's functions, with the one that stands in for it.
_stand_ins: dict[Function, Function] = {}
_lock = threading.RLock()


class _Calls(threading.local):
    count = 0
    are_pots = False  # POT's own iterations are wanted, however its functions call each other.


_calls = _Calls()


def _stand_in(original: Function, adapter: Adapter) -> Function:
    parameters = [each for each in inspect.signature(original).parameters.values()
                  if each.kind is each.POSITIONAL_OR_KEYWORD]
    names = [each.name for each in parameters]
    defaults = {each.name: each.default for each in parameters if each.default is not each.empty}
    name = original.__name__

    def bind(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Call:
        if name in IGNORE_OTHER_KEYWORDS:
            kwargs = {key: value for key, value in kwargs.items() if key in names}
        call = Call(defaults)
        call.given = dict(zip(names, args), **kwargs)
        call.update(call.given)
        if (len(call) != len(names) or len(call.given) != len(args) + len(kwargs)
                or not ARGUMENTS.issuperset(call.given)):
            raise InputError("arguments that wbary lacks")
        return call

    def ours(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        return adapter(bind(args, kwargs))

    def theirs(args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
        before, _calls.are_pots = _calls.are_pots, True
        try:
            return original(*args, **kwargs)
        finally:
            _calls.are_pots = before

    @functools.wraps(original)
    def serve(*args: Any, **kwargs: Any) -> Any:
        if not _active or _calls.are_pots:
            return original(*args, **kwargs)
        before = _calls.count = _calls.count + 1
        try:
            if needs_gradient(*args, *kwargs.values()):
                from ._fallback import with_fallback
                found = with_fallback(ours, theirs, args, kwargs)
            else:
                found = ours(args, kwargs)
        except Warning:
            raise
        except Exception as error:  # POT then gives its own answer, or its own error.
            reason = str(error)
        else:
            for each in _active:
                each.served[name] += 1
            return found
        try:
            return original(*args, **kwargs)
        finally:
            # If POT has turned to another of our functions, that one has counted the call.
            for each in _active if _calls.count == before else ():
                each.passed[name] += 1
                each.reasons.setdefault(name, reason)
    return serve


def replace(pairs: dict[Function, Function]) -> None:
    """Modules import solvers by name, so each holds a reference of its own."""
    by_id = {id(old): new for old, new in pairs.items()}
    wanted = set(by_id)
    for module in list(sys.modules.values()):
        if issubclass(type(module), ModuleType):
            names = object.__getattribute__(module, "__dict__")  # A lazy module stays unloaded.
            if not wanted.isdisjoint(map(id, names.values())):
                names.update([(name, by_id[id(value)]) for name, value in list(names.items())
                              if id(value) in wanted])


class _InWorkers:
    """A worker that is not forked unpickles this as it starts, and is accelerated by that."""

    def __reduce__(self) -> tuple[Function, tuple[()]]:
        return _accelerate_worker, ()


def _accelerate_worker() -> _InWorkers:
    accelerate()
    return _InWorkers()


def _inherited() -> dict[str, object]:
    """What every new process gets from this one. multiprocessing has no public way to add to it."""
    return getattr(multiprocessing.current_process(), "_config", {})


class Acceleration:
    """It lasts until `undo`, or to the end of its `with` block. `served` and `passed` count the
    calls of each function."""

    __module__ = "wbary.pot"

    def __init__(self) -> None:
        self.served: Counter[str] = Counter()
        self.passed: Counter[str] = Counter()
        self.reasons: dict[str, str] = {}

    def undo(self) -> None:
        """POT is itself again once every acceleration has been undone."""
        with _lock:
            if self in _active:
                _active.remove(self)
            if not _active:
                replace({ours: theirs for theirs, ours in _stand_ins.items()})
                _stand_ins.clear()
                _inherited().pop("wbary", None)

    def report(self) -> str:
        lines = [f"wbary served {self.served.total()} calls, and passed {self.passed.total()} on "
                 "to POT."]
        for name in sorted(self.served | self.passed):
            lines.append(f"  {name}: {self.served[name]} served, {self.passed[name]} passed on"
                         + (f" (the first for: {self.reasons[name]})" if self.passed[name] else ""))
        return "\n".join(lines)

    def __enter__(self) -> Acceleration:
        return self

    def __exit__(self, *raised: object) -> None:
        self.undo()


def accelerate() -> Acceleration:
    """Puts wbary's solvers into the installed POT, for every module that uses it.

    Each call keeps that POT's meaning, and one that wbary cannot serve as asked goes to POT.
    As a context manager it takes the solvers out again.
    """
    try:
        pot = importlib.import_module("ot")
    except ModuleNotFoundError as error:
        raise ImportError(f"accelerate needs POT, which is not installed ({error})") from None
    if pot.__name__ != "ot":
        raise ImportError(f"accelerate needs POT, but the module ot is {pot.__name__}")
    with _lock:
        for path, adapter in ADAPTERS.items() if not _active else ():
            module, name = path.split(".")
            original = getattr(getattr(pot, module, None), name, None)
            if original is not None:
                _stand_ins[original] = _stand_in(original, adapter)
        replace(_stand_ins)
        _inherited()["wbary"] = _InWorkers()
        _active.append(acceleration := Acceleration())
    return acceleration
