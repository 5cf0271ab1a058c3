"""Repeats the paper's experiments, and measures the barycenter loop's rounds and bytes."""
from __future__ import annotations

import argparse
import csv
from pathlib import Path

import matplotlib.figure

from . import pairwise_study
from .program import FASHION, ROOT, run, solve, table

TOPOLOGIES = ("complete", "hypercube", "random-regular:3", "grid", "ring", "star", "path")
RULES = {"Full": ("apdgcd", "100%", "scaled"), **{
    f"{rule} {block}": (method, block, "scaled")
    for rule, method in (("Random", "apdrcd"), ("Greedy", "apdgcd"))
    for block in ("50%", "25%", "6.25%")}}


def network_study(out: Path) -> str:
    """Sixteen Fashion-MNIST images at reg 2e-3, until the agents agree to 1e-6."""
    figure = matplotlib.figure.Figure(figsize=(7, 4.5), layout="constrained")
    axes, rows = figure.subplots(), []
    for topology in TOPOLOGIES:
        results = [solve(["barycenter", FASHION, "--select", ":16", "--reg", 2e-3, "--graph",
                          topology, "--method", method, "--block", block, "--steps", steps],
                         out / "last.h5", unfinished=True)
                   for method, block, steps in RULES.values()]
        rows.append([topology, f"{results[0]['spectral_gap']:.2g}", *(
            f"{r['rounds']:,} / {r['bytes_sent'] / 1e6:,.0f}" if r["status"] == "converged"
            else r["status"] for r in results)])
        rounds, sent = ([r[key] for r in results] for key in ("rounds", "bytes_sent"))
        line, = axes.loglog(rounds[:4], sent[:4], "o-", label=topology)
        axes.loglog(rounds[:1] + rounds[4:], sent[:1] + sent[4:], "x:", color=line.get_color())
    (out / "last.h5").unlink()
    axes.set(xlabel="rounds", ylabel="bytes sent", title="Smaller blocks: random (●), greedy (×)")
    axes.legend(fontsize=8)
    figure.savefig(out / "network.png", dpi=90)
    return "## Rounds / MB sent\n\n" + table(["Graph", "Gap", *RULES], rows)


def pairwise(options: argparse.Namespace) -> str:
    stacks = {stack.stem: stack for stack in options.stack}
    for size in options.sizes:
        for share in (10, 50, 90):
            path = stacks[f"synthetic-{size}-{share}"] = options.out / f"in-{size}-{share}.npy"
            run(["generate", "synthetic", "--size", size, "--foreground", share / 100,
                 "--count", 2 * options.pairs, "-o", path])
    trials = pairwise_study.run_study(stacks, options.pairs)
    pairwise_study.draw(trials, "All data", options.out / "all.png")
    for name in stacks:
        pairwise_study.draw([trial for trial in trials if trial.data == name], name,
                            options.out / f"{name}.png")
    with open(options.out / "trials.csv", "w", newline="") as file:
        csv.writer(file).writerows([
            ["data", "eta", "pair", "method", *pairwise_study.BUDGETS, "cost_over_exact"],
            *([t.data, t.eta, t.pair, t.method, *t.distance.values(), t.costs[-1]]
              for t in trials)])
    return pairwise_study.report(trials)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/experiments", description=__doc__)
    parser.add_argument("--stack", type=Path, action="append", default=[],
                        help="also use this stack or folder of images; may be repeated")
    parser.add_argument("--sizes", type=int, nargs="*", default=[20, 30, 50],
                        help="of the synthetic images")
    parser.add_argument("--pairs", type=int, default=10)
    parser.add_argument("--only", choices=("pairwise", "network"))
    parser.add_argument("--out", type=Path, default=ROOT / "build" / "experiments")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    sections = []
    if options.only != "network":
        sections.append(pairwise(options))
    if options.only != "pairwise":
        sections.append(network_study(options.out))
    (options.out / "report.md").write_text("\n".join(sections))
    print(f"wrote report.md and plots in {options.out}")


if __name__ == "__main__":
    main()
