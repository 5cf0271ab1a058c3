"""The ways into wbary. Each gives a result's attributes and datasets by name."""
from __future__ import annotations

import importlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from ..program import BINARY, ROOT, Result, command, read
from .problem import Problem, Refused, Wrong, require

sys.path.insert(0, str(BINARY.parent / "python"))
wbary: Any = importlib.import_module("wbary")

LAUNCH_SECONDS = 100


def inputs_of(problem: Problem) -> list[Any]:
    if problem.clouds is None:
        return problem.measures
    return [np.c_[cloud, mass] for cloud, mass in zip(problem.clouds, problem.measures)]


def keywords_of(problem: Problem) -> dict[str, Any]:
    """The problem's own, and those that store the evidence for its claims."""
    keywords = dict(problem.options)
    keywords["cost"] = problem.metric if problem.matrix is None else problem.matrix
    if problem.support is not None:
        keywords["support"] = problem.support
    if problem.clouds is not None:
        keywords.update(points=True, mass_column=problem.clouds[0].shape[1])
    if problem.command == "transport":
        keywords["save"] = "plan"
    elif problem.command == "barycenter" and not is_free(problem) and "colour" not in keywords:
        keywords["save"] = "duals"
    return keywords


def is_free(problem: Problem) -> bool:
    return "free_support" in problem.options or (
        problem.command == "barycenter" and problem.clouds is not None and problem.support is None
        and problem.clouds[0].shape[1] > 3)


def _is_overdue(progress: Any) -> bool:
    """A solve that still takes rounds does not hang, but counts as unconverged after so long."""
    return bool(progress.seconds > 30)


def call(problem: Problem, comm: Any = None) -> Result:
    inputs, keywords = inputs_of(problem), keywords_of(problem)
    try:
        if problem.command == "transport":
            result = wbary.transport(*inputs, quiet=True, **keywords)
        else:
            if comm is not None:
                inputs = inputs[len(inputs) * comm.rank // comm.size:
                                len(inputs) * (comm.rank + 1) // comm.size]
            # Ranks that outnumber the cores are slow for reasons of their own.
            result = getattr(wbary, problem.command)(
                inputs, comm=comm, quiet=True, callback=_is_overdue if comm is None else None,
                **keywords)
    except wbary.InputError as error:
        raise Refused(str(error)) from None
    return result.attrs | {path[1:]: result[path] for path in result.keys()}


def launch(line: Sequence[str], folder: Path) -> subprocess.CompletedProcess[str]:
    """Each launch has its own session directory, since an mpirun that ends removes a shared one."""
    with (tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as session,
          subprocess.Popen(line, cwd=folder, text=True, stdin=subprocess.DEVNULL,
                           env=os.environ | {"OMPI_MCA_orte_tmpdir_base": session,
                                             "PRTE_MCA_prte_tmpdir_base": session},
                           stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process):
        try:
            out, err = process.communicate(timeout=LAUNCH_SECONDS)
        except subprocess.TimeoutExpired:
            process.terminate()
            raise Wrong("no run hangs", " ".join(line)) from None
    return subprocess.CompletedProcess(line, process.returncode, out, err)


def arguments_of(problem: Problem, folder: Path) -> list[str]:
    def saved(name: str, values: Any) -> str:
        np.save(folder / name, values)
        return f"{name}.npy"

    inputs = inputs_of(problem)
    lone = len(inputs) == 1 and problem.clouds is None
    arguments = [saved(str(k), [each] if lone else each) for k, each in enumerate(inputs)]
    for keyword, value in keywords_of(problem).items():
        arguments.append("--" + keyword.replace("_", "-"))
        if isinstance(value, np.ndarray):
            arguments.append(saved(keyword, value))
        elif isinstance(value, list):
            arguments.append(",".join(map(repr, value)))
        elif value is not True or keyword == "periodic":
            arguments.append("all" if value is True else str(value))
    return [problem.command, *arguments, "--quiet", "-o", "out.h5"]


def run_program(problem: Problem, folder: Path) -> Result:
    done = launch(command(arguments_of(problem, folder), problem.ranks * (problem.ranks > 1)),
                  folder)
    if done.returncode == 2:
        require(done.stderr.count("wbary: error:") == 1 and not (folder / "out.h5").exists(),
                "a refusal is one message and no file", stderr=done.stderr)
        raise Refused(done.stderr)
    require(done.returncode in (0, 3), "the program ends in order", stderr=done.stderr)
    result = read(folder / "out.h5")
    require((done.returncode == 0) == (result["status"] == "converged"),
            "the exit code tells the status")
    require(all(line in done.stderr for line in result["warnings"].splitlines()),
            "every stored warning is printed")
    about = json.loads(launch(command(["inspect", "out.h5", "--json"]), folder).stdout)
    require(all(about.get(key) == result.get(key) for key in ("status", "reg", "rounds")),
            "inspect shows what is stored")
    return result


def run_mpi4py(problem: Problem, folder: Path) -> Result:
    done = launch(["mpirun", "-n", str(problem.ranks), "-x", f"PYTHONPATH={ROOT / 'tools'}",
                   sys.executable, "-B", "-W", "ignore", "-m", __name__, problem.to_json()], folder)
    require(done.returncode == 0, "the ranks end in order", stderr=done.stderr)
    outcome = pickle.loads((folder / "outcome").read_bytes())
    if isinstance(outcome, Refused):
        raise outcome
    return outcome


def solve(problem: Problem) -> Result:
    if problem.entry == "python":
        return call(problem)
    with tempfile.TemporaryDirectory() as folder:
        return (run_mpi4py if problem.entry == "mpi4py" else run_program)(problem, Path(folder))


def _be_a_rank(text: str) -> None:
    comm = importlib.import_module("mpi4py.MPI").COMM_WORLD
    try:
        outcome: object = call(Problem.from_json(text), comm)
    except Refused as refusal:
        outcome = refusal
    if comm.rank == comm.size - 1:
        Path("outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _be_a_rank(sys.argv[1])
