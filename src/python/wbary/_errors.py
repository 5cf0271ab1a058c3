"""What can go wrong."""
import re


class InputError(ValueError):
    """The problem or its settings cannot be accepted. It is raised on every rank."""

    __module__ = "wbary"


class RunError(RuntimeError):
    """The machine or another rank let the solve down. It is raised on every rank."""

    __module__ = "wbary"


class ConvergenceWarning(UserWarning):
    """The solve stopped before it met its tolerance."""

    __module__ = "wbary"


class AccuracyWarning(UserWarning):
    """The result may not be what was wanted, and the message names the keyword that mends it."""

    __module__ = "wbary"


def in_keywords(message: str) -> str:
    """The program's message, with keywords for its flags."""
    return re.sub(r"(?<![^\s(])--([a-z][a-z-]*)(?![\w/]|\.\w)",
                  lambda flag: f"`{flag[1].replace('-', '_')}`", message)


def from_core(kind: str, message: str) -> Exception:
    return (InputError if kind == "input" else RunError)(in_keywords(message))
