"""The main job, on the installed package. Its argument is the folder of the data."""
import subprocess
import sys
from pathlib import Path

import numpy as np

import wbary
import wbary.pot as ot

folder = Path(sys.argv[1])
assert wbary.__file__.startswith(sys.prefix)
shapes = np.load(folder / "shapes.npy")
result = wbary.barycenter(shapes, graph="ring")
assert result.converged
assert abs(result.barycenter - np.load(folder / "expected.npy")).sum() < 1e-5
assert ot.emd2([], [], [[3, 1], [2, 5]]) == 1.5

program = Path(sys.prefix, "bin/wbary")
if b"without MPI" in subprocess.check_output([program, "--version"]):
    try:
        wbary.barycenter(shapes, comm=object())
    except wbary.InputError as error:
        assert "for a build with it" in str(error)
    else:
        raise AssertionError("comm= was accepted without MPI")
