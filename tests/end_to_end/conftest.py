import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("WBARY", str(ROOT / "build" / "wbary"))
sys.path.insert(0, str(Path(BINARY).parent / "python"))
os.environ["PYTHONPATH"] = sys.path[0]
os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                  OMPI_MCA_rmaps_base_oversubscribe="1", OMPI_MCA_mpi_yield_when_idle="1",
                  OMPI_MCA_odls_base_sigkill_timeout="0",
                  PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe")


class Program:
    """wbary, run in the current folder. A line of arguments is split at its spaces."""

    def command(self, line, ranks=0):
        return (["mpirun", "-n", str(ranks)] if ranks else []) + [BINARY, *line.split()]

    def call(self, line, ranks=0, **options):
        return subprocess.run(self.command(line, ranks), capture_output=True, text=True,
                              stdin=subprocess.DEVNULL, timeout=600, **options)

    def solve(self, line, ranks=0, status=0):
        done = self.call(line + " -o out.h5", ranks)
        assert done.returncode == status, done.stderr
        return self.read("out.h5") | {"stdout": done.stdout, "stderr": done.stderr}

    def refuses(self, line, *words, ranks=0):
        done = self.call(line + ("" if " -o " in line else " -o refused.h5"), ranks)
        assert done.returncode == 2, done.stderr
        assert done.stderr.count("wbary: error:") == 1
        for word in words:
            assert word in done.stderr
        assert not list(Path().glob("*refused*"))

    def seen(self, line):
        """The measures as wbary reads them, each of mass 1."""
        self.solve(f"barycenter {line}")
        done = self.call("inspect out.h5 --inputs-to seen.h5")
        assert done.returncode == 0, done.stderr
        with h5py.File("seen.h5", "r") as file:
            return np.array([file[number]["mass"][()] for number in sorted(file, key=int)])

    def sees(self, line, *measures):
        found = self.seen(line)
        assert found.shape == np.shape(measures)
        for one, expected in zip(found, np.array(measures, float)):
            assert np.allclose(one, expected / expected.sum(), 1e-9, 1e-15)

    @staticmethod
    def read(path):
        with h5py.File(path, "r") as file:
            result = dict(file.attrs)
            file.visititems(lambda name, node: result.update({name: node[()]})
                            if isinstance(node, h5py.Dataset) else None)
        return result


@pytest.fixture(scope="session", autouse=True)
def own_session_directory(tmp_path_factory):
    """An mpirun that ends removes the shared one, even as another test's mpirun starts in it."""
    folder = str(tmp_path_factory.mktemp("mpi"))
    os.environ.update(OMPI_MCA_orte_tmpdir_base=folder, PRTE_MCA_prte_tmpdir_base=folder)


@pytest.fixture
def app(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Program()


@pytest.fixture
def stack(app):
    """Four measures on a 5×7 grid, with empty bins, also saved as in.npy."""
    values = np.random.RandomState(0).randint(-60, 120, (4, 5, 7)).clip(0).astype("u1")
    np.save("in.npy", values)
    return values
