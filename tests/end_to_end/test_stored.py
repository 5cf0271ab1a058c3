"""Files of each released format version must open, whole, for good. Never regenerate them."""
import json
import lzma
from pathlib import Path

import numpy as np
import pytest

import truth
from conftest import ROOT

VERSIONS = sorted((ROOT / "tests/stored").iterdir())


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda path: path.name)
def test_a_stored_run_opens_and_continues(app, folder):
    stored = app.read(folder / "result.h5")
    about = json.loads(app.call(f"inspect {folder}/result.h5 --json --export q.npy").stdout)
    assert about["status"] == "max_rounds" and about["cost"] == stored["cost"]
    assert np.array_equal(np.load("q.npy"), stored["barycenter"])
    resumed = app.solve(f"barycenter --config {folder}/job.toml --resume {folder}/checkpoint.h5")
    assert f"at round {stored['rounds']}\n" in resumed["stdout"]
    truth.assert_close(resumed, truth.barycenter(
        np.loadtxt(folder / "measures.csv", delimiter=","), truth.grid_cost((6,)), .02, [1, 2, 3]))


@pytest.mark.parametrize("name, flags", [("unbalanced", "--unbalanced 0.5"),
                                         ("debiased", "--debias"),
                                         ("free-support", "--points --free-support 3")])
def test_a_stored_run_of_each_model_continues(app, name, flags):
    folder = ROOT / "tests/stored/version-2" / name
    line = f"barycenter {folder}/in.npy {flags}"
    resumed = app.solve(f"{line} --resume {folder}/part.checkpoint")
    assert "at round 1\n" in resumed["stdout"]
    # It goes on at the reg that its release chose.
    fresh = app.solve(line + f" --reg {resumed['reg']}" * bool(resumed["reg"]))
    assert resumed["cost"] == pytest.approx(fresh["cost"], 1e-4)


def test_a_matrix_that_was_solved_as_dense_continues_so(app):
    folder = ROOT / "tests/stored/version-2/grid-matrix"
    line = f"barycenter {folder}/in.npy --cost {folder}/cost.npy --reg 4"
    expected = truth.barycenter(np.load(folder / "in.npy"), np.load(folder / "cost.npy") * 1., 4)
    truth.assert_close(app.solve(f"{line} --resume {folder}/part.checkpoint"), expected)
    # Saved again, it must still be told from the grid that a fresh run recognizes.
    app.solve(f"{line} --resume {folder}/part.checkpoint --checkpoint next --max-rounds 9",
              status=3)
    truth.assert_close(app.solve(f"{line} --resume next"), expected)
    fresh = app.solve(line)
    grid = app.solve(f"barycenter {folder}/in.npy --spacing 1 --reg 4")
    assert np.array_equal(fresh["barycenter"], grid["barycenter"])


@pytest.mark.parametrize("name, job, said, field", [
    ("debiased", "barycenter {}/in.npy --debias --compress 8", "at round 12\n", "barycenter"),
    ("unbalanced-free", "barycenter {}/in.npy --points --free-support 3 --unbalanced 50000",
     "at round 1\n", "support"),
    ("colour", "barycenter {}/colour.npy --colour --save estimates --reg 0.02", "1 barycenter",
     "agents/estimates"),
    ("frames", "barycenter {}/in.npy --frames 4 --select 0,1 --weights 1,0 --reg 0.02", "1 frame",
     "frames"),
    ("distances", "distances {}/in.npy --reg 5e-3", "resuming", "distances")])
def test_a_stored_run_of_version_3_continues(app, name, job, said, field):
    folder = ROOT / "tests/stored/version-3"
    resumed = app.solve(f"{job.format(folder)} --resume {folder}/{name}.checkpoint")
    assert said in resumed["stdout"]
    assert np.allclose(resumed[field], app.solve(job.format(folder))[field], 1e-3, 1e-5)


def test_a_stored_run_on_long_vectors_continues(app):
    folder = ROOT / "tests/stored/version-4"
    Path("c.h5").write_bytes(lzma.decompress((folder / "long.checkpoint.xz").read_bytes()))
    resumed = app.solve(f"barycenter {folder}/long.npz --resume c.h5")
    assert "at round 2\n" in resumed["stdout"]
    whole = app.solve(f"barycenter {folder}/long.npz --keep-blur")
    assert np.abs(resumed["barycenter"] - whole["barycenter"]).sum() < 2e-6


def test_a_stored_run_with_sparse_kernels_and_a_mask_continues(app):
    folder = ROOT / "tests/stored/version-5"
    Path("c.h5").write_bytes(lzma.decompress((folder / "sparse.checkpoint.xz").read_bytes()))
    line = (f"barycenter {folder}/sparse.npz:maps --mesh {folder}/sparse.npz:edges "
            f"--mask {folder}/sparse.npz:mask")
    resumed = app.solve(f"{line} --resume c.h5")
    assert "at round 20\n" in resumed["stdout"]
    assert np.abs(resumed["barycenter"] - app.solve(line)["barycenter"]).sum() < 1e-4


@pytest.mark.parametrize("name", ["affine", "kinds", "bent", "unbalanced"])
def test_a_stored_smooth_fit_gives_its_answers(app, name):
    folder = ROOT / "tests/stored/version-4/smooth"
    found = app.solve(f"align {folder}/{name}.csv --using {folder}/{name}.h5")
    assert np.allclose(found["aligned"], app.read(folder / f"{name}.h5")["aligned"], 0, 1e-9)


def test_stored_fits_and_their_checkpoint_still_serve(app):
    folder = ROOT / "tests/stored/version-3/uses"
    moved = app.solve(f"align {folder}/rows.csv --using {folder}/align.h5")["aligned"]
    assert np.allclose(moved, [[5, 1], [8, 6]] * 2)
    labels = app.read(folder / "kmeans.h5")["labels"]
    assert len(set(labels[:3])) == len(set(labels[3:])) == 1
    for flags in (f"--using {folder}/kmeans.h5",
                  f"--clusters 2 --resume {folder}/kmeans.checkpoint"):
        assert np.array_equal(app.solve(f"kmeans {folder}/in.npy {flags}")["labels"], labels)
    about = json.loads(app.call(f"inspect {folder}/embedding.h5 --json").stdout)
    assert about["datasets"]["/embedding"] == [6, 8]
