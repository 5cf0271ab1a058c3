"""Results at the defaults, for seeded inputs whose true answer has a closed form."""
from __future__ import annotations

import importlib
from typing import Any

import numpy as np

from ..program import Array
from .entries import wbary
from .problem import require

Random = np.random.Generator


def _require_cost(found: Any, optimum: float, share: float) -> None:
    require(found.cost_lower_bound <= optimum * (1 + 1e-9) + 1e-15, "the lower bound holds",
            lower=found.cost_lower_bound, optimum=optimum)
    require(optimum * (1 - 1e-9) <= found.cost <= optimum * (1 + share) + 1e-9,
            "the cost is the closed form's", cost=found.cost, optimum=optimum)
    require(not found.warnings, "a default run needs no warning", warnings=found.warnings)


def check_shifted_images(random: Random) -> None:
    """Copies of an image or a volume average to the copy at the mean shift."""
    axes, side = ((2, 28), (3, 16))[random.random() < .2]
    is_noise = random.random() < .3
    shape = random.random((6,) * axes) ** 4 * is_noise
    shape[tuple(slice(random.integers(1, 7)) for _ in range(axes))] += not is_noise
    image = np.pad(shape / shape.sum(), (side - 6) // 2)
    reach = (side - 6) // 4
    shifts = random.integers(1, reach + 1, (2, axes)) * random.choice([-1, 1], (2, axes))
    shifts = np.r_[shifts, [-shifts.sum(0)]]
    copies = [np.roll(image, shift, range(axes)) for shift in shifts]
    found = wbary.barycenter(copies)
    error, blurred = (abs(each.barycenter - image).sum()
                      for each in (found, wbary.barycenter(copies, keep_blur=True)))
    # Noise from pixel to pixel does not all come back.
    require(error < (.6 * blurred if is_noise else .1), "copies average to a copy", error=error)
    _require_cost(found, (shifts ** 2).sum(1).mean() / (side - 1) ** 2, .05)


def _in_order(points: Array) -> Array:
    return points[np.argsort(points[:, 0])]


def check_stretched_clouds(random: Random) -> None:
    """Copies of a cloud, each scaled and shifted, average to the copy at the means of those."""
    count, axes = int(random.integers(2, 5)), int(random.integers(1, 4))
    base = random.lognormal(0, random.uniform(.1, 2), (random.integers(2, 60), axes))
    clouds = base * random.uniform(.3, 3, (count, 1, 1)) + random.normal(0, 5, (count, 1, axes))
    weights = random.dirichlet(np.ones(count))
    truth = np.tensordot(weights, clouds, 1)
    found = wbary.barycenter([random.permutation(cloud) for cloud in clouds], points=True,
                             weights=weights)
    require(found.support.shape == truth.shape and np.allclose(
        _in_order(found.support), _in_order(truth), 0, 1e-8 * np.ptp(clouds)),
        "clouds average to the cloud of their means")
    _require_cost(found, weights @ ((clouds - truth) ** 2).sum(2).mean(1), 1e-6)


def check_places(random: Random) -> None:
    """Two places on the Earth meet half way along their great circle."""
    latitudes, longitudes = random.uniform(-80, 80, 2), random.uniform(-70, 70, 2)
    longitudes = (longitudes + random.uniform(0, 360)) % 360 - random.choice([0, 180])
    frame = importlib.import_module("pandas").DataFrame
    found = wbary.barycenter([frame({"lon": [x], "lat": [y]})
                              for x, y in zip(longitudes, latitudes)], points=True).to_pandas()

    def vectors(north: Any, east: Any) -> Array:
        north, east = np.radians(north), np.radians(east)
        return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

    middle = vectors(latitudes, longitudes).sum(0)
    require(np.allclose(vectors(found["lat"], found["lon"]), middle / np.linalg.norm(middle), 0,
                        1e-5), "places meet on their great circle", found=found.to_dict("list"))


def check_batch_effects(random: Random) -> None:
    """Two kinds of rows, and a shift for each group. Aligning must give back the rows, even if
    the groups have the kinds in unlike shares and it is told so."""
    axes, unlike = int(random.choice([2, 5, 20])), random.random() < .5
    shares = (.8, .5, .25) if unlike else (.5,) * 3
    rows = [random.normal(size=(600, axes)) + 8 * (np.arange(600) < 600 * share)[:, None]
            * np.eye(axes)[0] for share in shares]
    shifts = random.normal(size=(3, 1, axes))
    found = wbary.align(list(rows + shifts), unbalanced=1 if unlike else None)
    error = np.std(found.aligned - np.concatenate(rows), 0).mean()
    require(error < .2, "a batch effect is taken out", error=error, unlike=unlike)


CHECKS = (check_shifted_images, check_stretched_clouds, check_places, check_batch_effects)
