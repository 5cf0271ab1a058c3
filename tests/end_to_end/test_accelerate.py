"""wbary's solvers inside the installed POT."""
import subprocess
import sys
import types

import numpy as np
import ot
import ot.da
import pytest
from ot import sinkhorn

import truth
from wbary.pot import accelerate

RANDOM = np.random.RandomState(0)
X, Y = RANDOM.rand(12, 2), RANDOM.rand(12, 2)
A, B = RANDOM.dirichlet(np.ones(12), 2)
M, LINE = ot.dist(X, Y), truth.grid_cost((12,))
STACK = np.stack([A, B], 1)
IMAGES = STACK.T.reshape(2, 3, 4)
CURRENT = not ot.__version__.startswith("0.8")
TIGHT = dict(numItermax=100000, stopThr=1e-11)


def scalings(solve):
    """They are settled up to a factor for each image."""
    log = solve(IMAGES, .1, log=True, **TIGHT)[1]
    return log["U"] / log["U"][:, :1, :1]


SERVED = {
    "emd": lambda: ot.emd(A, B, M),
    "emd2": lambda: ot.emd2([], [], M),
    "columns": lambda: ot.emd2(A, STACK, M),
    "single": lambda: ot.emd(*np.full((2, 8), 1 / 8, "f4"), M[:8, :8].astype("f4")),
    "sinkhorn": lambda: ot.sinkhorn(A, B, M, .05, "sinkhorn_stabilized"),
    "sinkhorn2": lambda: ot.sinkhorn2(A, STACK, M, .05),
    "barycenter": lambda: ot.barycenter(STACK, LINE, .02, **TIGHT),
    "soft barycenter": lambda: ot.barycenter_unbalanced(STACK, LINE, .02, .5, **TIGHT),
    "images": lambda: ot.bregman.convolutional_barycenter2d(IMAGES, .1, **TIGHT),
    "stray keyword": lambda: ot.sinkhorn(A, B, M, .1, unknown="to any version"),
    "unlike types": lambda: ot.sinkhorn(A, B, (9 * M).astype(int), .5),
    "scalings": lambda: scalings(ot.bregman.convolutional_barycenter2d),
    "gromov": lambda: ot.gromov.gromov_wasserstein(ot.dist(X), ot.dist(Y), A, B, "square_loss"),
    "adaptation": lambda: ot.da.SinkhornTransport(reg_e=.1).fit(Xs=X, Xt=Y).transform(Xs=X),
    "samples": lambda: ot.bregman.empirical_sinkhorn_divergence(X, Y, .1)}

PASSED_ON = {
    "few iterations": lambda: ot.sinkhorn(A, B, M, .01, numItermax=3),
    "no tolerance": lambda: ot.sinkhorn(A, B, M, .01, numItermax=200, stopThr=0),
    "few pivots": lambda: ot.emd(A, B, M, numItermax=2),
    "integers": lambda: ot.emd(np.arange(12), np.arange(12)[::-1], M),
    "unlike totals": lambda: ot.sinkhorn(A, 2 * B, M, .1),
    "weights": lambda: ot.barycenter(STACK, LINE, .1, np.array([.6, .6]), numItermax=100),
    "asymmetric": lambda: ot.barycenter(STACK, M, .1, numItermax=100),
    "a log": lambda: ot.barycenter_unbalanced(STACK, LINE, .1, 1, log=True)[1]["logu"],
    "NaN": lambda: ot.sinkhorn(A, B, M * np.nan, .1)}

# An older POT means another entropy by it.
(SERVED if CURRENT else PASSED_ON)["unbalanced"] = (
    lambda: ot.sinkhorn_unbalanced(A, 3 * B, M, .1, 1, **TIGHT))


