"""Runs the examples of a manual, on any system."""
import gzip
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import skimage.data
from sklearn.datasets import load_digits

from conftest import BINARY, ROOT


def without_debians_paths(text):
    """scikit-learn's digits stand in for Fashion-MNIST, in its format."""
    digits = load_digits().images.astype("u1")
    clothes = Path("digits-idx3-ubyte.gz").resolve()
    clothes.write_bytes(gzip.compress(np.array([0x803, *digits.shape], ">u4").tobytes()
                                      + digits.tobytes()))
    return (re.sub(r"/usr/share/datasets/[\w./-]+", str(clothes), text)
            .replace("/usr/lib/python3/dist-packages/skimage/data", skimage.data.__path__[0])
            .replace("/usr/bin/python3", sys.executable))


def run_examples(text, shell):
    Path("configs").symlink_to(ROOT / "configs")
    Path("build").mkdir()
    Path("build/wbary").symlink_to(BINARY)
    interpreter = ["bash", "-e"] if shell else [sys.executable, "-B"]
    done = subprocess.run([*interpreter, "-c", without_debians_paths(text)],
                          capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
