"""Runs a script with wbary's solvers in the installed POT."""
from __future__ import annotations

import argparse
import os
import runpy
import sys

from ._accelerate import accelerate


def main() -> None:
    parser = argparse.ArgumentParser("python -m wbary.pot", description=__doc__, allow_abbrev=False)
    parser.add_argument("--report", action="store_true",
                        help="at the end, count the calls that were served and passed on to POT")
    parser.add_argument("-m", dest="module", action="store_true", help="SCRIPT names a module")
    parser.add_argument("script", metavar="SCRIPT")
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="the script's own")
    given = parser.parse_args()
    if not given.module and not os.path.exists(given.script):
        parser.error(f"{given.script}: there is no such file")
    # The script's own are taken as they came, since argparse would drop a "--" among them.
    sys.argv = sys.argv[next(k for k in range(1, len(sys.argv)) if sys.argv[k] == given.script):]
    if not given.module:
        sys.path[0] = os.path.dirname(os.path.realpath(given.script))
    try:
        acceleration = accelerate()
    except ImportError as error:
        parser.exit(2, f"{parser.prog}: {error}\n")
    try:
        if given.module:
            runpy.run_module(given.script, run_name="__main__", alter_sys=True)
        else:
            runpy.run_path(given.script, run_name="__main__")
    finally:
        if given.report:
            print(acceleration.report(), file=sys.stderr)


if __name__ == "__main__":
    main()
