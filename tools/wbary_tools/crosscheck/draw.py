"""Small problems from a seed, with the values that users' data has and tidy tests lack."""
from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..program import Array
from .problem import Problem

# How many in 1,000 take each way in. A launch of ranks takes as long as fifty calls.
ENTRIES = {"python": 720, "pot": 230, "program": 42, "mpirun": 6, "mpi4py": 2}
METRICS = {"sqeuclidean": 3, "euclidean": 1, "cityblock": 1}
POT_FUNCTIONS = {
    "emd": 3, "emd2": 3, "emd2_1d": 1, "wasserstein_1d": 1, "sinkhorn": 3, "sinkhorn2": 3,
    "empirical_sinkhorn_divergence": 1, "sinkhorn_unbalanced": 2, "sinkhorn_unbalanced2": 1,
    "barycenter": 2, "barycenter_debiased": 1, "barycenter_unbalanced": 1,
    "convolutional_barycenter2d": 1, "convolutional_barycenter2d_debiased": 1,
    "free_support_barycenter": 1}


class Draw:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def pick(self, shares: dict[Any, int]) -> Any:
        odds = np.array(list(shares.values()), float)
        return list(shares)[self.random.choice(len(odds), p=odds / odds.sum())]

    def chance(self, share: float) -> bool:
        return bool(self.random.random() < share)

    def count(self, least: int, most: int) -> int:
        return int(self.random.integers(least, most + 1))

    def magnitude(self, least: float = -12, most: float = 12, size: Any = None) -> Any:
        return 10. ** self.random.uniform(least, most, size)

    def masses(self, shape: tuple[int, ...]) -> Array:
        kind = self.pick({"equal": 2, "counts": 3, "reals": 3, "wide": 1})
        masses = {"equal": np.ones(shape), "counts": self.random.integers(1, 6, shape) * 1.,
                  "reals": self.random.random(shape), "wide": self.magnitude(size=shape)}[kind]
        if self.chance(.35):
            masses *= self.random.random(shape) < .6
            masses.flat[self.count(0, masses.size - 1)] = 1
        return masses * (2. ** self.count(-40, 40) if self.chance(.1) else 1)

    def measures(self, shapes: list[tuple[int, ...]], may_be_empty: bool) -> list[Array]:
        measures = [self.masses(shape) for shape in shapes]
        for k in range(1, len(shapes)):
            if shapes[k] == shapes[0] and self.chance(.15):
                measures[k] = measures[0] * self.pick({1: 2, 4: 1})
                if self.chance(.3):
                    measures[k] *= 1 + self.magnitude(-10, -2) * self.random.random(shapes[k])
        if may_be_empty and self.chance(.08):
            measures[self.count(0, len(shapes) - 1)] *= 0
        return measures

    def clouds(self, sizes: list[int], dimension: int, metric: str) -> list[Array]:
        if metric == "haversine":
            places = [self.random.uniform([-90, -200], [90, 200], (size, 2)) for size in sizes]
            return [(each / 45).round() * 45 for each in places] if self.chance(.3) else places
        clouds = [self.random.normal(size=(size, dimension)) for size in sizes]
        kind = self.pick({"plain": 4, "ties": 3, "copies": 2, "apart": 1, "outlier": 1, "far": 1})
        for k, cloud in enumerate(clouds):
            if kind == "ties":
                cloud[:] = cloud.round()
            elif kind == "copies" and k > 0 and len(cloud) == len(clouds[0]):
                moves = cloud if self.chance(.5) else cloud[0]
                cloud[:] = clouds[0] + self.magnitude(-8, -1) * self.chance(.7) * moves
            elif kind == "apart":
                cloud += self.magnitude(0, 6) * self.random.normal(size=dimension)
            elif kind == "outlier" and self.chance(.7):
                cloud[0] = 10. ** self.count(2, 6)
        offset = self.magnitude(0, 6) if kind == "far" else 0
        unit = self.magnitude(-6, 6) if self.chance(.2) else 1
        return [(cloud + offset) * unit for cloud in clouds]

    def matrix(self, rows: int, columns: int, distance: bool) -> Array:
        size = rows, columns
        kind = self.pick({"reals": 3, "ties": 3, "wide": 1, "signed": 0 if distance else 1})
        costs = {"reals": self.random.random(size), "ties": self.random.integers(0, 4, size) * 1.,
                 "wide": self.magnitude(size=size), "signed": self.random.normal(size=size)}[kind]
        if distance:  # A divergence needs a kernel that is positive definite, as a line's is.
            costs = np.abs(costs[:, :1] - costs[:, 0]) ** self.pick({1: 1, 2: 1})
        else:
            costs += self.offsets(size)
            if self.chance(.15):
                costs[self.random.random(size) < .25] = self.pick({np.inf: 2, 1e12: 1})
        return costs * (self.magnitude() if self.chance(.2) else 1)

    def offsets(self, size: tuple[int, int]) -> Array:
        shape = self.pick({None: 12, (1, 1): 2, (size[0], 1): 1, (1, size[1]): 1})
        if shape is None:
            return 0
        return self.random.choice([1, 1, -1]) * (
            self.magnitude(0, 12) * self.random.random(shape)).round()

    def space(self, command: str, count: int, model: str) -> Problem:
        """A few in a hundred are large enough for coarse levels and the multiscale simplex."""
        kind = self.pick({"grid": 3, "support": 1, "matrix": 3, "clouds": 3})
        most = 8 if command != "barycenter" or count < 3 else 6 if count == 3 else 4
        large = self.chance(.02)
        sizes = [self.count(1, most)] * count
        if large:
            sizes = [self.count(130, 170) if command == "transport" else self.count(20, 50)] * count
        elif self.chance(.5) and (kind == "clouds" or (kind, command, model) == (
                "matrix", "transport", "balanced")):
            sizes = [self.count(1, most) for _ in sizes]
        shapes: list[tuple[int, ...]] = [(size,) for size in sizes]
        problem = Problem(command, "python", [], self.pick(METRICS))
        if kind == "grid":
            shapes = [self.grid_shape(sizes[0], large)] * count
            problem.options.update({"periodic": True} if self.chance(.2) else {})
            problem.options.update({"spacing": self.magnitude(-6, 6)} if self.chance(.2) else {})
        elif kind == "matrix":
            debiased = model == "debiased"
            columns = sizes[-1] if command != "barycenter" or debiased else self.count(1, 8)
            each = command == "barycenter" and not debiased and self.chance(.2)
            matrices = [self.matrix(sizes[0], columns, debiased) for _ in range(count)]
            problem = replace(problem, metric="sqeuclidean",
                              matrix=np.array(matrices) if each else matrices[0])
        else:
            problem = self.scattered(problem, kind, sizes, model)
        measures = self.measures(shapes, model == "unbalanced")
        if large and kind != "grid" and self.chance(.6):
            measures = [np.ones(shape) for shape in shapes]
        return replace(problem, measures=measures)

    def grid_shape(self, cells: int, large: bool) -> tuple[int, ...]:
        if large:
            return self.pick({(cells,): 1, (self.count(12, 24), self.count(12, 24)): 1})
        return self.pick({(cells,): 3, (2, (cells + 1) // 2): 2, (2, 1, (cells + 1) // 2): 1,
                          (2, 2, (cells + 3) // 4): 1})

    def scattered(self, problem: Problem, kind: str, sizes: list[int], model: str) -> Problem:
        barycenter = problem.command == "barycenter"
        onto = self.pick({"support": 2, "grid": 1, "free": 3 * (model == "balanced")})
        metric = "haversine" if self.chance(.1) else problem.metric
        dimension = self.count(1, 5)
        if kind == "clouds" and barycenter and onto == "free":
            metric, dimension = "sqeuclidean", self.count(4, 6)
            if self.chance(.3):
                problem.options["free_support"], dimension = self.count(1, 8), self.count(1, 5)
        elif kind == "clouds" and barycenter and onto == "grid":
            dimension = self.pick({1: 6, 2: 2, 3: 1})
            # On a sphere the default grid's cost is dense, and a solve takes seconds.
            metric = problem.metric if model == "debiased" else metric
        *clouds, support = self.clouds([*sizes, sizes[0]], dimension, metric)
        if kind == "support":
            return replace(problem, metric=metric, support=support)
        return replace(problem, metric=metric, clouds=clouds,
                       support=support if barycenter and onto == "support" else None)

    def add_model(self, problem: Problem, model: str) -> Problem:
        options = dict(problem.options)
        if problem.command == "barycenter" and self.chance(.5):
            count = len(problem.measures)
            weights = self.random.integers(1, 5, count) * 1.
            weights *= self.magnitude(-3, 3, count) if self.chance(.15) else 1
            weights[0] *= count == 1 or self.chance(.9)
            options["weights"] = weights.tolist()
        if model == "debiased":
            options["debias"] = True
        if model == "unbalanced":
            options["unbalanced"] = typical_cost(problem) * (
                self.magnitude(-6, 6) if self.chance(.2) else self.magnitude(-2, 2))
        return replace(problem, options=options)

    def job(self, entry: str) -> Problem:
        command = self.pick({"transport": 4 * (entry != "mpi4py"), "distances": 1, "barycenter": 5})
        model = self.pick({"balanced": 3, "unbalanced": 1, "debiased": 1})
        count = 2 if command == "transport" else self.pick({1: 1, 2: 8, 3: 6, 4: 2})
        problem = self.add_model(self.space(command, count, model), model)
        return replace(problem, entry=entry, ranks=self.count(2, 5) if "mpi" in entry else 1)

    def pot_call(self) -> Problem:
        """POT's functions have no default reg, so one is drawn."""
        name = self.pick(POT_FUNCTIONS)
        model = ("unbalanced" if "unbalanced" in name else
                 "debiased" if "debiased" in name or "divergence" in name else "balanced")
        command = "barycenter" if "barycenter" in name else "transport"
        count = 2 if command == "transport" else self.count(1, 4)
        sizes = [self.count(1, 8) for _ in range(count)]
        problem = Problem(command, name, [])
        shapes: list[tuple[int, ...]] = [(size,) for size in sizes]
        if "1d" in name or "divergence" in name or "free" in name:
            metric = "sqeuclidean" if "free" in name else self.pick(METRICS)
            problem = replace(problem, metric=metric, clouds=self.clouds(
                sizes, 1 if "1d" in name else self.count(1, 4), metric))
        elif "convolutional" in name:
            shapes = [(self.count(2, 4),) * 2] * count
        else:
            shapes = shapes if command == "transport" else shapes[:1] * count
            problem = replace(problem, matrix=self.matrix(
                sizes[0], sizes[0 if model == "debiased" else -1], model == "debiased"))
        problem = replace(problem, measures=self.measures(shapes, model == "unbalanced"))
        problem = self.add_model(problem, model)
        if "sinkhorn" in name or (command == "barycenter" and "free" not in name):
            problem.options["reg"] = typical_cost(problem) * self.magnitude(-2.5, 0)
        if model == "unbalanced":
            problem.options["unbalanced"] = problem.options["reg"] * self.magnitude(-1, 1.5)
        return problem


def typical_cost(problem: Problem) -> float:
    """The median difference between two neighbouring costs of a row, or else 1."""
    costs = problem.costs(0, len(problem.measures) - 1)
    with np.errstate(invalid="ignore"):
        gaps = np.abs(np.diff(costs) if costs.shape[1] > 1 else costs)
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    return float(np.median(gaps)) if gaps.size else 1.


def draw(seed: int) -> Problem:
    dice = Draw(seed)
    entry = dice.pick(ENTRIES)
    return dice.pot_call() if entry == "pot" else dice.job(entry)
