"""The keywords' types. Each is a flag of the program, and None leaves it at its default."""
import os
from typing import Any, Mapping, Optional, Sequence, TypedDict, Union

from numpy.typing import ArrayLike

Path = Union[str, "os.PathLike[str]"]
Source = Union[ArrayLike, Path]
Sources = Union[Source, Sequence[Source], Mapping[Any, Source]]


class _ReadingOptions(TypedDict, total=False):
    tol: Optional[float]
    max_rounds: Optional[int]
    points: Optional[bool]
    mass_column: Union[int, str, None]
    columns: Union[str, Sequence[Union[int, str]], None]
    group_by: Union[int, str, Sequence[Union[int, str]], None]
    standardize: Optional[bool]
    select: Union[int, str, slice, Sequence[Union[int, str]], None]
    transpose: Optional[bool]
    axes: Union[str, Sequence[str], None]
    negative: Optional[str]
    missing: Optional[str]
    by_position: Optional[bool]
    delimiter: Optional[str]
    decimal: Optional[str]
    header: Union[bool, str, None]
    labels: Union[bool, str, None]
    output: Optional[Path]
    overwrite: Optional[bool]
    preview: Optional[Path]
    export: Union[Path, Sequence[Path], None]
    config: Optional[Path]
    threads: Optional[int]
    quiet: Optional[bool]


class _CostOptions(_ReadingOptions, total=False):
    reg: Optional[float]
    seed: Optional[int]
    cost: Optional[Source]
    spacing: Union[float, Sequence[float], None]
    support: Optional[Source]
    mesh: Union[None, Source, tuple[Source, Source]]
    mask: Optional[Source]
    periodic: Union[bool, int, str, Sequence[int], None]
    invert: Optional[bool]
    resize: Optional[Sequence[int]]


class Options(_CostOptions, total=False):
    for_each: Union[str, Sequence[str], None]
    epsilon: Union[float, str, None]
    method: Optional[str]
    block: Union[int, str, None]
    steps: Optional[str]
    start: Optional[str]
    unbalanced: Optional[float]
    debias: Optional[bool]


class TransportOptions(Options, total=False):
    save: Union[str, Sequence[str], None]
    check_every: Optional[int]


class _SavedOptions(TypedDict, total=False):
    checkpoint: Optional[Path]
    checkpoint_every: Optional[float]
    resume: Optional[Path]


class DistancesOptions(Options, _SavedOptions, total=False):
    against: Optional[Sources]


class BarycenterOptions(Options, _SavedOptions, total=False):
    save: Union[str, Sequence[str], None]
    check_every: Optional[int]
    weights: Union[Source, Mapping[Any, float], None]
    graph: Any
    gossip: Union[int, str, None]
    link_failure: Optional[float]
    compress: Optional[int]
    local: Optional[bool]
    grid: Union[int, Sequence[int], None]
    free_support: Optional[int]
    colour: Optional[bool]
    color: Optional[bool]
    frames: Optional[int]
    keep_blur: Optional[bool]
    units: Optional[str]
    split: Optional[str]


class AlignOptions(_ReadingOptions, total=False):
    weights: Union[Source, Mapping[Any, float], None]
    amount: Optional[float]
    method: Optional[str]
    unbalanced: Optional[float]
    using: Any
    free_support: Optional[int]


class KmeansOptions(_CostOptions, _SavedOptions, total=False):
    clusters: Optional[int]
    using: Any
    free_support: Optional[int]
