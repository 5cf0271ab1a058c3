"""Agents that are shared by several ranks."""
import signal
import subprocess

import h5py
import nibabel
import numpy as np
import pytest

import truth


@pytest.fixture
def pair(app):
    values = np.random.RandomState(1).randint(-90, 120, (2, 9, 7, 11)).clip(0).astype("u1")
    values[0, :4] = 0
    np.save("in.npy", values)
    return values


def assert_same_answer(split, whole):
    truth.assert_close(split, whole["barycenter"])
    assert split["reg"] == whole["reg"] and split["barycenter"].shape == whole["barycenter"].shape
    for key in ("cost", "cost_lower_bound", "agents/cost"):
        assert split[key] == pytest.approx(whole[key], rel=1e-3, abs=1e-5), key


def test_slabs_give_the_reference(app, stack):
    expected = truth.barycenter(stack[:2], truth.grid_cost((5, 7)), 5e-3, [1, 3])
    for ranks in (3, 4, 13):
        result = app.solve("barycenter in.npy --select :2 --weights 1,3 --reg 5e-3 --split always "
                           "--save estimates,duals --export b.npy", ranks)
        truth.assert_close(result, expected)
        assert result["agents/ranks"].tolist() == [(ranks + 1) // 2, ranks // 2]
        assert np.abs(result["agents/estimates"] - result["barycenter"]).sum() < 1e-5
        assert np.abs(np.tensordot([1, 3], result["agents/duals"], 1)).max() < 1e-9
        assert np.array_equal(np.load("b.npy"), result["barycenter"])


@pytest.mark.parametrize("flags", [
    "", "--reg 1e-4", "--epsilon 2e-3", "--cost cityblock", "--cost euclidean", "--compress 8",
    "--steps scaled --graph directed-ring", "--block 30% --reg .02", "--link-failure .2 --reg .02",
    "--steps lipschitz --reg .1 --tol 1e-3", "--invert", "--steps lipschitz --epsilon .1"])
def test_every_mode_gives_the_answer_of_whole_agents(app, pair, flags):
    line = f"barycenter in.npy {flags} --split always --keep-blur"
    split, whole = app.solve(line, 5), app.solve(line)
    if "epsilon" in flags:
        assert max(r["cost_lower_bound"] for r in (split, whole)) <= min(split["cost"],
                                                                         whole["cost"])
        assert split["cost"] - split["cost_lower_bound"] <= float(flags.split()[-1])
    else:
        assert_same_answer(split, whole)


@pytest.mark.parametrize("flags", ["", "--cost cityblock", "--block 50%", "--periodic all"])
def test_split_agents_take_the_blur_out_alike(app, pair, flags):
    line = f"barycenter in.npy {flags} --split always"
    split, whole = app.solve(line, 5), app.solve(line)
    assert split["sharpened"] and np.abs(split["barycenter"] - whole["barycenter"]).sum() < 1e-4
    assert split["cost_lower_bound"] == pytest.approx(whole["cost_lower_bound"], 1e-3)
    assert split["cost"] > .99 * whole["cost"]
    assert split["cost"] < 1.011 * whole["cost"] or "cost may be up to" in split["notes"]


@pytest.mark.parametrize("inputs", ["rows.npy", "rows.npy --cost cost.npy", "clouds.npy --points",
                                    "rows.npy --cost costs.npy", "rows.npy --support points.npy"])
def test_atoms_are_dealt_out_where_there_are_no_slabs(app, inputs):
    random = np.random.RandomState(2)
    for name, shape in dict(rows=(2, 40), cost=(40, 23), costs=(2, 40, 23), points=(40, 2),
                            clouds=(2, 2, 1)).items():
        np.save(f"{name}.npy", random.rand(*shape))
    line = f"barycenter {inputs} --split always"
    assert_same_answer(app.solve(line, 5), app.solve(line))


@pytest.mark.parametrize("inputs", ["in.npy --invert", "fortran.npy", "last.npy --transpose",
                                    "in.h5", "last.h5 --transpose", "in.nii.gz"])
def test_a_checkpoint_moves_between_split_and_whole_from_any_file(app, pair, inputs):
    last = np.ascontiguousarray(np.moveaxis(pair, 0, -1))
    np.save("fortran.npy", np.asfortranarray(pair))
    np.save("last.npy", last)
    nibabel.save(nibabel.Nifti1Image(last, np.eye(4)), "in.nii.gz")
    for name, values in (("in.h5", pair), ("last.h5", last)):
        with h5py.File(name, "w") as file:
            file["x"] = values
    line = f"barycenter {inputs} --split always"
    app.solve(f"{line} --checkpoint c.h5 --max-rounds 5", status=3)
    app.solve(f"{line} --checkpoint c.h5 --resume c.h5 --max-rounds 9", 5, status=3)
    assert_same_answer(app.solve(f"{line} --resume c.h5"), app.solve(line))


def test_a_split_run_resumes_to_the_bit_from_a_coarse_level(app):
    app.call("generate shapes --count 2 --size 300 -o in.npy")
    line = "barycenter in.npy --reg 1e-3 --split always"
    whole = app.solve(line, 4)
    app.solve(f"{line} --checkpoint c.h5 --max-rounds 3", 4, status=3)
    with h5py.File("c.h5") as file:
        assert file["state"].attrs["stage_level"] > 0
    assert np.array_equal(app.solve(f"{line} --resume c.h5", 4)["barycenter"], whole["barycenter"])
    assert_same_answer(app.solve(f"{line} --resume c.h5"), whole)


@pytest.mark.parametrize("shape", [(42, 44, 46), (270, 260)])
def test_slabs_that_travel_in_bands_give_the_answer_of_whole_agents(app, shape):
    places = np.indices(shape).T / shape
    np.save("in.npy", [(.22 - np.square(places - at).sum(-1)).clip(0).T for at in (.45, .55)])
    line = "barycenter in.npy --split always --reg 3e-4"
    assert_same_answer(app.solve(line, 5), app.solve(line))


def test_a_signal_in_a_long_round_leaves_no_rank_behind(app):
    app.call("generate volumes --count 2 --size 128 -o in.npy")
    line = "barycenter in.npy --steps scaled --start cold --tol 1e-300 --checkpoint c.h5 -o part.h5"
    process = subprocess.Popen(app.command(line, 4), stdout=subprocess.PIPE, text=True,
                               stdin=subprocess.DEVNULL)
    next(text for text in process.stdout if "round" in text)
    process.send_signal(signal.SIGUSR1)
    process.communicate(timeout=120)
    part = app.read("part.h5")
    assert part["status"] == "interrupted" and part["agents/ranks"].tolist() == [2, 2]


def test_a_bad_value_in_any_part_is_placed_in_the_whole(app, pair):
    values = pair.astype(float)
    values[1, 8, 2, 3] = -1
    np.save("in.npy", values)
    app.refuses("barycenter in.npy --split always", "in.npy[1]", "[8, 2, 3] is negative", ranks=5)


def test_small_measures_stay_whole_by_default(app, stack):
    result = app.solve("barycenter in.npy --select :2", 4)
    assert result["agents/ranks"].tolist() == [1, 1] and "2 spare ranks" in result["stdout"]
