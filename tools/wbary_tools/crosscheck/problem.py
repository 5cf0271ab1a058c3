"""A problem, the costs that it stands for, and what wbary answered."""
from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Optional

import numpy as np

from ..program import Array

EARTH_RADIUS = 6371


class Wrong(Exception):
    """An answer that is not what the manual promises."""


class Refused(Exception):
    """wbary would not take the problem."""


def require(holds: Any, claim: str, **figures: Any) -> None:
    """The claim alone names the kind of failure, so that shrinking can keep to it."""
    if not holds:
        raise Wrong(claim, ", ".join(f"{name} {value}" for name, value in figures.items()))


def costs_between(x: Array, y: Array, metric: str, periods: Any = np.inf) -> Array:
    if metric == "haversine":
        (north, east), (up, right) = np.radians(x.T[:, :, None]), np.radians(y.T[:, None])
        square = (np.sin((north - up) / 2) ** 2
                  + np.cos(north) * np.cos(up) * np.sin((east - right) / 2) ** 2)
        return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(square.clip(0, 1)))
    gaps = np.abs(x[:, None] - y)
    gaps = np.minimum(gaps, periods - gaps)
    if metric == "cityblock":
        return gaps.sum(2)
    return (gaps ** 2).sum(2) ** (.5 if metric == "euclidean" else 1)


@dataclass(frozen=True)
class Problem:
    """The measures lie on a grid of their shape, unless `clouds`, `support` or `matrix` is set."""

    command: str
    entry: str
    """python, program, mpirun or mpi4py, or the name of a function of wbary.pot."""
    measures: list[Array]
    metric: str = "sqeuclidean"
    clouds: Optional[list[Array]] = None
    support: Optional[Array] = None
    matrix: Optional[Array] = None
    options: dict[str, Any] = field(default_factory=dict)
    """Keywords of the Python package."""
    ranks: int = 1

    @property
    def is_grid(self) -> bool:
        return self.clouds is None and self.support is None and self.matrix is None

    @property
    def rho(self) -> Optional[float]:
        return self.options.get("unbalanced")

    @property
    def weights(self) -> Array:
        weights = np.array(self.options.get("weights", np.ones(len(self.measures))), float)
        return weights / weights.sum()

    def masses(self, k: int) -> Array:
        return self.measures[k].ravel()

    def places(self, k: int) -> Array:
        if self.clouds is not None:
            return self.clouds[k]
        if self.support is not None:
            return self.support
        shape = self.measures[k].shape
        return np.indices(shape).reshape(len(shape), -1).T * self._step()

    def costs(self, k: int, onto: Any) -> Array:
        """From measure k, onto the measure of that number or onto these points."""
        if self.matrix is not None:
            return self.matrix[k] if self.matrix.ndim == 3 else self.matrix
        if self.is_grid:  # Counted in cells, where the gaps are exact.
            shape = self.measures[k].shape
            cells = np.indices(shape, float).reshape(len(shape), -1).T
            periods = np.array(shape) if self.options.get("periodic") else np.inf
            return (costs_between(cells, cells, self.metric, periods)
                    * self._step() ** (2 if self.metric == "sqeuclidean" else 1))
        return costs_between(self.places(k), self.places(onto) if isinstance(onto, int) else onto,
                             self.metric)

    def _step(self) -> float:
        return self.options.get("spacing", 1 / max(max(self.measures[0].shape) - 1, 1))

    def to_json(self) -> str:
        given = {key: value for key, value in asdict(self).items() if value is not None}
        return json.dumps(given, default=np.ndarray.tolist)

    @staticmethod
    def from_json(text: str) -> Problem:
        given = json.loads(text)
        for key in given.keys() & {"measures", "clouds"}:
            given[key] = [np.array(each, float) for each in given[key]]
        for key in given.keys() & {"support", "matrix"}:
            given[key] = np.array(given[key], float)
        return Problem(**given)
