"""Barycenters on a line, against the linear program and against quantiles."""
from pathlib import Path

import shutil

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import bmat, eye, kron

import truth
import wbary


def optimum(costs, stack, weights):
    """The linear program, with one plan for each measure and then the barycenter."""
    points = costs.shape[1]
    rows = kron(eye(len(costs)), np.ones((1, points)))
    columns = kron(np.ones(len(costs)), eye(points))
    blocks = [[part if k == own else None for k in range(len(stack))] + [last]
              for own in range(len(stack))
              for part, last in ((rows, None), (columns, -eye(points)))]
    sums = np.concatenate([np.r_[row / row.sum(), np.zeros(points)] for row in stack])
    prices = np.r_[np.kron(weights / weights.sum(), costs.ravel()), np.zeros(points)]
    return linprog(prices, A_eq=bmat(blocks), b_eq=sums).fun


def peaks(seed, count=5, bins=900, heights=(.5, 1)):
    random = np.random.RandomState(seed)
    centres = np.linspace(.1, .9, 8) * bins + random.uniform(-15, 15, (count, 8))
    return spectra(centres, random.uniform(*heights, (count, 8)), bins), centres


def spectra(centres, heights, bins):
    return (np.exp(-((np.arange(bins)[:, None, None] - centres) / 4) ** 2) * heights).sum(2).T


@pytest.mark.parametrize("power, cost", [(2, "sqeuclidean"), (1, "euclidean")])
@pytest.mark.parametrize("seed", range(6))
def test_the_exact_method_meets_the_linear_program(seed, power, cost):
    random = np.random.RandomState(seed)
    places = random.randint(0, 40, 12) * .3 - 5  # In no order, and with repeats.
    stack = random.randint(0, 4, (2 + seed, 12)) + np.eye(12)[:2 + seed]
    weights = random.rand(len(stack)) if seed % 2 else np.ones(len(stack))
    truth = optimum(abs(places[:, None] - places) ** power, stack, weights)
    found = wbary.barycenter(stack, support=places, weights=weights, cost=cost, method="exact")
    assert (found.cost_lower_bound, found.cost) == pytest.approx((truth, truth), 1e-9)
    assert found.converged and found.barycenter.sum() == pytest.approx(1, 1e-14)


@pytest.mark.parametrize("centre, cost", [(np.mean, "sqeuclidean"), (np.median, "euclidean")])
@pytest.mark.parametrize("sizes", [(3, 4, 6), (4, 12, 6, 2)])
def test_samples_meet_at_the_centre_of_their_quantiles(app, sizes, centre, cost):
    samples = [np.random.RandomState(size).randn(size) for size in sizes]
    quantiles = np.array([np.sort(each).repeat(12 // len(each)) for each in samples])
    for k, each in enumerate(samples):
        np.save(f"{k}.npy", each)
    files = " ".join(f"{k}.npy" for k in range(len(sizes)))
    found = app.solve(f"barycenter {files} --points --method exact --cost {cost}", 2)
    places = found["support"][:, 0].repeat(np.round(12 * found["barycenter"]).astype(int))
    assert np.allclose(places, centre(quantiles, 0), 0, 1e-14)
    gaps = abs(quantiles - places)
    assert found["cost"] == pytest.approx((gaps if centre is np.median else gaps ** 2).mean())


def test_a_long_spectrum_stays_smooth_with_no_flags(app):
    stack, centres = peaks(0, heights=(1, 1))
    np.save("in.npy", stack)
    found = app.solve("barycenter in.npy")
    truth = spectra(centres.mean(0)[None], 1, 900)[0]
    assert abs(found["barycenter"] - truth / truth.sum()).sum() < .02
    assert found["method"] == "quantiles" and found["rounds"] < 30
    shutil.copy("out.h5", "first.h5")
    again = app.solve("barycenter --config first.h5")
    assert np.array_equal(again["barycenter"], found["barycenter"])
    itself = wbary.barycenter([stack[0]] * 3)
    assert abs(itself.barycenter - stack[0] / stack[0].sum()).sum() < 1e-6 and not itself.warnings


@pytest.mark.parametrize("flags", ["", "--method exact --graph directed-ring", "--reg 1e-6"])
def test_the_ranks_do_not_matter(app, flags):
    np.save("in.npy", peaks(1)[0])
    alone, *others = (app.solve(f"barycenter in.npy --weights 1,2,3,4,5 {flags}", ranks)
                      for ranks in (0, 3, 6))
    for other in others:
        truth.assert_agree(other, alone)


@pytest.mark.parametrize("reg", [1e-8, 1e-6, 1e-4])
def test_a_regularized_line_takes_few_rounds_to_a_true_solution(reg):
    stack, places = peaks(2)[0], np.linspace(0, 1, 900)
    found = wbary.barycenter(stack, reg=reg, save="duals", max_rounds=200)
    assert found.converged and abs(found.duals.mean(0)).max() < 1e-5
    for measure, dual in zip(stack, found.duals):
        exponents = dual - (places[:, None] - places) ** 2 / reg
        plan = np.exp(exponents - exponents.max(1, keepdims=True))
        assert abs(measure / measure.sum() / plan.sum(1) @ plan - found.barycenter).sum() < 2e-6


def test_a_regularized_line_resumes_to_the_same_bits(app):
    rows = zip(np.cumsum(np.linspace(1, 2, 900))[::-1], *peaks(3)[0])
    Path("in.csv").write_text("wavelength,a,b,c,d,e\n" + "".join(
        ",".join(map(str, row)) + "\n" for row in rows))
    line = "barycenter in.csv --reg 1e-6 --checkpoint c.h5"
    whole = app.solve(line)
    app.solve(f"{line} --max-rounds 4", status=3)
    assert whole["rounds"] < 200
    assert np.array_equal(app.solve(f"{line} --resume c.h5")["barycenter"], whole["barycenter"])


def test_the_exact_method_needs_a_line(app, stack):
    app.refuses("barycenter in.npy --method exact", "one line", "--epsilon", ranks=2)
    app.refuses("barycenter in.npy --points --method exact", "dimension 7")
    np.save("line.npy", stack[:, 0])
    app.refuses("barycenter line.npy --method exact --debias", "exclude each other")
    found = app.solve("barycenter line.npy --method exact --reg 1")
    assert "--reg has no effect" in found["warnings"]
