"""Ranks that keep their own data, and links that fail."""
import subprocess
from pathlib import Path

import numpy as np
import pytest


def at_sites(app, *lines, flags="--reg 0.02"):
    """Each line is one rank's part of the command. A rank works in its folder, if it has one."""
    launch = ["mpirun"]
    for rank, line in enumerate(lines):
        folder = Path(f"host{rank}")
        launch += ["-n", "1", "-wdir", str(folder.absolute() if folder.exists() else Path.cwd()),
                   *app.command(f"barycenter {line} {flags} -o {Path.cwd()}/sites.h5"), ":"]
    return subprocess.run(launch[:-1], capture_output=True, text=True, stdin=subprocess.DEVNULL,
                          timeout=600)


def refused(done, *words):
    assert done.returncode == 2 and done.stderr.count("wbary: error:") == 1, done.stderr
    assert all(word in done.stderr for word in words), done.stderr
    assert not Path("sites.h5").exists()


@pytest.fixture
def hosts(stack):
    """The first host's folder is empty."""
    for host, measures in enumerate([stack[:0], stack[:3], stack[3:]]):
        Path(f"host{host}/data").mkdir(parents=True)
        for k, measure in enumerate(measures):
            np.save(f"host{host}/data/{k}.npy", measure)


@pytest.mark.parametrize("first, flags", [("data", "--graph ring"), ("", "--weights 1,4,2,3")])
def test_one_path_is_other_files_on_each_host(app, hosts, first, flags):
    done = at_sites(app, first, "data", "data", flags=f"--local --reg 0.02 {flags}")
    assert done.returncode == 0, done.stderr
    found, whole = app.read("sites.h5"), app.solve(f"barycenter in.npy --reg 0.02 {flags}")
    assert np.abs(found["barycenter"] - whole["barycenter"]).sum() < 1e-5
    assert found["agents/rank"].tolist() == [1, 1, 1, 2]


def test_each_site_selects_from_its_own_stack(app, stack):
    done = at_sites(app, "in.npy --select 3", "in.npy --select :2", flags="--local --reg 0.02")
    assert done.returncode == 0, done.stderr
    whole = app.solve("barycenter in.npy --select 3,0,1 --reg 0.02")
    assert np.abs(app.read("sites.h5")["barycenter"] - whole["barycenter"]).sum() < 1e-5


def test_a_bad_file_is_named_with_its_rank(app, hosts):
    np.save("host2/data/0.npy", -np.ones((5, 7)))
    refused(at_sites(app, *["data --local"] * 3), "rank 2: data/0.npy", "negative")
    refused(at_sites(app, "data --local", "lost --local"), "rank 1", "lost")
    refused(at_sites(app, "data --local", "--local"), "no rank has a measure")


def test_only_the_inputs_may_differ(app, hosts):
    refused(at_sites(app, "data", "data/0.npy"), "--local")
    refused(at_sites(app, "data --local", "data --local --tol 1e-3"), "rank 1", "--tol")


def test_no_sites_input_is_overwritten(app, stack):
    np.save("other.npy", stack)
    refused(at_sites(app, "in.npy", "other.npy", flags="--local --overwrite --export other.npy"),
            "would overwrite this input")


@pytest.mark.parametrize("flags", ["--frames 3", "--save embedding", "--points", "--split always"])
def test_what_would_move_a_measure_is_refused(app, stack, flags):
    named = "--grid" if flags == "--points" else flags.split()[0]
    app.refuses(f"barycenter in.npy --local {flags}", named)


@pytest.mark.parametrize("graph", ["ring", "grid"])
def test_failing_links_cost_rounds_in_proportion(app, graph):
    app.call("generate shapes --count 9 --size 24 -o in.npy")
    steady, rare, often = (
        app.solve(f"barycenter in.npy --reg 2e-3 --graph {graph} --link-failure {chance}", ranks)
        for chance, ranks in ((0, 0), (1e-9, 0), (.1, 2)))
    assert rare["rounds"] <= 1.1 * steady["rounds"] and often["rounds"] <= 2.5 * steady["rounds"]
    assert np.abs(often["barycenter"] - steady["barycenter"]).sum() < 2e-5
