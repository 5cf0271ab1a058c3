"""Jobs that cannot go on end cleanly. The waits here only tell an ending from a hang."""
import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

from conftest import BINARY

RANDOM = np.random.RandomState(0)
# Each would take minutes, most of them within one round.
LONG = {"kmeans": ("kmeans in.npy --clusters 2 --cost euclidean", (4, 300, 300)),
        "euclidean": ("barycenter in.npy --cost euclidean", (3, 500, 500)),
        "pairs": ("distances in.npy --cost euclidean", (3, 400, 400)),
        "clouds": ("barycenter in.npy --points", (3, 20000, 40)),
        "align": ("align in.npy --free-support 20000", (3, 20000, 40))}


def started(app, line):
    """It has read its inputs."""
    process = subprocess.Popen(app.command(line), stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                               text=True)
    assert process.stdout.readline().startswith("read")
    return process


@pytest.mark.parametrize("job", LONG)
def test_ctrl_c_ends_a_long_round_and_keeps_the_earlier_result(app, stack, job):
    line, shape = LONG[job]
    finished = app.solve("barycenter in.npy")["cost"]
    np.save("in.npy", RANDOM.rand(*shape).astype("f4") ** 4)
    with started(app, line + " -o out.h5") as process:
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(10) == 3
        finally:
            process.kill()
    assert app.read("out.h5")["cost"] == finished
    assert set(os.listdir()) <= {"in.npy", "out.h5", "out.interrupted.h5"}


def test_python_raises_within_a_long_round_of_kmeans(app):
    np.save("in.npy", RANDOM.rand(4, 300, 300) ** 4)
    script = """if True:
        import os, signal, threading, wbary
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            wbary.kmeans("in.npy", clusters=2, cost="euclidean", checkpoint="state.h5")
        except KeyboardInterrupt:
            os._exit(3)"""
    assert subprocess.run([sys.executable, "-c", script], timeout=20).returncode == 3


@pytest.mark.parametrize("line, shape, flag", [
    ("barycenter in.npy --points --grid 4000", (3, 50, 2), "--grid"),
    ("transport in.npy --select 0,1", (2, 1500, 1500), "--resize"),
    ("distances in.npy", (2, 1500, 1500), "--resize"),
    ("align in.npy", (2, 2000000, 1), "--using"),
    ("barycenter in.npy --points --method exact", (2, 2000000, 1), "--free-support")])
def test_a_job_beyond_the_address_space_is_refused_with_its_size(app, line, shape, flag):
    np.save("in.npy", RANDOM.rand(*shape).astype("f4"))
    done = app.call(line + " -o out.h5 --threads 1",
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (400 << 20,) * 2))
    assert done.returncode == 2, done.stderr
    assert all(word in done.stderr for word in (flag, "B of memory", "ulimit -v allows 419 MB"))


@pytest.mark.parametrize("first, second, word", [
    ("barycenter in.npy", "barycenter other.npy", "other.npy"),
    ("distances in.npy", "distances in.npy --reg 1", "--reg"),
    ("barycenter in.npy", "barycenter in.npy --no-such-flag", "--no-such-flag"),
    ("transport in.npy --select 0,1", "transport in.npy --select 0,2", "one command line")])
def test_ranks_that_were_launched_unlike_are_refused(stack, first, second, word):
    done = subprocess.run(
        f"mpirun -n 1 {BINARY} {first} -o a.h5 : -n 1 {BINARY} {second} -o a.h5".split(),
        capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=60)
    assert done.returncode == 2 and word in done.stderr
