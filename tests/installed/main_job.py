"""The main job, on the installed package. Its arguments are a folder, and 1 to use mpi4py."""
import subprocess
import sys
from pathlib import Path

import numpy as np

import wbary
import wbary.pot as ot

folder, shared = Path(sys.argv[1]), sys.argv[2] == "1"
assert wbary.__file__.startswith(sys.prefix)
shapes, options = np.load(folder / "shapes.npy"), {}
if shared:
    from mpi4py import MPI
    options["comm"] = MPI.COMM_WORLD
    shapes = np.array_split(shapes, MPI.COMM_WORLD.size)[MPI.COMM_WORLD.rank]
result = wbary.barycenter(shapes, graph="ring", **options)
assert result.converged and result.attrs["ranks"] == (2 if shared else 1)
assert abs(result.barycenter - np.load(folder / "expected.npy")).sum() < 1e-5
assert ot.emd2([], [], [[3, 1], [2, 5]]) == 1.5

program = Path(sys.prefix, "bin/wbary")
if not shared and b"without MPI" in subprocess.check_output([program, "--version"]):
    try:
        wbary.barycenter(shapes, comm=object())
    except wbary.InputError as error:
        assert "for a build with it" in str(error)
    else:
        raise AssertionError("comm= was accepted without MPI")
