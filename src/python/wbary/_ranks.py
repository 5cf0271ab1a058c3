"""Keeping the ranks of an mpi4py communicator in step, whatever one of them raises."""
from typing import Any, Callable, TypeVar

from ._errors import InputError, RunError

T = TypeVar("T")


def _is_echo(error: BaseException) -> bool:
    return isinstance(error, RunError)


def together(comm: Any, work: Callable[[], T]) -> T:
    """If `work` raises on any rank, all raise: that exception where it arose, and elsewhere one
    that names the rank."""
    try:
        done = work()
    except BaseException as error:
        _share(comm, error)
        raise
    _share(comm, None)
    return done


def _share(comm: Any, error: Any) -> None:
    kind = next((kind for kind in (InputError, KeyboardInterrupt) if isinstance(error, kind)),
                RunError)
    told = comm.allgather(None if error is None else (
        _is_echo(error), kind, f"rank {comm.rank} raised {type(error).__name__}: {error}"))
    if error is None or _is_echo(error):
        for is_echo, kind, message in (each for each in told if each):
            if error is None or not is_echo:
                raise kind(message) from None


def require_alike(comm: Any, settings: dict[str, object]) -> None:
    first = comm.bcast(settings)

    def compare() -> None:
        for flag in sorted(first.keys() | settings.keys()):
            if first.get(flag) != settings.get(flag):
                raise InputError(f"`{flag.replace('-', '_')}` differs from that of rank 0")

    together(comm, compare)
