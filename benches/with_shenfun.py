"""Times shenfun on the square, and adds its points to the C benchmark's table: `with_shenfun.py table.tsv`."""

import sys
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shenfun as sf

TARGET = 1e-9
# The C benchmark's rows for chebdeg are at 1e-3, 1e-5, and so on.
ROW_AT_TARGET = 3


def solve(modes: int, family: str, solver: str) -> Any:
    line = sf.FunctionSpace(modes, family, bc=(0, 0))
    space = sf.TensorProductSpace(sf.comm, (line, sf.FunctionSpace(modes, family, bc=(0, 0))))
    u, v = sf.TrialFunction(space), sf.TestFunction(space)
    x, y = space.local_mesh(True)
    sx, cx, sy, cy = np.sin(np.pi * x), np.cos(np.pi * x), np.sin(np.pi * y), np.cos(np.pi * y)
    f = ((2 * np.pi**2 - x * x - y * y) * sx * sy - 2 * np.pi * (x * sx * cy + y * sy * cx)) * np.exp(x * y)
    load = sf.inner(v, sf.Array(space, buffer=-f))
    return getattr(sf.la, solver)(sf.inner(v, sf.div(sf.grad(u))))(load, sf.Function(space))


def error(found: Any) -> float:
    x, y = found.function_space().local_mesh(True)
    exact = np.sin(np.pi * x) * np.sin(np.pi * y) * np.exp(x * y)
    return float(np.max(np.abs(found.backward() - exact)) / np.max(np.abs(exact)))


def main(table: Path) -> None:
    own = [float(line.split("\t")[2]) for line in table.read_text().splitlines() if "\tchebdeg\t" in line]
    runs = []
    for modes in (8, 12, 16, 18, 20, 24):
        jobs = [partial(solve, modes, family, "SolverGeneric2ND") for family in ("legendre", "chebyshev")]
        time, job = min((1e6 * min(timeit.repeat(job, number=1, repeat=7)), k) for k, job in enumerate(jobs))
        runs.append((time, error(jobs[job]()), f"{modes} {jobs[job].args[1]} modes"))
    with table.open("a") as out:
        out.writelines(f"smooth-square\tshenfun\t{time}\t{miss}\n" for time, miss, _ in runs)
    time, _, settings = min(run for run in runs if run[1] <= TARGET)
    print(f"| shenfun | {settings} | {time:.0f} | {time / own[ROW_AT_TARGET]:.1f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
