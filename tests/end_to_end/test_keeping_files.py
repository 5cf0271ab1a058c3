"""No command loses a file: what may be replaced, and how a run's files appear together."""
import os
import resource
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import h5py
import numpy as np
import pytest
import wbary
from PIL import Image


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def raw(stack):
    """Data that wbary did not write, beside in.npy."""
    Path("pics").mkdir()
    for k, image in enumerate(stack):
        Image.fromarray(image).save(f"pics/{k}.png")
    with h5py.File("scan.h5", "w") as file:
        file["data"] = stack[0]
    Path("notes.csv").write_text("mine\n")
    Path("old").mkdir()
    shutil.copy("pics/1.png", "old/1.png")


@pytest.mark.parametrize("line", [
    "barycenter -o scan.h5 in.npy", "transport pics/1.png pics/2.png -o scan.h5",
    "distances in.npy -o scan.h5", "kmeans in.npy --clusters 2 -o a.h5 --export notes.csv",
    "barycenter -o a.h5 --preview pics/0.png pics/1.png pics/2.png",
    "barycenter in.npy -o a.h5 --checkpoint scan.h5 --checkpoint-every 0",
    "align pics/1.png pics/2.png -o a.h5 --export old/", "generate shapes -o scan.h5",
    "generate shapes -o in.npy"])
def test_a_file_that_wbary_did_not_write_is_replaced_only_when_that_is_asked(app, raw, line):
    before = contents()
    done = app.call(line)
    assert done.returncode == 2 and "--overwrite" in done.stderr and contents() == before
    assert app.call(line + " --overwrite").returncode == 0
    assert sum(contents()[path] != content for path, content in before.items()) == 1


def test_an_input_is_never_replaced(app, raw):
    before = contents()
    app.refuses("barycenter pics -o a.h5 --preview pics/0.png --overwrite", "this input")
    assert contents() == before


def test_a_rerun_replaces_its_own_files_even_after_a_move(app, stack):
    Path("run").mkdir()
    line = "barycenter in.npy -o {0}/a.h5 --export {0}/a.csv --preview {0}/a.png"
    assert app.call(line.format("run")).returncode == 0
    os.rename("run", "moved")
    assert app.call(line.format("moved") + " --weights 1,0,0,2").returncode == 0
    assert np.allclose(np.loadtxt("moved/a.csv", delimiter=","),
                       app.read("moved/a.h5")["barycenter"])
    app.refuses("barycenter in.npy -o moved/b.h5 --export moved/a.csv", "--overwrite")
    assert all(app.call("generate shapes --size 8 -o shapes/").returncode == 0 for _ in range(2))


@pytest.mark.parametrize("inputs", ["pics", "pics/0.png pics/1.png"])
def test_a_result_is_never_drawn_over_its_inputs(app, raw, inputs, tmp_path_factory, monkeypatch):
    app.solve(f"barycenter {inputs} --weights " + ("1,0,1,1" if inputs == "pics" else "1,1"))
    with pytest.raises(wbary.InputError, match="this input"):
        wbary.load("out.h5").export("pics/1.png")
    copy = shutil.copytree(".", tmp_path_factory.mktemp("copy") / "all")
    for folder in (".", copy):
        monkeypatch.chdir(folder)
        before = contents()
        for flags in ("--export pics/1.png", "--preview pics/1.png --overwrite"):
            done = app.call(f"inspect out.h5 {flags}")
            assert done.returncode == 2 and "this input" in done.stderr and contents() == before


def test_python_keeps_the_same_rules(raw, stack):
    before = contents()
    result = wbary.barycenter(stack)
    for replace in (lambda **more: wbary.barycenter(stack, export="notes.csv", **more),
                    lambda **more: result.save("scan.h5", **more)):
        with pytest.raises(wbary.InputError, match="`overwrite`"):
            replace()
    assert contents() == before
    result.save("scan.h5", overwrite=True)
    assert wbary.load("scan.h5").cost == result.cost


def test_an_interrupted_run_writes_beside_the_finished_one(stack):
    files = {"output": "a.h5", "export": "a.nii.gz"}
    wbary.barycenter(stack, **files)
    os.chmod("a.h5", 0o600)
    before = contents()
    for tag in ("interrupted", "interrupted-2"):
        with pytest.warns(wbary.ConvergenceWarning) as warned:
            wbary.barycenter(stack, reg=1e-3, callback=lambda now: True, overwrite=True, **files)
        assert f"a.{tag}.h5" in str(warned[-1].message) and Path(f"a.{tag}.nii.gz").exists()
        assert wbary.load(f"a.{tag}.h5").status == "interrupted"
        assert os.stat(f"a.{tag}.h5").st_mode & 0o777 == 0o600
    assert contents().items() >= before.items()


def test_a_failed_export_leaves_every_earlier_file(app):
    np.save("in.npy", np.random.RandomState(0).rand(2, 200, 200))
    line = "barycenter in.npy -o a.h5 --preview a.png --export a.csv"
    assert app.call(line).returncode == 0
    before = contents()
    room = len(before[Path("a.h5")]) + 50000
    assert room < len(before[Path("a.csv")])
    done = app.call(line + " --weights 1,3",
                    preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert done.returncode == 1 and "a.csv" in done.stderr and contents() == before


def test_replaced_files_keep_their_permissions(app, stack):
    line = "barycenter in.npy -o a.h5 --export a.csv --checkpoint a.state --checkpoint-every 0"
    assert app.call(line).returncode == 0
    modes = {"a.h5": 0o600, "a.csv": 0o640, "a.state": 0o664}
    for name, mode in modes.items():
        os.chmod(name, mode)
    assert app.call(line).returncode == 0
    assert {name: os.stat(name).st_mode & 0o777 for name in modes} == modes


def test_threads_that_save_to_one_name_leave_one_whole_result(stack):
    results = [wbary.barycenter(stack[k:k + 2]) for k in range(3)]
    failures = []

    def save(result):
        try:
            for _ in range(30):
                result.save("a.h5")
                assert wbary.load("a.h5").cost in [each.cost for each in results]
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=save, args=[each]) for each in results]
    for act in (threading.Thread.start, threading.Thread.join):
        list(map(act, threads))
    assert not failures and sorted(os.listdir()) == ["a.h5", "in.npy"]


def test_a_child_forked_while_a_thread_reads_can_read(stack):
    wbary.barycenter(stack).save("a.h5")
    script = """if True:
        import os, signal, threading, wbary
        def read():
            while True:
                wbary.load("a.h5")
        threading.Thread(target=read, daemon=True).start()
        for _ in range(30):
            if os.fork() == 0:
                signal.alarm(20)
                wbary.load("a.h5")
                os._exit(0)
            if os.wait()[1] != 0:
                os._exit(1)
        os._exit(0)"""
    assert subprocess.run([sys.executable, "-c", script], timeout=300).returncode == 0
