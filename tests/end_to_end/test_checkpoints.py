"""Stopping, resuming, and failing without loss."""
import resource
import signal
import subprocess
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

import truth

JOB = "barycenter in.npy --graph ring"


@pytest.mark.parametrize("flags", [
    "--reg 1e-3", "--epsilon 1e-4", "--reg 5e-3 --method apdrcd --block 3 --link-failure .2",
    "--reg .05 --steps lipschitz --tol 1e-4"])
def test_resuming_gives_the_same_bits_and_on_other_ranks_agrees(app, stack, flags):
    whole = app.solve(f"{JOB} {flags} --save duals", 3)
    app.solve(f"{JOB} {flags} --checkpoint c.h5 --max-rounds {whole['rounds'] // 2}", 3, status=3)
    truth.assert_agree(app.solve(f"{JOB} {flags} --resume c.h5", 2), whole)
    resumed = app.solve(f"{JOB} {flags} --save duals --resume c.h5", 3)
    for key in ("barycenter", "rounds", "bytes_sent", "cost", "cost_lower_bound", "agents/duals",
                "history/disagreement"):
        assert np.array_equal(resumed[key], whole[key]), key


def test_another_runs_checkpoint_is_refused_by_name(app, stack):
    app.solve(f"{JOB} --reg 1e-3 --checkpoint c.h5 --max-rounds 9", status=3)
    for flags, words in (("--reg 2e-3", "reg was 0.001 and is now 0.002"), ("--seed 1", "seed"),
                         ("--graph star", "other graph"), ("--weights 1,1,1,2", "other weights"),
                         ("--invert", "other measures"), ("--spacing 1", "other cost"),
                         ("--method ibp", "method was apdgcd"), ("--select :3", "agents was 4")):
        app.refuses(f"{JOB} --reg 1e-3 {flags} --resume c.h5", "c.h5", "checkpoint", words)
    app.refuses(f"{JOB} --resume out.h5", "not a wbary checkpoint")
    assert app.solve(f"{JOB} --reg 1e-3 --resume c.h5 --tol 1e-9")["disagreement"] <= 1e-9


def test_a_resumed_run_keeps_the_reg_and_the_steps_that_it_began_with(app, stack):
    whole = app.solve(f"{JOB} --reg 3e-3 --steps scaled")
    app.solve(f"{JOB} --reg 3e-3 --steps scaled --checkpoint c.h5 --max-rounds 9", status=3)
    resumed = app.solve(f"{JOB} --resume c.h5")
    assert np.array_equal(resumed["barycenter"], whole["barycenter"])
    assert 'steps = "scaled"' in resumed["config"] and resumed["reg"] == 3e-3
    app.solve(f"{JOB} --checkpoint c.h5 --max-rounds 3", status=3)
    app.refuses(f"{JOB} --steps scaled --resume c.h5", "steps was auto and is now scaled")


def rewrite(path, change):
    """Changes a checkpoint as another version might have written it, and seals it again."""
    with h5py.File(path, "r+") as file:
        change(file)
    body = Path(path).read_bytes()[512:]
    seal = f"wbary checkpoint: {len(body)} bytes, crc32 {zlib.crc32(body):08x}\n"
    Path(path).write_bytes(seal.encode().ljust(512, b"\0") + body)


def test_keys_that_a_checkpoint_lacks_take_their_defaults(app, stack):
    line = f"{JOB} --reg 5e-3 --steps scaled"
    whole = app.solve(line)
    app.solve(f"{line} --checkpoint c.h5 --max-rounds 9", status=3)

    def strip(file):
        del file["identity"].attrs["link-failure"], file["identity"].attrs["seed"]
        del file["state"].attrs["guard_step"], file["state"].attrs["check_round"]
        del file["agents/lead"]
    rewrite("c.h5", strip)
    resumed = app.solve(f"{line} --resume c.h5", 2)
    assert "at round 9" in resumed["stdout"]
    assert np.abs(resumed["barycenter"] - whole["barycenter"]).sum() < 1e-5
    app.refuses(f"{line} --link-failure .5 --resume c.h5", "link-failure was 0 and is now 0.5")
    rewrite("c.h5", lambda file: file["agents"].pop("iterate"))
    app.refuses(f"{line} --resume c.h5", "c.h5", "lacks 'iterate'", ranks=2)


@pytest.mark.parametrize("later", [0, 1])
@pytest.mark.parametrize("add", [
    lambda file: file["identity"].attrs.create("novelty", "yes"),
    lambda file: file["state"].attrs.create("novelty", 1.),
    lambda file: file["agents"].create_dataset("novelty", (4, 35), float)])
def test_a_key_from_a_later_version_is_refused_by_name(app, stack, add, later):
    app.solve(f"{JOB} --checkpoint c.h5 --max-rounds 9", status=3)
    rewrite("c.h5", add)
    rewrite("c.h5", lambda file: file.attrs.modify(
        "checkpoint_version", file.attrs["checkpoint_version"] + later))
    app.refuses(f"{JOB} --resume c.h5", "c.h5", "novelty", "does not know")


def test_a_damaged_checkpoint_is_refused(app, stack):
    app.solve(f"{JOB} --checkpoint c.h5 --max-rounds 9", status=3)
    whole = Path("c.h5").read_bytes()
    for place in range(0, len(whole), len(whole) // 12):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 4]) + whole[place+1:]):
            Path("c.h5").write_bytes(damaged)
            app.refuses(f"{JOB} --resume c.h5", "c.h5", "damaged")


@pytest.mark.parametrize("number, ranks", [
    (signal.SIGUSR1, 3), (signal.SIGTERM, 0), (signal.SIGINT, 0)])
def test_a_signal_saves_the_run(app, stack, number, ranks):
    line = f"{JOB} --reg 1e-3 --tol 1e-300"
    process = subprocess.Popen(
        app.command(f"{line} --max-rounds 1e9 --checkpoint c.h5 -o part.h5", ranks),
        stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True)
    next(text for text in process.stdout if "round" in text)
    process.send_signal(number)
    process.communicate(timeout=120)
    part = app.read("part.h5")
    assert process.returncode == 3 and part["status"] == "interrupted"
    line += f" --max-rounds {part['rounds'] + 5}"
    assert np.array_equal(app.solve(f"{line} --resume c.h5", ranks, status=3)["barycenter"],
                          app.solve(line, ranks, status=3)["barycenter"])


@pytest.mark.parametrize("room", [1100, 3000, 9000])  # LLVM's OpenMP needs 1024 to start.
@pytest.mark.parametrize("flags", ["", "--checkpoint c.h5 --checkpoint-every 0"])
def test_a_failed_write_leaves_the_earlier_files(app, stack, flags, room):
    app.solve(f"{JOB} --checkpoint c.h5 --max-rounds 9", status=3)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = app.call(f"{JOB} {flags} --save duals -o out.h5",
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert "cannot write it: File too large" in done.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
