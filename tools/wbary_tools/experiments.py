"""Repeats the paper's experiments, and measures the barycenter loop's rounds and bytes."""
from __future__ import annotations

import argparse
import csv
from pathlib import Path

import matplotlib.figure

from . import pairwise_study
from .program import BUILD, FASHION, Result, run, solve, table

TOPOLOGIES = ("complete", "tree", "hypercube", "random-regular:3", "grid", "ring", "star", "path")
DIRECTED = ("random-directed:2", "directed-ring")
BLOCKS = {"Full": "--steps scaled", **{
    f"{rule} {block}": f"--steps scaled --method {method} --block {block}"
    for rule, method in (("Random", "apdrcd"), ("Greedy", "apdgcd"))
    for block in ("50%", "25%", "6.25%")}}
LINKS = {"Default": "", **{f"{bits} bits": f"--compress {bits}" for bits in (16, 8, 4)},
         **{f"{share:.0%} down": f"--link-failure {share}" for share in (.1, .5)}}


def traffic(topology: str, flags: str, out: Path) -> Result | None:
    """Sixteen Fashion-MNIST images at reg 2e-3, until the agents agree to 1e-6."""
    if topology in DIRECTED and "failure" in flags:
        return None
    result = solve(["barycenter", FASHION, "--select", ":16", "--reg", 2e-3, "--graph", topology,
                    *flags.split()], out / "last.h5", unfinished=True)
    (out / "last.h5").unlink()
    return result


def cell(result: Result | None) -> str:
    if result is None or result["status"] != "converged":
        return result["status"] if result else ""
    megabytes = result["bytes_sent"] / 1e6
    return f"{result['rounds']:,} / {megabytes:,.{1 if megabytes < 10 else 0}f}"


def network_study(out: Path) -> str:
    figure = matplotlib.figure.Figure(figsize=(11, 4.5), layout="constrained")
    report = "## Rounds / MB sent\n"
    for axes, topologies, rules, title in zip(
            figure.subplots(1, 2), (TOPOLOGIES, TOPOLOGIES + DIRECTED), (BLOCKS, LINKS),
            ("Smaller blocks: random (●), greedy (×)", "Fewer bits (●), failing links (×)")):
        rows = []
        for topology in topologies:
            results = [traffic(topology, flags, out) for flags in rules.values()]
            rows.append([topology, *map(cell, results)])
            rounds, sent = ([r[key] for r in results if r] for key in ("rounds", "bytes_sent"))
            line, = axes.loglog(rounds[:4], sent[:4], "o-", label=topology)
            axes.loglog(rounds[:1] + rounds[4:], sent[:1] + sent[4:], "x:", color=line.get_color())
        axes.set(xlabel="rounds", ylabel="bytes sent", title=title)
        axes.legend(fontsize=7)
        report += "\n" + table(["Graph", *rules], rows)
    figure.savefig(out / "network.png", dpi=90)
    return report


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
    parser.add_argument("--out", type=Path, default=BUILD / "experiments")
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
