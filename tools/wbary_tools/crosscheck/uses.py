"""Small seeded problems for `align`, `kmeans` and the embedding, each against independent answers,
changes that must not matter, and its own claims. The closed forms and the large supports take
their turns with them."""
from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from ..program import Array, solve
from . import closed_forms, linear, supports
from .entries import wbary
from .problem import Wrong, costs_between, require
from .regularized import entropic

Random = np.random.Generator


def _clouds(random: Random, count: int, fewest: int = 1) -> list[Array]:
    """With ties, repeats, constant columns, an offset and any unit."""
    axes = int(random.choice([1, 1, 2, 3, 6]))
    clouds = [random.normal(random.normal(), random.uniform(.2, 2),
                            (random.integers(fewest, 13), axes)) for _ in range(count)]
    if random.random() < .4:
        clouds = [cloud.round() for cloud in clouds]
    if random.random() < .2:
        clouds[-1] = clouds[0]
    varies = np.r_[True, random.random(axes - 1) < .8]
    unit, offset = 10. ** random.choice([0, 0, -12, 12]), random.choice([0, 0, 1e4])
    return [(cloud * varies + offset) * unit for cloud in clouds]


def _exact(x: Array, y: Array, masses: Any = None) -> float:
    found = linear.multimarginal([np.ones(len(x)), np.ones(len(y)) if masses is None else masses],
                                 costs_between(x, y, "sqeuclidean"))
    return np.nan if found is None else found.value


def _size(clouds: list[Array]) -> float:
    rows = np.concatenate(clouds)
    return float(np.ptp(rows, 0).max() + 1e-5 * abs(rows).max() + 1e-100)


