"""The keywords' types. Each is a flag of the program, and None leaves it at its default."""
import os
from typing import Any, Mapping, Optional, Sequence, TypedDict, Union

from numpy.typing import ArrayLike

Path = Union[str, "os.PathLike[str]"]
Source = Union[ArrayLike, Path]
Sources = Union[Source, Sequence[Source], Mapping[Any, Source]]


class Options(TypedDict, total=False):
    reg: Optional[float]
    epsilon: Union[float, str, None]
    tol: Optional[float]
    max_rounds: Optional[int]
    method: Optional[str]
    block: Union[int, str, None]
    steps: Optional[str]
    start: Optional[str]
    seed: Optional[int]
    cost: Optional[Source]
    spacing: Union[float, Sequence[float], None]
    support: Optional[Source]
    points: Optional[bool]
    mass_column: Union[int, str, None]
    columns: Union[str, Sequence[Union[int, str]], None]
    group_by: Union[int, str, None]
    standardize: Optional[bool]
    periodic: Union[bool, int, str, Sequence[int], None]
    unbalanced: Optional[float]
    debias: Optional[bool]
    select: Union[int, str, slice, Sequence[Union[int, str]], None]
    transpose: Optional[bool]
    axes: Union[str, Sequence[str], None]
    invert: Optional[bool]
    negative: Optional[str]
    missing: Optional[str]
    resize: Optional[Sequence[int]]
    delimiter: Optional[str]
    decimal: Optional[str]
    header: Union[bool, str, None]
    labels: Union[bool, str, None]
    output: Optional[Path]
    preview: Optional[Path]
    export: Union[Path, Sequence[Path], None]
    config: Optional[Path]
    threads: Optional[int]
    quiet: Optional[bool]


class TransportOptions(Options, total=False):
    save: Union[str, Sequence[str], None]
    check_every: Optional[int]


class _SavedOptions(Options, total=False):
    checkpoint: Optional[Path]
    checkpoint_every: Optional[float]
    resume: Optional[Path]


class DistancesOptions(_SavedOptions, total=False):
    against: Optional[Sources]


class BarycenterOptions(_SavedOptions, total=False):
    save: Union[str, Sequence[str], None]
    check_every: Optional[int]
    weights: Union[Source, Mapping[Any, float], None]
    graph: Any
    gossip: Union[int, str, None]
    link_failure: Optional[float]
    compress: Optional[int]
    grid: Union[int, Sequence[int], None]
    free_support: Optional[int]
    colour: Optional[bool]
    color: Optional[bool]
    frames: Optional[int]
    units: Optional[str]
    split: Optional[str]
