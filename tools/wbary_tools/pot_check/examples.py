"""POT's examples, plain and under `accelerate`. Each runs in a process of its own, which times the
script, and the calls that wbary stands in for."""
from __future__ import annotations

import functools
import json
import runpy
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Optional

from ..program import table

FOLDERS = ("", "barycenters", "unbalanced-partial")
REPEATS = 2


def _run_here(script: str, accelerated: bool, record: str) -> None:
    import ot.plot  # Some examples count on the gallery's earlier ones to have imported it.
    import wbary.pot
    from wbary.pot import _accelerate, _adapters
    spent = [0.0, 0]

    def timed(function: Any) -> Any:
        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            began = time.perf_counter()
            spent[1] += 1
            try:
                return function(*args, **kwargs)
            finally:
                spent[1] -= 1
                spent[0] += 0 if spent[1] else time.perf_counter() - began
        return call

    began = time.perf_counter()
    calls = wbary.pot.accelerate() if accelerated else wbary.pot.Acceleration()
    solvers = [getattr(getattr(ot, module, None), name, None)
               for module, name in (path.split(".") for path in _adapters.ADAPTERS)]
    _accelerate.replace({each: timed(each) for each in solvers if each is not None})
    runpy.run_path(script, run_name="__main__")
    Path(record).write_text(json.dumps(
        [time.perf_counter() - began, spent[0], calls.served.total(), calls.passed.total()]))


def _run(script: Path, accelerated: bool) -> Optional[list[float]]:
    with tempfile.NamedTemporaryFile("r") as record:
        done = subprocess.run([sys.executable, "-m", __name__, script, str(int(accelerated)),
                               record.name], cwd=script.parent, capture_output=True)
        return json.load(record) if done.returncode == 0 else None


def report(checkout: Path) -> str:
    rows = []
    for script in (script for folder in FOLDERS
                   for script in sorted((checkout / "examples" / folder).glob("plot_*.py"))):
        runs = [_run(script, True)]
        if runs[0] is None:
            rows.append([script.stem, "fails" + " without wbary too" * (not _run(script, False))])
        elif runs[0][2] + runs[0][3] == 0:
            rows.append([script.stem, "calls none of these solvers"])
        else:
            runs += [_run(script, count % 2 == 0) for count in range(1, 2 * REPEATS)]
            ours, theirs = ([min(figures) for figures in zip(*filter(None, side))]
                            for side in (runs[::2], runs[1::2]))
            rows.append([script.stem, f"{theirs[0]:.2f} s, {ours[0]:.2f} s",
                         f"{1e3 * theirs[1]:.1f} ms, {1e3 * ours[1]:.1f} ms",
                         f"{theirs[1] / ours[1]:.1f}×", f"{ours[2]}, {ours[3]}"])
    return table(["Example", "Script: POT, wbary", "In the solvers", "Ratio", "Served, passed on"],
                 rows)


if __name__ == "__main__":
    _run_here(sys.argv[1], sys.argv[2] == "1", sys.argv[3])
