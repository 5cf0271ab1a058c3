"""Launchers, signals and file systems as clusters have them."""
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from conftest import BINARY


def under_mpirun(ranks, script):
    return subprocess.run(["mpirun", "-n", str(ranks), "sh", "-ec", script, BINARY], timeout=120,
                          capture_output=True, text=True, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_launched_shell_may_run_several_commands(app, stack, ranks):
    done = under_mpirun(ranks, "$0 barycenter in.npy -o a.h5; $0 inspect a.h5 --json; "
                        "$0 transport in.npy --select 0,1 -o t.h5; $0 barycenter in.npy -o b.h5")
    assert done.returncode == 0, done.stderr
    assert done.stdout.count('"status"') == 1 and done.stderr.count("works alone") == ranks - 1
    first, second = app.read("a.h5"), app.read("b.h5")
    assert first["ranks"] == ranks
    assert np.abs(first["barycenter"] - second["barycenter"]).sum() < 2e-6


def test_the_tests_of_one_process_have_their_own_session_directory(tmp_path_factory):
    directory = under_mpirun(1, "printenv PMIX_SERVER_TMPDIR").stdout.strip()
    assert Path(directory).is_relative_to(tmp_path_factory.getbasetemp())


@pytest.mark.parametrize("rank", [0, 1])
def test_copies_from_another_mpis_launcher_do_not_run_alone(app, stack, rank):
    done = app.call("barycenter in.npy -o out.h5",
                    env=os.environ | {"PMI_RANK": str(rank), "PMI_SIZE": "2"})
    assert done.returncode == 2 and not Path("out.h5").exists()
    assert done.stderr.count("each is alone") == 1 - rank


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    library = tmp_path_factory.mktemp("preload") / "faulty_disk.so"
    subprocess.run(["cc", "-shared", "-fPIC", Path(__file__).with_name("faulty_disk.c"), "-o",
                    library], check=True)
    return os.environ | {"LD_PRELOAD": str(library)}


def test_a_file_system_without_locks_serves(app, stack, faulty):
    for line, code in (("barycenter in.npy -o a.h5 --checkpoint c.h5 --max-rounds 2", 3),
                       ("barycenter in.npy -o a.h5 --resume c.h5", 0), ("inspect a.h5", 0)):
        done = app.call(line, env=faulty | {"NO_LOCKS": "1"})
        assert done.returncode == code, done.stderr


@pytest.mark.parametrize("name", ["b.npy", "p.png", "out.h5"])
def test_a_write_that_fails_on_closing_is_reported(app, stack, faulty, name):
    Path(name).write_text("earlier")
    done = app.call("barycenter in.npy -o out.h5 --export b.npy --preview p.png --overwrite",
                    env=faulty | {"LOSE_ON_CLOSE": name})
    assert done.returncode == 1 and f"{name}: cannot write it" in done.stderr
    assert Path(name).read_bytes() == b"earlier"


def test_a_signal_stops_an_exact_solve(app):
    np.save("in.npy", np.random.RandomState(0).rand(2, 300, 300))
    process = subprocess.Popen(app.command("transport in.npy --select 0,1 --method exact -o t.h5"),
                               stdout=subprocess.PIPE, stdin=subprocess.DEVNULL, text=True)
    next(text for text in process.stdout if "read" in text)
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=120)
    assert process.returncode == 3 and app.read("t.h5")["status"] == "interrupted"
