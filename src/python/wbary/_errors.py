"""What can go wrong."""
from typing import Optional


class InputError(ValueError):
    """The problem or its settings cannot be accepted. It is raised on every rank."""

    __module__ = "wbary"

    setting: Optional[str] = None
    """The keyword at fault, if it is known to be one."""


class RunError(RuntimeError):
    """The machine or another rank let the solve down. It is raised on every rank."""

    __module__ = "wbary"


class ConvergenceWarning(UserWarning):
    """The solve stopped before it met its tolerance."""

    __module__ = "wbary"


class AccuracyWarning(UserWarning):
    """The result may not be what was wanted, and the message names the keyword that mends it."""

    __module__ = "wbary"


def refusal(message: str, setting: str) -> InputError:
    error = InputError(message)
    error.setting = setting.replace("-", "_") or None
    return error
