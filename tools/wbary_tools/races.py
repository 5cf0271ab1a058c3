"""The problems of the races, and who runs in each."""
from __future__ import annotations

from typing import Any, Callable, NamedTuple, Optional

import numpy as np

from . import peers
from .program import Array
from .workloads import Workloads, clouds, scattered, squared_distances, unit_mass


class Race(NamedTuple):
    name: str
    ours: Callable[..., Array]  # At its default tolerance, or with `tight=True` for the reference.
    rivals: dict[str, list[peers.Form]]
    command: Optional[list[object]] = None  # The same job for the program.
    error: float = 1e-4  # In L1, over the reference's size.


def _barycenter(name: str, workloads: Workloads, stack: Array, rivals: dict[str, list[peers.Form]],
                error: float = 1e-4, **settings: Any) -> Race:
    def ours(tight: bool = False) -> Array:
        import wbary

        keywords: Any = settings | ({"tol": 1e-10} if tight else {})
        return wbary.barycenter(stack, **keywords).barycenter

    command: list[object] = ["barycenter", workloads.save("stack", stack)]
    for flag, value in settings.items():
        command += [f"--{flag}", workloads.save(flag, value) if np.ndim(value) else value][
            :1 if value is True else 2]
    return Race(name, ours, rivals, command, error)


def _on_grid(name: str, workloads: Workloads, stack: Array, reg: float) -> Race:
    stack = unit_mass(stack)
    rivals = {"OTT-JAX": peers.ott_barycenter(stack, reg)}
    if stack.ndim == 3:
        # Its default smoothing constant makes the answer wrong at a small reg.
        rivals["POT"] = peers.pot("bregman.convolutional_barycenter2d", stack, reg, stabThr=0)
    return _barycenter(name, workloads, stack, rivals, reg=reg)


def dense(workloads: Workloads) -> Race:
    stack, cost = scattered(2000)
    return _barycenter(
        "Eight histograms on 2,000 scattered bins, reg 1e-3", workloads, stack,
        {"POT": peers.pot("barycenter", stack.T, cost, 1e-3),
         "OTT-JAX": peers.ott_barycenter(stack, 1e-3, cost)}, cost=cost, reg=1e-3)


def _debiased(workloads: Workloads, reg: str, error: float) -> Race:
    """At its default tolerance wbary is no more accurate than `error`."""
    stack, cost = scattered(1000)
    return _barycenter(
        f"On 1,000 such bins, debiased, reg {reg}, to {error}", workloads, stack,
        {"POT": peers.pot("bregman.barycenter_debiased", stack.T, cost, float(reg)),
         "OTT-JAX": peers.ott_barycenter(stack, float(reg), cost, True)}, error, cost=cost,
        reg=float(reg), debias=True)


def unbalanced(workloads: Workloads) -> Race:
    """At a smaller reg, POT overflows."""
    stack, cost = scattered(1000)
    stack *= np.arange(1, 9)[:, None]
    return _barycenter(
        "On 1,000 such bins, unbalanced, reg 1e-2", workloads, stack,
        {"POT": peers.pot("barycenter_unbalanced", stack.T, cost, 1e-2, 1., methods=("sinkhorn",))},
        cost=cost, reg=1e-2, unbalanced=1.)


def spectra(workloads: Workloads) -> Race:
    random, bins = np.random.RandomState(0), np.linspace(0, 1, 20000)
    centres = random.rand(60, 1) + random.normal(0, .003, (12, 60, 1))
    peaks = random.lognormal(0, .5, (12, 60, 1)) * np.exp(-((bins - centres) / 1e-3) ** 2)
    stack = unit_mass(peaks.sum(1) + 1e-4)
    return _barycenter("Twelve spectra of 20,000 bins", workloads, stack,
                       {"NumPy": peers.quantile_formula(stack)})


def _sinkhorn(count: int, axes: int, reg: float) -> Race:
    cost, masses = squared_distances(*clouds(count, axes)), np.full(count, 1 / count)

    def ours(tight: bool = False) -> Array:
        import wbary.pot

        return wbary.pot.sinkhorn2(masses, masses, cost, reg, stopThr=1e-10 if tight else 1e-6)

    return Race(f"Sinkhorn cost, {count:,} points in {axes}-D, reg {reg:.0e}".replace("e-0", "e-"),
                ours, {"POT": peers.pot("sinkhorn2", masses, masses, cost, reg),
                       "OTT-JAX": peers.ott_sinkhorn(masses, masses, cost, reg)})


def _tight_sinkhorn() -> Race:
    cost, masses = squared_distances(*clouds(2000, 64)), np.full(2000, 1 / 2000)

    def ours(tight: bool = False) -> Array:
        import wbary.pot

        return wbary.pot.sinkhorn(masses, masses, cost, 1e-3, numItermax=10 ** 6,
                                  stopThr=1e-11 if tight else 1e-9)

    return Race("Sinkhorn plan, 2,000 points in 64-D, reg 1e-3, to 1e-9", ours,
                {"POT": peers.pot("sinkhorn", masses, masses, cost, 1e-3),
                 "RegOT": peers.regot(masses, masses, cost, 1e-3)}, error=1e-6)


def _exact(count: int) -> Race:
    cost, masses = squared_distances(*clouds(count, 2)), np.full(count, 1 / count)

    def ours(tight: bool = False) -> Array:
        import wbary.pot

        return wbary.pot.emd2(masses, masses, cost)

    return Race(f"Exact cost, {count:,} points in 2-D", ours,
                {"POT": peers.pot_once("emd2", masses, masses, cost, numItermax=10 ** 9)},
                error=1e-9)


RACES: dict[str, Callable[[Workloads], Race]] = {
    "shapes": lambda w: _on_grid("Four shapes, 128², reg 1e-3", w, w.shapes(), 1e-3),
    "sharp": lambda w: _on_grid("Four shapes, 128², the default reg with its blur", w, w.shapes(),
                                1 / 127 ** 2),
    "digits": lambda w: _on_grid("500 digits, 28², reg 2e-3", w, w.digits(), 2e-3),
    "volumes": lambda w: _on_grid("Eight volumes, 64³, reg 2e-3", w,
                                  np.load(w.generate("volumes", 8, 64)), 2e-3),
    "dense": dense, "unbalanced": unbalanced,
    "debiased": lambda w: _debiased(w, "1e-3", .01),
    "wide-debiased": lambda w: _debiased(w, "1e-2", .12),
    "spectra": spectra,
    "sinkhorn": lambda _: _sinkhorn(2000, 2, 1e-2),
    "sharp-sinkhorn": lambda _: _sinkhorn(2000, 2, 1e-3),
    "features": lambda _: _sinkhorn(1000, 64, 1e-3),
    "tight": lambda _: _tight_sinkhorn(),
    "small-exact": lambda _: _exact(30),
    "exact": lambda _: _exact(3000)}