@pytest.mark.parametrize("name", SERVED)
def test_a_call_that_is_served_has_pots_answer(name):
    expected = np.asarray(SERVED[name]())
    with accelerate() as calls:
        found = np.asarray(SERVED[name]())
    assert calls.served and not calls.passed
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    assert np.allclose(found, expected, 1e-6, 1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", PASSED_ON)
def test_any_other_call_has_pots_bits(name):
    expected = PASSED_ON[name]()
    with accelerate() as calls:
        found = PASSED_ON[name]()
    assert not calls.served and calls.passed.total() == 1
    assert np.array_equal(found, expected, equal_nan=True)


def test_pots_errors_stay_its_own():
    with accelerate():
        with pytest.raises(AssertionError, match="same sum"):
            ot.emd(A, B * (1 + (1e-5 if CURRENT else 1e-6)), M)
        with pytest.raises(TypeError, match="reg"):
            ot.emd(A, B, M, reg=1)
        with pytest.raises(ValueError, match="Unknown method"):
            ot.sinkhorn2(A, B, M, 1, "greenkhorn")


def test_every_module_is_served_and_restored(monkeypatch):
    before = ot.sinkhorn
    late = types.ModuleType("late")
    monkeypatch.setitem(sys.modules, "late", late)
    with accelerate() as outer:
        with accelerate() as inner:
            late.solve = kept = ot.sinkhorn
            sinkhorn(A, B, M, .1)
        # POT's own kernel underflows here.
        assert (sinkhorn(A, B, M + 1, 1e-5) * M).sum() == pytest.approx(truth.transport(A, B, M))
    kept(A, B, M, .1)
    assert ot.sinkhorn is ot.da.sinkhorn is sinkhorn is late.solve is before is not kept
    assert (inner.served.total(), outer.served.total()) == (1, 2)


def test_a_script_runs_with_its_own_arguments_and_status(tmp_path):
    (tmp_path / "beside.py").write_text("from ot import emd2")
    (tmp_path / "job.py").write_text("""import sys, numpy, ot, beside
print(__name__, sys.argv[1:], beside.emd2([], [], numpy.eye(2) + 1))
ot.sinkhorn([], [], numpy.eye(2), 1, numItermax=20)
sys.exit(7)""")

    def run(*arguments):
        return subprocess.run([sys.executable, "-m", "wbary.pot", *arguments], capture_output=True,
                              text=True)

    done = run("--report", tmp_path / "job.py", "--", "--report")
    assert (done.returncode, done.stdout) == (7, "__main__ ['--', '--report'] 1.0\n")
    assert "served 1 calls, and passed 1 on" in done.stderr and "numItermax under" in done.stderr
    assert "no such file" in run(tmp_path / "absent.py").stderr


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_workers_are_served_however_they_start(tmp_path, method):
    """POT's own kernel underflows on this problem."""
    (tmp_path / "job.py").write_text(f"""import multiprocessing, numpy, ot, wbary.pot
def cost(reg):
    return float(ot.sinkhorn2([], [], numpy.eye(2) + 1, reg, warn=False))
if __name__ == "__main__":
    with wbary.pot.accelerate(), multiprocessing.get_context("{method}").Pool(1) as pool:
        print(pool.apply(cost, [1e-4]))""")
    found = subprocess.check_output([sys.executable, tmp_path / "job.py"], timeout=120)
    assert float(found) == pytest.approx(1)


@pytest.mark.skipif(not CURRENT, reason="this POT has no such solve")
def test_the_unbalanced_solve_is_served():
    expected = ot.solve(M, A, 2 * B, reg=.1, unbalanced=1., tol=1e-12)
    with accelerate() as calls:
        found = ot.solve(M, A, 2 * B, reg=.1, unbalanced=1., tol=1e-11)
    assert calls.served and not calls.passed
    assert np.allclose(found.plan, expected.plan, 1e-6, 1e-9)
    assert found.value_linear == pytest.approx(expected.value_linear)


@pytest.mark.skipif(not CURRENT, reason="this POT has no solve_sample")
def test_a_lazy_solve_has_its_log():
    expected = ot.solve_sample(X, Y, A, B, reg=.1, lazy=True)
    with accelerate() as calls:
        found = ot.solve_sample(X, Y, A, B, reg=.1, lazy=True)
    assert calls.served and found.log.keys() >= expected.log.keys()
    assert np.allclose(*(np.add.outer(each.log["u"], each.log["v"]) for each in (found, expected)))
