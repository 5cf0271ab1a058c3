"""The POT that is installed, if any. It is imported only for a name or a call that needs it."""
from __future__ import annotations

import functools
import importlib
import importlib.abc
import importlib.util
import re
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any, Callable, Optional

_OURS = "wbary.pot"


@functools.cache
def version() -> Optional[tuple[int, ...]]:
    """None without POT. It is read from the source, since importing POT may take seconds."""
    spec = importlib.util.find_spec("ot")
    if spec is None or spec.origin is None:
        return None
    found = re.search(rb"__version__ = .(\d+)\.(\d+)\.(\d+)", Path(spec.origin).read_bytes())
    return tuple(map(int, found.groups())) if found else None


def is_before(*release: int) -> bool:
    """Whether a POT is installed, and older than that."""
    return (version() or release) < release


def _absent(name: str) -> str:
    return f"wbary has no {name}, and POT, which would supply it, is not installed"


def lookup(module: str, name: str) -> Any:
    """POT's `name`, from its counterpart of one of our modules."""
    theirs = "ot" + module.removeprefix(_OURS)
    if name.startswith("__"):
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    if importlib.util.find_spec("ot") is None:
        raise AttributeError(_absent(f"{theirs}.{name}"))
    found = importlib.import_module(theirs)
    if hasattr(found, name):
        return getattr(found, name)
    if hasattr(found, "__path__") and importlib.util.find_spec(f"{theirs}.{name}"):
        return importlib.import_module(f"{theirs}.{name}")
    raise AttributeError(f"neither wbary nor the installed POT, "
                         f"{sys.modules['ot'].__version__}, has {theirs}.{name}")


def fallback(module: str) -> Callable[[str], Any]:
    """A `__getattr__` for that module."""
    return functools.partial(lookup, module)


class ModuleFinder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Lets `from wbary.pot.datasets import ...` find POT's module. It is asked last."""

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> Optional[ModuleSpec]:
        parent, _, name = fullname.rpartition(".")
        if parent != _OURS or name.startswith("_"):
            return None
        if importlib.util.find_spec("ot") is None:
            raise ModuleNotFoundError(_absent(f"ot.{name}"), name=fullname)
        return ModuleSpec(fullname, self) if importlib.util.find_spec(f"ot.{name}") else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(
            "ot" + module.__name__.removeprefix(_OURS))