def _on_ranks(random: Random, name: str, measures: Any, flags: list[object]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{k}.npy" for k in range(len(measures))]
        for path, measure in zip(paths, measures):
            np.save(path, measure)
        return solve([name, *paths, *flags], Path(folder) / "out.h5", int(random.integers(2, 6)))


def _aligned(random: Random, method: str) -> tuple[list[Array], Array, Any]:
    """Clouds, their weights and their fit, after the checks that hold for every method."""
    clouds = _clouds(random, int(random.integers(2, 5)), 2)
    weights, size = random.integers(1, 9, len(clouds)), _size(clouds)
    options = {"method": method, "columns": f"0:{clouds[0].shape[1]}"}
    found = wbary.align(clouds, weights=weights, **options)
    require(found.converged and np.isfinite(found.aligned).all(), "it converges")
    for k, cloud in enumerate(clouds):
        moved = found.aligned[found["groups"] == k]
        require(len(np.unique(np.c_[cloud, moved], axis=0)) == len(np.unique(cloud, axis=0)),
                "equal rows stay equal")
    require(abs(wbary.align(clouds, using=found).aligned - found.aligned).max() < 1e-9 * size,
            "the stored fit moves its own rows alike")
    new = wbary.align([cloud + size * random.normal(size=cloud.shape) for cloud in clouds],
                      using=found, by_position=True).aligned
    require(np.isfinite(new).all(), "new rows get a place")
    orders = [random.permutation(len(cloud)) for cloud in clouds]
    again = wbary.align([cloud[order] for cloud, order in zip(clouds, orders)], weights=weights,
                        **options)
    error = max(abs(again.aligned[again["groups"] == k] - found.aligned[found["groups"] == k][order]
                    ).max() for k, order in enumerate(orders))
    # A smooth map sums the rows as they come, and a nearly singular covariance magnifies that.
    require(error <= 1e-6 * size * (method == "smooth"),
            "the order of the rows does not matter", error=error / size)
    if random.random() < .03:
        flags = [each for key, value in options.items() for each in (f"--{key}", value)]
        shared = _on_ranks(random, "align", clouds,
                           ["--weights", ",".join(map(str, weights)), *flags])
        require(np.array_equal(shared["aligned"], found.aligned), "the ranks do not matter")
    return clouds, weights, found


def check_exact_align(random: Random) -> None:
    clouds, weights, found = _aligned(random, "exact")
    size, mean = _size(clouds), np.average([cloud.mean(0) for cloud in clouds], 0, weights)
    for k, cloud in enumerate(clouds):
        moved = found.aligned[found["groups"] == k]
        require(abs(moved.mean(0) - mean).max() < 1e-9 * size, "every group gets the common mean")
        require((((cloud[:, None] - cloud) * (moved[:, None] - moved)).sum(2)
                 > -1e-9 * size**2).all(), "the map is monotone")
        for stated, rows in ((found.before[k], cloud), (found.after[k], moved)):
            require(not abs(stated**2 - _exact(rows, found.support, found.barycenter))
                    > 1e-9 * size**2, "the distances are those of a linear program")


def check_smooth_align(random: Random) -> None:
    clouds, weights, found = _aligned(random, "smooth")
    size = _size(clouds)
    require(abs(found.aligned - np.concatenate(clouds)).max() < 10 * size, "no row flies off")
    best = linear.free_barycenter([np.ones(len(cloud)) for cloud in clouds], clouds,
                                  weights / weights.sum())
    require(best is None or found.cost_lower_bound <= best.value + 1e-9 * size**2,
            "the lower bound holds", lower=found.cost_lower_bound, optimum=best)
    units = 4. ** random.integers(-9, 9, clouds[0].shape[1])
    scaled = wbary.align([cloud * units for cloud in clouds], weights=weights, method="smooth",
                         columns=f"0:{len(units)}")
    require(abs(scaled.aligned / units - found.aligned).max() < 1e-6 * size,
            "the columns' units do not matter")
    copies = wbary.align([clouds[0]] * 3, method="smooth", columns=f"0:{len(units)}")
    require(abs(copies.aligned - np.tile(clouds[0], (3, 1))).max() < 1e-6 * size,
            "equal groups do not move")


def _histograms(random: Random, count: int) -> Array:
    shape = [(7,), (3, 4), (2, 2, 3)][random.integers(3)]
    stack = random.random((count, *shape)) ** random.choice([1, 8, 30])
    stack *= random.random(stack.shape) < random.choice([1, .4])
    stack.reshape(count, -1)[np.arange(count), random.integers(7, size=count)] += 1e-3
    return stack[random.integers(count, size=count)] if random.random() < .2 else stack


def _regularized_values(stack: Array, found: Any) -> Array:
    cells = np.stack(np.meshgrid(*found.axes, indexing="ij"), -1).reshape(stack[0].size, -1)
    costs = costs_between(cells, cells, "sqeuclidean")
    plans = np.array([[entropic(measure.ravel() / measure.sum(), centre.ravel(), costs,
                                found.reg).plan for centre in found.centres] for measure in stack])
    return (plans * (costs + found.reg * np.log(plans + 1e-300))).sum((2, 3))


def check_kmeans(random: Random) -> None:
    count, points = int(random.integers(2, 9)), bool(random.random() < .5)
    measures = _clouds(random, count) if points else _histograms(random, count)
    clusters, seed = int(random.integers(1, min(count, 4) + 1)), int(random.integers(99))
    found = wbary.kmeans(list(measures), clusters=clusters, points=points, seed=seed)
    require(found.converged, "it converges")
    twins = [[(_exact(one, other) < 1e-20 * _size(list(measures)) ** 2 if points
               else np.allclose(one / one.sum(), other / other.sum(), 1e-13, 0))
              for other in measures].index(True) for one in measures]
    clusters = min(clusters, len(set(twins)))
    require(found.counts.min() > 0 and len(found.counts) == clusters, "no cluster is empty")
    require(np.array_equal(found.labels, found.labels[twins]), "equal measures share a label")
    slack = 1e-9 * _size(list(measures)) ** 2 if points else 1e-6
    require(np.diff(found.history["objective"]).max() < (slack if points else 1e-10),
            "the objective never rises")
    values = np.array([[_exact(cloud, support) for support in found.supports]
                       for cloud in measures]) if points else _regularized_values(measures, found)
    own = values[np.arange(count), found.labels]
    require(abs(own - found["agents/objective"]).max() < slack, "the costs are right")
    require((own < values.min(1) + slack).all(), "each measure has its nearest centre")
    for k in range(0 if points else clusters):
        mean = wbary.barycenter(list(measures[found.labels == k]), reg=found.reg, tol=1e-9)
        require(abs(mean.barycenter - found.centres[k]).sum() < 1e-4, "a centre is a barycenter")
    again = wbary.kmeans(list(measures), using=found, points=points).labels
    require((values[np.arange(count), again] < own + slack).all(), "the stored fit labels alike")
    if random.random() < .03:
        shared = _on_ranks(random, "kmeans", measures,
                           ["--clusters", clusters, "--seed", seed, *["--points"] * points])
        require(np.array_equal(shared["labels"], found.labels), "the ranks do not matter")


def check_embedding(random: Random) -> None:
    shifts = random.integers(0, 9, (int(random.integers(2, 5)), 2))
    if random.random() < .5:
        cloud = _clouds(random, 1)[0]
        moves = _size([cloud]) * np.resize(shifts.T, (cloud.shape[1], len(shifts))).T
        found = wbary.barycenter([cloud + move for move in moves], points=True, save="embedding",
                                 free_support=len(cloud))
        error = 1e-8 * _size([cloud])
    else:
        image = np.pad(random.random((3, 3)) ** 4, ((4, 12), (4, 12)))
        found = wbary.barycenter([np.roll(image, shift, (0, 1)) for shift in shifts],
                                 save="embedding")
        moves, error = shifts / 18, .02 / 18
    require(abs(pdist(found.embedding) - pdist(moves)).max() < error, "shifts keep their distances")


CHECKS = (check_exact_align, check_kmeans, check_smooth_align, check_kmeans, check_embedding,
          *closed_forms.CHECKS, supports.check_supports)


def fault_of(seed: int) -> str:
    """Empty if all is right."""
    check = CHECKS[seed % len(CHECKS)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check(np.random.default_rng(seed))
    except (Wrong, wbary.InputError, RuntimeError) as error:
        return f"seed {seed}: {check.__name__}: {error}"
    return ""
