"""Any two features work together, or are refused for the reason that the manual's table gives."""
import itertools
import re

import numpy as np
import pytest

import truth
from conftest import ROOT

# By the manual's name for it: the flags, and the other features that those bring.
PROBLEMS = {
    "--mask": ("--mask mask.npy",),
    "--debias": ("--debias",), "--unbalanced": ("--unbalanced 0.5",),
    "--free-support": ("--points --free-support 3", "--points"), "--points": ("--points",),
    "--periodic": ("--periodic all",), "--resize": ("--resize 2,3",), "--invert": ("--invert",),
    "--colour": ("--colour",)}
METHODS = {
    "--frames": ("--frames 3",), "--epsilon": ("--epsilon 0.1",),
    "--block below 100%": ("--block 50% --method apdrcd",),
    "--block below 100% under apdgcd": ("--block 50% --method apdgcd", "--block below 100%"),
    "--steps lipschitz": ("--steps lipschitz",), "--method ibp": ("--method ibp",),
    "--start": ("--start cold",), "--gossip above 1": ("--gossip 2",),
    "--link-failure": ("--link-failure 0.2",), "--compress": ("--compress 8",),
    "--compress 4": ("--compress 4", "--compress"),
    "--graph with one-way links": ("--graph directed-ring",), "--split always": ("--split always",),
    "--checkpoint": ("--checkpoint part.h5 --checkpoint-every 0.01",),
    "--save embedding": ("--save embedding",),
    "--save": ("--save estimates,duals",)}
FEATURES = PROBLEMS | METHODS
COMPARED = "--method apdagd, apdamd or greenkhorn"
QUANTILES = "--method exact or quantiles"


def manual():
    section = (ROOT / "docs/models.md").read_text().split("## What combines")[1].replace("`", "")
    return {frozenset((feature, other)): reason[0].lower() + reason[1:]
            for feature, others, reason in re.findall(r"^\| (--.*) \| (.*) \| (.*) \|$", section,
                                                      re.M)
            for other in others.split("; ")}


def line_of(names):
    flags = " ".join(FEATURES[name][0] for name in names)
    source = "clouds.npy --grid 3" if "--points" in flags else "grey.npy"
    source = "clouds.npy" if "--free-support" in flags else source
    source = "colour.npy" if "--colour" in flags and "--points" not in flags else source
    reg = "" if "--epsilon" in flags or "--free-support" in flags else "--reg 0.2"
    return f"barycenter {source} --graph path --tol 1e-4 {reg} {flags}"


@pytest.mark.parametrize("first", list(FEATURES)[:-1])
def test_each_pair_is_solved_or_refused_as_the_manual_says(app, first):
    random = np.random.RandomState(0)
    for name, shape in (("grey", (3, 3, 4)), ("colour", (3, 3, 4, 3)), ("clouds", (3, 5, 2))):
        np.save(name, random.rand(*shape))
    np.save("mask", np.arange(12).reshape(3, 4) != 5)
    table = manual()
    for second in list(FEATURES)[list(FEATURES).index(first) + 1:]:
        pair = first, second
        present = {each for name in pair for each in (name, *FEATURES[name][1:])}
        reasons = [table[both] for both in map(frozenset, itertools.combinations(present, 2))
                   if both in table]
        if {"--points", "--frames"} == set(pair):
            app.refuses(line_of(pair), "needs a free support")
            continue
        ranks = 4 * ("--split always" in pair)
        if reasons:
            done = app.call(f"{line_of(pair)} -o out.h5", ranks)
            assert done.returncode == 2, pair
            assert any(f"exclude each other: {reason}".lower() in done.stderr.lower()
                       for reason in reasons), done.stderr
            continue
        found = app.solve(line_of(pair), ranks)
        plain = app.solve(line_of([name for name in pair if name in PROBLEMS]))
        assert found["cost_lower_bound"] <= plain["cost"], pair
        assert found["cost"] >= plain["cost_lower_bound"], pair
        if "--epsilon" not in pair:
            gap = np.abs(found["barycenter"] - plain["barycenter"]).sum()
            assert gap < 5e-3 * plain["barycenter"].sum(), pair


def test_the_manual_names_no_other_features(app, stack):
    table = manual()
    assert set().union(*table) <= {*FEATURES, COMPARED, QUANTILES}
    for method in ("apdagd", "apdamd", "greenkhorn"):
        app.refuses(f"transport in.npy --select 0,1 --unbalanced 1 --method {method}",
                    table[frozenset(("--unbalanced", COMPARED))])
    np.save("line.npy", stack.reshape(len(stack), -1))
    for other in set().union(*(pair for pair in table if QUANTILES in pair)) - {QUANTILES}:
        for method in ("exact", "quantiles"):
            app.refuses(f"barycenter line.npy --method {method} {FEATURES[other][0]}",
                        table[frozenset((other, QUANTILES))])


@pytest.mark.parametrize("flags, ranks", [
    ("--compress 8 --graph ring", 2), ("--split always", 7),
    ("--split always --cost cost.npy", 7), ("--split always --cost euclidean", 6),
    ("--split always --compress 8 --graph path", 6)])
def test_a_debiased_barycenter_is_the_same_when_split_or_compressed(app, flags, ranks):
    measures = np.random.RandomState(1).rand(3, 5, 7) + .5
    np.save("in.npy", measures)
    cost = truth.grid_cost((5, 7), metric="euclidean" if "--cost" in flags else "sqeuclidean")
    np.save("cost.npy", cost)
    found = app.solve(f"barycenter in.npy --debias --reg 0.02 --tol 1e-9 {flags}", ranks)
    assert (found["agents/ranks"] > 1).all() == ("--split" in flags)
    truth.assert_close(found, truth.debiased_barycenter(measures, cost, .02, [1, 1, 1]))


@pytest.mark.parametrize("graph", ["complete", "path"])
def test_compression_serves_a_debiased_barycenter_with_empty_regions(app, graph):
    app.call("generate shapes --size 32 -o in.npy")
    line = f"barycenter in.npy --debias --graph {graph}"
    plain = app.solve(line)
    for bits in (8, 16):
        found = app.solve(f"{line} --compress {bits} --max-rounds {3 * plain['rounds']}")
        assert np.abs(found["barycenter"] - plain["barycenter"]).sum() < 1e-3
        assert found["bytes_sent"] < plain["bytes_sent"] / 2


@pytest.mark.parametrize("ranks", [0, 2])
def test_an_unbalanced_free_support_leaves_an_outlier_behind(app, ranks):
    cloud = np.random.RandomState(2).rand(12, 2) * 30
    np.save("a.npy", cloud - .01)
    np.save("b.npy", np.r_[cloud + .01, [[900, 900]]])
    found = app.solve("barycenter a.npy b.npy --points --free-support 12 --unbalanced 1 "
                      "--tol 1e-12", ranks)
    nearest = np.abs(found["support"][:, None] - cloud).sum(2).min(0)
    assert nearest.max() < 1e-4
    assert found["barycenter"].sum() == pytest.approx(12 * np.exp(-2e-4), 1e-5)
    # The outlier is destroyed at RHO a unit, and its cloud has half the weight.
    assert found["cost"] == pytest.approx(.5 + 12 * -np.expm1(-2e-4), 1e-6)
