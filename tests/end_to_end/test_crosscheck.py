"""A quick part of tools/crosscheck, and the problems that it has found."""
import sys
from pathlib import Path

import numpy as np
import pytest

import truth
from conftest import ROOT

sys.path.insert(0, str(ROOT / "tools"))
from wbary_tools.crosscheck import entries, linear, refusals, uses, verdict  # noqa: E402
from wbary_tools.crosscheck.draw import draw  # noqa: E402
from wbary_tools.crosscheck.problem import Problem  # noqa: E402

FOUND = [line.split(" ", 1) for line in Path(__file__).with_name("crosscheck.txt").read_text(
).splitlines() if not line.startswith("#")]


@pytest.mark.parametrize("seed, text", FOUND, ids=[seed for seed, _ in FOUND])
def test_a_problem_that_once_failed_is_right(seed, text):
    assert verdict.judge(Problem.from_json(text), int(seed)) == verdict.Verdict("right")


def test_seeded_problems_are_right():
    verdicts = {seed: verdict.judge(draw(seed), seed) for seed in range(300)}
    assert {seed: each for seed, each in verdicts.items()
            if each.kind not in ("right", "refused")} == {}


def test_seeded_problems_to_align_cluster_and_embed_are_right():
    assert not list(filter(None, map(uses.fault_of, range(100))))


@pytest.mark.parametrize("case", list(refusals.cases())[5::29], ids=str)
def test_a_refusal_on_one_rank_ends_all(case):
    assert refusals.provoke(case) == ""


def test_no_two_launches_share_a_session_directory(tmp_path):
    line = ["mpirun", "-n", "1", "printenv", "PMIX_SERVER_TMPDIR"]
    first, second = (entries.launch(line, tmp_path).stdout for _ in range(2))
    assert first and second and first != second


def test_the_whole_number_simplex_agrees_with_scipy():
    rng = np.random.RandomState(0)
    for _ in range(20):
        a, b, cost = rng.rand(5), rng.randint(0, 3, 7) + np.eye(7)[0], rng.randint(-2, 3, (5, 7))
        assert linear.multimarginal([a, b], cost * 1.).value == pytest.approx(
            truth.transport(a, b, cost), abs=1e-9)


MEASURES = list(np.random.RandomState(1).rand(2, 6))


@pytest.mark.parametrize("command, options, field", [
    ("transport", {}, "cost"), ("transport", {}, "cost_lower_bound"), ("transport", {}, "plan"),
    ("transport", {"debias": True}, "sinkhorn_divergence"),
    ("transport", {"unbalanced": 1}, "cost"),
    ("distances", {}, "lower_bounds"), ("barycenter", {}, "barycenter"),
    ("barycenter", {}, "cost"),
    ("barycenter", {"debias": True}, "agents/duals"),
    ("barycenter", {"unbalanced": 1}, "barycenter")])
def test_a_small_error_is_caught_and_shrunk(monkeypatch, command, options, field):
    def spoiled(problem, solve=entries.solve):
        result = solve(problem)
        return result | {field: result[field] * 1.02}

    problem = Problem(command, "python", MEASURES, options=options)
    assert verdict.judge(problem, 1).kind == "right"
    monkeypatch.setattr(entries, "solve", spoiled)
    found = verdict.judge(problem, 1)
    assert found.kind == "wrong" and verdict.shrink(problem, 1, found).measures[0].size < 6
