"""POT's tests under `accelerate`. This module is also the plugin that pytest loads for that."""
from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Iterator

import pytest

from ..program import table

_RECORD = "WBARY_POT_RECORD"


@pytest.hookimpl(hookwrapper=True)  # type: ignore[misc]
def pytest_runtest_call(item: Any) -> Iterator[None]:
    import wbary.pot
    with wbary.pot.accelerate() as calls:
        outcome: Any = yield
    if outcome.excinfo and outcome.excinfo[0].__name__ == "Skipped":
        return
    with open(os.environ[_RECORD], "a") as record:
        print(json.dumps({"name": item.nodeid, "served": calls.served.total(),
                          "passed_on": calls.passed.total(), "failed": bool(outcome.excinfo),
                          "torch": "torch" in item.name or "grad" in item.name}), file=record)


def _pytest(checkout: Path, arguments: list[str], **environment: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--tb=line", "-p", "no:cacheprovider",
         "--continue-on-collection-errors", *arguments], cwd=checkout, text=True,
        capture_output=True, env=os.environ | environment).stdout


def report(checkout: Path) -> str:
    with tempfile.NamedTemporaryFile("r") as record:
        _pytest(checkout, ["-p", __name__, "test"], **{_RECORD: record.name})
        runs = [json.loads(line) for line in record]
    runs = [run for run in runs if run["served"] + run["passed_on"] > 0]
    failed = [run["name"] for run in runs if run["failed"]]
    alone = _pytest(checkout, failed) if failed else ""
    rows = []
    for backend, is_torch in (("NumPy", False), ("PyTorch", True)):
        own = [run for run in runs if run["torch"] == is_torch]
        good = [run for run in own if not run["failed"]]
        rows.append([backend, len(own), f"{len(good)} ({len(good) / max(len(own), 1):.1%})",
                     sum(run["served"] > 0 for run in own),
                     sum(run["served"] > 0 for run in good)])
    return (table(["Tests", "Reach wbary", "Pass", "Have a call served", "Of those, pass"], rows)
            + "".join(f"- {name}{' (fails without wbary too)' * (f'FAILED {name}' in alone)}\n"
                      for name in failed))
