"""Runs POT's own tests and examples on wbary's solvers, and races the gradients."""
from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path

from ..program import BINARY
from . import examples, gradients, tests

PARTS = {"tests": tests.report, "examples": examples.report, "gradients": gradients.report}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/pot-check", description=__doc__)
    parser.add_argument("checkout", type=Path, help="of POT, with its extensions built in place")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    options = parser.parse_args()
    checkout = options.checkout.resolve()
    if not (checkout / "ot" / "__init__.py").exists():
        parser.error(f"{checkout} is no checkout of POT")
    paths = [str(BINARY.parent / "python"), str(checkout)]
    sys.path[:0] = paths
    os.environ.update(PYTHONPATH=os.pathsep.join([*paths, os.environ["PYTHONPATH"]]),
                      MPLBACKEND="Agg")
    for part in options.only:
        print(PARTS[part](checkout), flush=True)


if __name__ == "__main__":
    main()
