"""The Python package among ranks, threads, workers and signals. Each test is a script."""
import os
import pty
import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import os, signal, sys, threading, time, warnings
import numpy as np, pytest, wbary, wbary.pot as ot
warnings.simplefilter("ignore", wbary.AccuracyWarning)
stack = np.random.RandomState(0).rand(5, 40, 40) ** 4
endless = dict(tol=1e-300, max_rounds=10 ** 15)
"""


def run(script, ranks=0, **options):
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    script = PRELUDE + textwrap.dedent(script)
    done = subprocess.run([*launcher, sys.executable, "-B", "-c", script],
                          stdin=subprocess.DEVNULL, text=True, timeout=300,
                          **(options or {"capture_output": True}))
    assert done.returncode == 0, done.stderr
    return done


def test_each_rank_brings_its_own_measures(app):
    run("""
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        mine = [None, stack[:2], list(stack[2:])][comm.rank]
        for options in (dict(graph="ring", weights=[1, 0, 2, 3, 4], save="duals"), dict(frames=3)):
            found = wbary.barycenter(mine, comm=comm, **options)
            alone = wbary.barycenter(stack, **options)
            for path in {"/barycenter", "/frames", "/agents/duals"} & set(alone.keys()):
                assert np.allclose(found[path], alone[path], 1e-5, 1e-6)
        assert wbary.barycenter(mine, comm=comm)["agents/rank"].tolist() == [1, 1, 2, 2, 2]
        clouds = list(stack[:, :9, :2])
        found = wbary.distances(clouds[2 * comm.rank:2 * comm.rank + 2], comm=comm, points=True)
        assert np.array_equal(found.distances, wbary.distances(clouds, points=True).distances)
        assert np.array_equal(wbary.kmeans(mine, comm=comm, clusters=2).labels,
                              wbary.kmeans(stack, clusters=2).labels)
        fit = wbary.align(clouds[2 * comm.rank:2 * comm.rank + 2], comm=comm)
        assert np.array_equal(fit.aligned, wbary.align(clouds).aligned)
        rows = np.c_[np.arange(6) % 2 + 2 * comm.rank, np.arange(6.) * (comm.rank + 1)]
        fit = wbary.align(rows, group_by=0, comm=comm)
        assert np.allclose(fit.aligned[:, 0], np.tile([1, 1, 5, 5, 9, 9], 3))
        assert np.allclose(wbary.align(rows, using=fit, comm=comm).aligned, fit.aligned)
        half = comm.Split(comm.rank // 2)
        assert len(wbary.barycenter(stack[:2], comm=half).weights) == 2 * half.size
        """, ranks=3)


def test_an_exception_on_one_rank_is_raised_on_all(app):
    run("""
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        odd = comm.rank == 1
        for solve in (wbary.barycenter, wbary.distances):
            for bad in (-stack, stack * 1j, "lost.npy", stack[:, 1:]):
                with pytest.raises(wbary.InputError):
                    solve(bad if odd else stack, comm=comm)
            with pytest.raises(ZeroDivisionError if odd else wbary.RunError, match="by zero"):
                solve(stack, comm=comm, callback=lambda _: 1 / 0 if odd else None)
        with pytest.raises(wbary.InputError, match="`reg` differs"):
            wbary.barycenter(stack, comm=comm, reg=1 + odd)
        with pytest.raises(wbary.InputError, match="no rank"):
            wbary.barycenter(None, comm=comm)
        with pytest.raises(KeyboardInterrupt):
            wbary.barycenter(stack, comm=comm, **endless,
                             callback=lambda _: odd and signal.raise_signal(signal.SIGINT))
        with pytest.warns(wbary.ConvergenceWarning):
            assert wbary.barycenter(stack, comm=comm,
                                    callback=lambda p: odd and p.round == 4).rounds == 4
        """, ranks=3)


def test_without_a_communicator_mpi_is_not_started_even_under_a_launcher(app):
    run("""
        import mpi4py
        wbary.barycenter(stack), wbary.distances(stack[:, 0]), ot.emd([], [], stack[0])
        mpi4py.rc.initialize = False
        from mpi4py import MPI
        assert not MPI.Is_initialized()
        """, ranks=2)


@pytest.mark.parametrize("solve", [
    "wbary.barycenter(stack, **endless)", "wbary.distances(stack, **endless)",
    "wbary.transport(stack[0], stack[1], **endless)",
    "ot.sinkhorn([], [], stack.reshape(100, -1), 1e-12, numItermax=10 ** 15, stopThr=0)"])
def test_ctrl_c_stops_a_solve_while_other_threads_run(app, solve):
    run(f"""
        threading.Timer(.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            {solve}
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        assert wbary.barycenter(stack).converged
        """)


def test_other_signal_handlers_run_during_a_solve(app):
    run("""
        signal.signal(signal.SIGALRM, lambda *_: sys.exit(0))
        signal.setitimer(signal.ITIMER_REAL, .2)
        wbary.barycenter(stack, **endless)
        sys.exit(1)
        """)


def test_threads_and_workers_get_the_same_answers(app):
    run("""
        import concurrent.futures, multiprocessing
        def solve(k):
            wbary.barycenter(stack, weights=np.arange(5) + k, threads=2).save(f"{k}.h5")
            return wbary.load(f"{k}.h5")
        expected = [solve(k).barycenter for k in range(6)]
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            assert np.array_equal([each.barycenter for each in pool.map(solve, range(6))], expected)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert np.array_equal([each.barycenter for each in pool.map(solve, range(6))], expected)
            with pytest.raises(wbary.InputError):
                pool.apply(wbary.barycenter, [-stack])
        threading.Thread(target=wbary.barycenter, args=[stack], kwargs=endless, daemon=True).start()
        time.sleep(.1)
        """)


def test_h5py_keeps_its_filters(app):
    run("""
        import h5py
        for name in ("a.h5", "b.h5"):
            with h5py.File(name, "w") as file:
                file.create_dataset("x", data=stack.round(1), compression="lzf")
            assert wbary.barycenter(name).converged
        """)


def test_a_long_solve_shows_progress_in_a_notebook_unless_quiet(app):
    run("""
        import io
        warnings.simplefilter("ignore")
        for quiet in (False, True):
            sys.stdout = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
            wbary.barycenter(stack, callback=lambda now: now.seconds > 1.3, quiet=quiet, **endless)
            assert ("wbary: step" in sys.stdout.getvalue()) != quiet
        """)


def test_a_long_solve_shows_progress_in_a_terminal_alone(app):
    script = """
        warnings.simplefilter("ignore")
        wbary.barycenter(stack, callback=lambda progress: progress.seconds > 1.3, **endless)
        """
    ours, theirs = pty.openpty()
    run(script, stderr=theirs)
    os.write(theirs, b"end")
    assert b"\rwbary: step" in os.read(ours, 4096)
    assert run(script).stderr == ""


def test_python_exits_while_a_solve_waits_for_the_gil():
    run("""
        class Lingering:  # It frees the GIL once Python has begun to shut down.
            def __del__(self, sleep=time.sleep):
                sleep(.2)
        sys.lingering = Lingering()
        sys.setswitchinterval(100)
        threading.Thread(target=wbary.barycenter, args=[stack], kwargs=endless, daemon=True).start()
        time.sleep(.3)
        end = time.monotonic() + .3
        while time.monotonic() < end:
            pass
        """)
