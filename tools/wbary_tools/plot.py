"""Draws a barycenter's inputs, the barycenter, the graph and the convergence on one sheet."""
from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.figure
import networkx as nx
import numpy as np

from .program import BINARY, Array, Result, read

MOST_INPUTS = 9
MOST_NODES = 400


def read_inputs(path: Path, count: int) -> dict[int, Result]:
    """The first measures of the job, as wbary reads them; none if the files are gone."""
    program = str(BINARY) if BINARY.exists() else shutil.which("wbary")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "inputs.h5"
        if program is None or subprocess.run(
                [program, "inspect", path, "--inputs-to", copy, "--count", str(count)],
                stdout=subprocess.DEVNULL).returncode != 0:
            return {}
        stored = read(copy)
    return {k: {"mass": stored[f"{k}/mass"], "points": stored.get(f"{k}/points")}
            for k in range(count) if f"{k}/mass" in stored}


def draw_measure(axes: Any, mass: Array, points: Array, coordinates: list[Array]) -> None:
    """Points or cells. More than two axes are summed onto the last two."""
    if points is not None and points.shape[1] > 1:
        order = np.argsort(mass.ravel())
        axes.scatter(*points[order, :2].T, c=mass.ravel()[order], cmap="inferno_r", vmin=0,
                     s=min(30, 3000 / len(order)))
        return
    coordinates = [axis for axis in coordinates if len(axis) > 1]
    mass = np.atleast_1d(mass.squeeze())
    if points is not None or mass.ndim == 1:
        x = points[:, 0] if points is not None else (coordinates or [np.arange(mass.size)])[0]
        order = np.argsort(x)
        axes.fill_between(x[order], mass.ravel()[order], alpha=.7)
        return
    down, across = coordinates[-2:] or map(np.arange, mass.shape[-2:])
    axes.pcolormesh(across, down, mass.sum(tuple(range(mass.ndim - 2))), cmap="inferno")
    axes.set_aspect("equal")
    axes.invert_yaxis()


def draw_measures(left: Any, right: Any, path: Path, result: Result) -> None:
    barycenter, support = result["barycenter"], result.get("support")
    coordinates = [result[name] for name in sorted(result) if name.startswith("axes/")]
    inputs = read_inputs(path, min(MOST_INPUTS, len(result["weights"])))
    clouds = "\npoints = true" in result["config"] or any(
        measure["points"] is not None for measure in inputs.values())
    axes = right.subplots()
    if clouds and support is None and barycenter.ndim > 1:  # Like the clouds: x across, y up.
        axes.pcolormesh(*coordinates[:2], barycenter.sum(tuple(range(2, barycenter.ndim))).T,
                        cmap="inferno")
    else:
        draw_measure(axes, barycenter, support, coordinates)
    right.suptitle("Barycenter" + ", projected" * (barycenter.ndim > 2))

    left.suptitle(f"Inputs ({len(inputs)} of {len(result['weights'])})" if inputs
                  else "The inputs are not on this machine")
    side = int(np.ceil(np.sqrt(len(inputs))))
    for place, (k, measure) in enumerate(inputs.items(), 1):
        panel = left.add_subplot(side, side, place)
        shared = support is not None and measure["mass"].size == len(support)
        points = measure["points"] if clouds else support if shared else None
        draw_measure(panel, measure["mass"], points,
                     coordinates if measure["mass"].shape == barycenter.shape else [])
        if clouds and barycenter.ndim > 1:
            panel.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        panel.set(xticks=[], yticks=[])
        panel.set_title(Path(result["agents/names"][k].decode()).name[-24:], fontsize=8)


def draw_graph(axes: Any, result: Result) -> None:
    edges, ranks = result["graph/edges"], result["agents/rank"]
    agents = np.flatnonzero(ranks >= 0)
    axes.set_title(f"{len(agents)} agents, {len(edges)} edges, "
                   f"spectral gap {result['spectral_gap']:.2g}")
    if len(agents) > MOST_NODES:
        degrees = np.bincount(np.bincount(edges.ravel())[agents])
        axes.bar(np.arange(len(degrees)), degrees)
        axes.set(xlabel="neighbours", ylabel="agents")
        return
    graph = nx.Graph()
    graph.add_nodes_from(agents.tolist())
    graph.add_edges_from(edges.tolist())
    few = len(agents) <= 32
    nx.draw(graph, nx.kamada_kawai_layout(graph), axes, with_labels=few, edge_color="#bbb",
            node_color=ranks[agents] % 12, cmap=matplotlib.colormaps["Set3"], vmin=0, vmax=12,
            node_size=(300 if few else 30) * len(agents) * result["weights"][agents])


def draw_convergence(axes: Any, result: Result) -> None:
    for reg in dict.fromkeys(result["history/reg"]):
        stage = result["history/reg"] == reg
        axes.semilogy(result["history/round"][stage],
                      np.maximum(result["history/disagreement"][stage], 1e-17), "o-", markersize=3,
                      label=f"reg {reg:.3g}")
    axes.set(xlabel="round", ylabel="disagreement (L1)", title="Convergence")
    axes.grid(alpha=.3)
    axes.legend(fontsize=8)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/plot", description=__doc__)
    parser.add_argument("result", type=Path)
    parser.add_argument("-o", "--output", type=Path, help="default: RESULT-sheet.png")
    options = parser.parse_args()
    try:
        result = read(options.result)
        if "for_each" in result:
            parser.error("it draws a single solve; for slices use wbary inspect --preview")
    except OSError as error:
        sys.exit(f"{options.result}: cannot read it: {error}")
    if result.get("command") != "barycenter":
        sys.exit(f"{options.result}: it is not a result of wbary barycenter")

    figure = matplotlib.figure.Figure(figsize=(10, 9), layout="constrained")
    status = "converged" if result["status"] == "converged" else (
        f"NOT CONVERGED ({result['status']})")
    figure.suptitle(f"{options.result.name}: {status} after {result['rounds']} rounds; the optimum "
                    f"lies in [{result['cost_lower_bound']:.5g}, {result['cost']:.5g}]\n")
    panels = figure.subfigures(2, 2, height_ratios=(5, 4))
    draw_measures(panels[0, 0], panels[0, 1], options.result, result)
    draw_graph(panels[1, 0].subplots(), result)
    draw_convergence(panels[1, 1].subplots(), result)
    output = options.output or options.result.with_name(f"{options.result.stem}-sheet.png")
    figure.savefig(output, dpi=90)
    print(f"wrote {output}")


if __name__ == "__main__":
    main()
