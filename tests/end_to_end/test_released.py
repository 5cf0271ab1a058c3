"""The released manual's examples still run, and its flags keep their answers."""
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from conftest import ROOT
from manual import run_examples

RELEASED = ROOT / "tests/released"
LINES = [line for line in (RELEASED / "command_lines.txt").read_text().splitlines()
         if not line.startswith("#")]


@pytest.mark.parametrize("page", sorted(RELEASED.glob("*.*.txt")), ids=lambda path: path.stem)
def test_the_examples_run(app, page):
    run_examples(page.read_text(), shell=".sh" in page.suffixes)


def outcome(app, line):
    """What a script could rely on."""
    written = re.findall(r"(?:-o|--output|--export|--preview|--inputs-to) (\S+[^/ ])(?: |$)", line)
    for name in written:
        Path(name).unlink(missing_ok=True)
    found = {"exit": app.call(line).returncode,
             "files": [name for name in written if Path(name).exists()]}
    if found["files"] and line.split()[0] in ("barycenter", "transport", "distances"):
        result = app.read(line.split()[-1])
        found["fields"] = {name: np.ndim(value) for name, value in result.items()}
        for name in ("status", "cost", "cost_lower_bound", "barycenter", "distances"):
            if name in result:
                found[name] = np.asarray(result[name]).tolist()
    return found


def test_each_line_does_what_it_did(app):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    answers = json.loads((RELEASED / "answers.json").read_text())
    assert list(answers) == LINES
    for line, then in answers.items():
        now = outcome(app, line)
        for key in ("exit", "files", "status"):
            assert now.get(key) == then.get(key), line
        assert now.get("fields", {}).items() >= then.get("fields", {}).items(), line
        if "cost" in then:
            assert now["cost_lower_bound"] <= then["cost"] + 1e-12, line
            assert now["cost"] >= then["cost_lower_bound"] - 1e-12, line
        # A default may become more accurate, but explicit settings keep their answer.
        if then["exit"] == 0 and re.search("--reg|--config|exact", line):
            allowed = 1e-3 if "--tol 1e-4" in line else 1e-5
            for key in then.keys() & {"cost", "barycenter", "distances"}:
                assert np.abs(np.subtract(now[key], then[key])).sum() <= allowed, (line, key)
