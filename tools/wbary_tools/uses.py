"""Aligning, embedding and clustering: their speed, and how well they do their jobs."""
from __future__ import annotations

import gzip
import time
import warnings
from typing import Iterator

import numpy as np
import ot
from scipy.spatial.distance import pdist, squareform
from sklearn import cluster, datasets, metrics

from .calls import import_package
from .limits import measured
from .numpy_solvers import grid_cost
from .program import FASHION, Array, Result, solve, table
from .workloads import Workloads, unit_mass


def _memory(result: Result) -> str:
    return f"{result['memory'] / 1e6:,.0f} MB"


def _bent(base: Array, group: Array) -> Array:
    """Each group's own increasing change of every coordinate."""
    group = group.reshape(-1, 1)
    return (1 + group / 9) * base + (group % 3) * np.tanh(base) + group


def aligning(workloads: Workloads) -> Iterator[list[str]]:
    random = np.random.RandomState(0)
    for rows, axes in ((10**6, 1), (10**5, 10)):
        groups, path = random.randint(0, 10, rows), workloads.scratch / "rows.csv"
        np.savetxt(path, np.c_[groups, _bent(random.randn(rows, axes), groups)], "%.9g", ",",
                   header=",".join(["site", *(f"v{k}" for k in range(axes))]), comments="")
        found = measured(workloads, ["align", path, "--group-by", "site", "--export",
                                     workloads.scratch / "aligned.csv"])
        yield [f"{rows:,} rows in {axes}-D", f"{found['wall']:.2g} s",
               f"{found['wall'] - found['solve_seconds']:.2g} s", _memory(found),
               f"{found['agents/before'].mean():.2g}", f"{found['agents/after'].mean():.2g}"]


def held_out() -> Iterator[list[str]]:
    """Every fifth row is left out of a fit, and compared with its place in the fit of all."""
    wbary, random = import_package()[0], np.random.RandomState(0)
    cases = {}
    for name, data in (("Iris", datasets.load_iris()), ("Wine", datasets.load_wine())):
        cases[name] = [data.data[data.target == k] for k in range(3)]
    cases["Wine, first column"] = [cloud[:, :1] for cloud in cases["Wine"]]
    for axes in (1, 2, 10):
        cases[f"Synthetic, {axes}-D"] = [_bent(random.randn(2000, axes), np.array(k))
                                         for k in range(4)]
    for name, clouds in cases.items():
        is_new = [np.arange(len(cloud)) % 5 == 0 for cloud in clouds]
        fit = wbary.align([cloud[~new] for cloud, new in zip(clouds, is_new)], standardize=True)
        rows = [cloud[new] for cloud, new in zip(clouds, is_new)]
        whole = wbary.align(clouds, standardize=True).aligned
        errors = [np.sqrt((((found - whole[np.concatenate(is_new)]) / whole.std(0)) ** 2).mean())
                  for found in (np.concatenate(rows), wbary.align(rows, using=fit).aligned)]
        yield [name, f"{len(whole):,} × {whole.shape[1]}", *(f"{each:.2f}" for each in errors)]


def embedding(workloads: Workloads) -> list[list[str]]:
    path, output = workloads.save("digits", workloads.digits()[:200]), workloads.scratch / "uses.h5"
    lines: list[list[object]] = [["barycenter", path], ["barycenter", path, "--save", "embedding"]]
    runs = [[solve(line, output) for line in lines] for _ in range(5)]
    seconds = np.median([[run["wall"] for run in pair] for pair in runs], 0)
    truth = np.sqrt(squareform(solve(["distances", path], output)["distances"], checks=False))
    found = pdist(runs[0][1]["embedding"])
    ratios = [f"{ratio:.2f}" for ratio in np.quantile(found / truth, [.05, .5, .95])]
    return [[f"{seconds[1] / seconds[0]:.2f}×", f"{np.corrcoef(found, truth)[0, 1]:.3f}", *ratios]]


def a_round_of_pot(images: Array, found: Result) -> float:
    """Seconds for each image. All images meet a centre in one call, and each solve gets at most
    1,000 steps, converged or not."""
    part, cost, reg = unit_mass(images[:40]), grid_cost(28), found["reg"]
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for centre in found["centres"]:
            ot.sinkhorn2(centre.ravel(), part.reshape(len(part), -1).T, cost, reg, stopThr=1e-6)
        ot.bregman.convolutional_barycenter2d(part, reg, numItermax=1000, stopThr=1e-6)
    return (time.perf_counter() - began) / len(part)


def clustering(workloads: Workloads) -> list[str]:
    with gzip.open(FASHION) as file:
        images = np.frombuffer(file.read(16 + 10000 * 784)[16:], np.uint8).reshape(-1, 28, 28)
    with gzip.open(FASHION.with_name("train-labels-idx1-ubyte.gz")) as file:
        classes = np.frombuffer(file.read(8 + 10000)[8:], np.uint8)
    path = workloads.save("fashion", images)
    one = measured(workloads, ["barycenter", path])
    found = measured(workloads, ["kmeans", path, "--clusters", 10])
    pot = a_round_of_pot(images, found) * len(images)
    times = [["One barycenter", one["rounds"], f"{one['wall']:.3g} s", _memory(one)],
             ["`kmeans`", found["rounds"], f"{found['wall']:.3g} s", _memory(found)],
             ["POT, scaled from 40 images", 1, f"{pot:,.0f} s", ""]]
    pixels = cluster.KMeans(10, n_init=10, random_state=0).fit_predict(images.reshape(10000, -1))
    scores = []
    for name, labels in (("`kmeans`", found["labels"]), ("scikit-learn, on pixels", pixels)):
        cost = sum(np.mean(labels == k) * solve(
            ["barycenter", workloads.save("members", images[labels == k])],
            workloads.scratch / "uses.h5")["cost"] for k in range(10))
        scores.append([name, f"{cost:.5f}", f"{metrics.adjusted_rand_score(classes, labels):.3f}",
                       f"{metrics.normalized_mutual_info_score(classes, labels):.3f}"])
    return [table(["10,000 Fashion-MNIST images", "Rounds", "Time", "Peak memory"], times),
            f"The regularized objective is {found['objective']:.6f}.\n",
            table(["Ten clusters", "Mean cost to their barycenters", "Adjusted Rand index",
                   "Normalized mutual information"], scores)]


def report(workloads: Workloads) -> list[str]:
    return [table(["`align`, ten groups", "Whole process", "Reading and writing", "Peak memory",
                   "Mean W₂ before", "After"], aligning(workloads)),
            table(["Held-out rows", "Size", "Error if left alone", "With `--using`"], held_out()),
            table(["Time, over the barycenter's", "Correlation with W₂", "Ratio to W₂, at 5%",
                   "Median", "At 95%"], embedding(workloads)),
            *clustering(workloads)]
