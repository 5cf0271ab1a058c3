"""Refusals, reports, and the files that explain a result."""
import json
import re
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from PIL import Image

from conftest import BINARY, ROOT
from manual import run_examples, without_debians_paths


@pytest.mark.parametrize("flags, words", [
    ("--reg 0", "--reg"), ("--reg nan", "--reg"), ("--reg 1 --epsilon 1", "exclude"),
    ("--tol x", "--tol"), ("--block 0", "--block"), ("--block 101%", "--block"),
    ("--method sinkhorn", "apdgcd, apdrcd, ibp"), ("--graph rign", "rign"), ("--frob", "--frob"),
    ("--weights 1,-1,1,1", "negative"), ("--weights 0,0,0,0", "zero"), ("--cost l2", "cityblock"),
    ("--select 2:9", "only 4"), ("--spacing 1,2,3", "2 axes"), ("--link-failure 1", "below 1"),
    ("--save plan", "estimates"), ("--export a.xyz", "a.xyz"), ("--resume no.h5", "checkpoint"),
    ("--cost in.npy", "35 bins"), ("-o no/out.h5", "no/out.h5"), ("-o in.npy", "HDF5"),
    ("--checkpoint in.npy", "overwrite"), ("-o /dev/null", "device"), ("-o .", "folder"),
    ("--checkpoint refused.h5", "two outputs"), ("missing.npy", "missing.npy"),
    ("--compress 7", "4, 8, 16"), ("--compress 8 --block 5", "the whole of every message"),
    ("--split x", "always")])
def test_mistakes_are_named(app, stack, flags, words):
    app.refuses(f"barycenter in.npy {flags}", words)


def test_a_mistake_on_any_rank_gets_one_message(app, stack):
    for k, measure in enumerate((stack[0], stack[1], stack[2].T)):
        np.save(f"{k}.npy", measure)
    app.refuses("barycenter 0.npy 1.npy 2.npy", "2.npy has shape 7×5", ranks=3)
    app.refuses("barycenter 0.npy 1.npy 3.npy", "3.npy", ranks=3)
    app.refuses("barycenter in.npy --frob", "--frob", ranks=3)
    np.save("2.npy", np.where(np.arange(35).reshape(5, 7) == 9, np.nan, 1))
    app.refuses("distances 0.npy 1.npy 2.npy", "2.npy: the value at [1, 2] is NaN", ranks=2)


def test_an_unfinished_run_never_looks_finished(app, stack):
    for line in ("barycenter in.npy", "transport in.npy --select 0,1", "distances in.npy"):
        result = app.solve(f"{line} --max-rounds 2 --quiet", status=3)
        assert result["status"] == "max_rounds" and result["stdout"] == ""
        assert "not converged" in result["stderr"]
        assert "NOT CONVERGED" in app.call("inspect out.h5").stdout
        assert app.solve(f"{line} --epsilon 1e-18", status=3)["status"] == "epsilon_unreachable"


def test_the_stored_config_reruns_the_job_from_another_folder(app, stack, monkeypatch):
    Path("w.txt").write_text("1 2 3")
    kept = app.solve("barycenter in.npy --keep-blur")
    assert f"reg = {kept['reg']}" in kept["config"]
    first = app.solve("barycenter in.npy --select 1: --weights w.txt --graph path --seed 4 "
                      "--method apdrcd --block 40%")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    Path("c.toml").write_text(first["config"])
    for config in ("c.toml", "../out.h5"):
        again = app.solve(f"barycenter --config {config}")
        assert np.array_equal(again["barycenter"], first["barycenter"])


def test_the_file_explains_itself(app, stack):
    result = app.solve("barycenter in.npy --spacing 2,3 --save estimates")
    with h5py.File("out.h5") as file:
        assert file["barycenter"].dims[1][0][:].tolist() == [0, 3, 6, 9, 12, 15, 18]
        assert file["agents/estimates"].dims[0][0].asstr()[3] == "in.npy[3]"
        attributes = dict(file.attrs)
    assert attributes.items() <= json.loads(app.call("inspect out.h5 --json").stdout).items()
    assert result["history/disagreement"][-1] == result["disagreement"]
    assert result["history/bytes_sent"][-1] == result["rounds"] * 6 * 35 * 8
    dump = subprocess.run(["h5dump", "out.h5"], capture_output=True, text=True, check=True).stdout
    assert '"converged"' in dump
    assert app.call("inspect in.npy").returncode == 2


def test_bottlenecks_are_named(app):
    np.save("a.npy", np.eye(40))
    assert "topology is the bottleneck" in app.solve("barycenter a.npy --graph path")["stderr"]
    star = app.solve("barycenter a.npy --select :5 --graph star --weights 1,50,50,50,50")
    assert "light agent" in star["stderr"] and "a.npy[0]" in star["warnings"]
    assert "bottleneck" not in app.solve("barycenter a.npy")["stderr"]


def test_a_preview_shows_the_mass_where_it_is(app):
    spots = np.zeros((2, 10, 20))
    spots[:, 2, 15] = 1
    np.save("a.npy", spots)
    app.solve("barycenter a.npy --preview p.png")
    picture = np.asarray(Image.open("p.png").convert("L"))
    plot, bar = picture[26:276, 88:588], picture[:, 602:616]
    assert plot[2 * 25, 15 * 25] == plot.max() > 200 and (plot > 200).sum() == 25 ** 2
    shades = bar[bar.min(1) == bar.max(1), 0]
    assert len(np.unique(shades)) > 100 and abs(int(shades.max()) - plot.max()) <= 1
    assert picture[276:].any() and picture[:, :80].any()  # The axes' labels.


@pytest.mark.parametrize("config", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.stem)
def test_each_example_runs_and_plots(app, config):
    if "/usr/share" in config.read_text():
        Path("job.toml").write_text(without_debians_paths(config.read_text()))
        config = "job.toml"
    result = app.solve(f"barycenter --config {config} --preview p.png")
    assert result["status"] == "converged" and result["barycenter"].sum() == pytest.approx(1)
    subprocess.run([ROOT / "tools/plot", "out.h5", "-o", "sheet.png"], check=True)
    assert np.asarray(Image.open("sheet.png")).std() > 0 < np.asarray(Image.open("p.png")).std()


@pytest.mark.parametrize("page", ["inputs.md", "models.md", "recipes.md"])
def test_the_commands_of_the_manual_run(app, page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    assert len(blocks) > 5
    run_examples("".join(blocks), shell=True)


def test_a_library_in_the_working_directory_is_not_loaded(app):
    Path("libz.so.1").write_text("no library")
    assert app.call("--version").returncode == 0


def test_every_flag_is_documented(app):
    page = (ROOT / "docs/cli.md").read_text()
    for command in ("barycenter", "transport", "distances", "inspect", "generate"):
        flags = set(re.findall(r"--[a-z-]+", app.call(f"{command} --help").stdout))
        assert flags and not {flag for flag in flags if f"`{flag}" not in page}


def test_the_traffic_test_sees_every_mpi_call_that_moves_data():
    symbols = subprocess.run(["nm", "-Du", BINARY], capture_output=True, text=True).stdout
    calls = set(re.findall(r"\bMPI_(\w+)", symbols))
    local = {"Abort", "Barrier", "Finalize", "Finalized", "Init_thread", "Waitall",
             "Get_library_version", "Initialized"}
    assert {call for call in calls - local if not call.startswith("Comm_")} == {
        "Isend", "Irecv", "Allreduce", "Bcast"}
