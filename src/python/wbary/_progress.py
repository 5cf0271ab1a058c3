"""Watching a solve."""
import _signal
import sys
import threading
from typing import NamedTuple, Optional, TextIO


class Progress(NamedTuple):
    """What a callback is told. It returns True to end the solve."""

    round: int
    """Rounds so far; for distances, the pairs that this rank has solved."""
    seconds: float
    reg: float
    """Of the current stage; 0 in an exact solve."""
    error: float
    """About the disagreement or the marginal error, or else the bounds' relative width."""


def is_interruptible() -> bool:
    """Whether Ctrl-C means a KeyboardInterrupt for the calling thread."""
    # The module `signal` takes some microseconds to find that a handler is no enum.
    return (threading.current_thread() is threading.main_thread()
            and _signal.getsignal(_signal.SIGINT) is _signal.default_int_handler)


class Line:
    """One line that a terminal or a notebook rewrites, and that nothing else gets."""

    def __init__(self) -> None:
        self._width = 0
        self._stream: Optional[TextIO] = None
        if type(sys.stdout).__module__.startswith(("ipykernel", "google.colab")):
            self._stream = sys.stdout
        elif getattr(sys.stderr, "isatty", bool)():
            self._stream = sys.stderr

    def __call__(self, rounds: int, seconds: float, reg: float, error: float) -> None:
        self._write(f"wbary: step {rounds}, {seconds:.1f} s, reg {reg:.3g}, error {error:.1e}")

    def close(self) -> None:
        self._write("")

    def _write(self, text: str) -> None:
        if self._stream is not None:
            self._stream.write("\r" + text.ljust(self._width) + ("" if text else "\r"))
            self._stream.flush()
        self._width = len(text)
