"""Draws time against error, for each problem and solver in a table: `curves.py table.tsv figure.svg`."""

import csv
import sys
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt

Curves = dict[str, dict[str, list[tuple[float, float]]]]


def read(path: Path) -> Curves:
    curves: Curves = defaultdict(lambda: defaultdict(list))
    for name, solver, time, error in csv.reader(path.read_text().splitlines(), delimiter="\t"):
        curves[name][solver].append((float(time), float(error)))
    return curves


def draw(curves: Curves, figure_path: Path) -> None:
    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "chebdeg"})
    rows, columns = (2, len(curves) // 2 + 1) if len(curves) > 2 else (1, len(curves) + 1)
    size = (3 * columns, 3 * rows)
    figure, axes = plt.subplots(rows, columns, figsize=size, sharex=True, sharey=True, layout="constrained")
    colours: dict[str, str] = {}
    for axis, (name, solvers) in zip(axes.flat, curves.items(), strict=False):
        for solver, points in solvers.items():
            errors, times = [max(error, 1e-16) for _, error in points], [time for time, _ in points]
            axis.loglog(errors, times, "o-", label=solver, color=colours.setdefault(solver, f"C{len(colours)}"))
        axis.set_title(name)
        axis.minorticks_off()
    axes.flat[-1].axis("off")
    lines = {line.get_label(): line for axis in axes.flat for line in axis.get_lines()}
    axes.flat[-1].legend(lines.values(), map(str, lines), loc="center")
    figure.supxlabel("true relative error, up to the ends")
    figure.supylabel("microseconds")
    figure.savefig(figure_path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    draw(read(Path(sys.argv[1])), Path(sys.argv[2]))
