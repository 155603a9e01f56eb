"""Computes the answers in the tests' reference.txt files without the library, and compares them with those stored.

    python3 tests/reference/generate.py [--write] [case ...]

A case's `x`, `times` and scales are read from its file. Its other columns are computed, and `--write` stores them.
It needs mpmath and scipy.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from mpmath import mp

import eigenvalues
import exact_in_time
import finite_volumes
import linear
import long_runs
import method_of_lines
import nonlinear
import steady_systems
from table import INPUTS, Columns, read_table, write_table

TESTS = Path(__file__).resolve().parents[1]

# Each group of cases, and the accuracy of its method.
GROUPS = [
    (linear.CASES, 1e-15),
    (nonlinear.EXACT, 1e-15),
    (nonlinear.COLLOCATED, 1e-11),
    (eigenvalues.EXACT, 1e-15),
    (eigenvalues.GALERKIN, 1e-12),
    (exact_in_time.CASES, 1e-12),
    (method_of_lines.CASES, 1e-11),
    (steady_systems.CASES, 1e-12),
    (long_runs.CASES, 1e-9),
    (finite_volumes.FINE, 1e-7),
    (finite_volumes.COARSE, 5e-5),
    (finite_volumes.COARSEST, 1e-3),
]


def difference(name: str, found: list[float], stored: Columns) -> float:
    """Relative to each component's scale or the column's largest magnitude, or to each eigenvalue and scalar."""
    expected = np.array(stored.get(name, []))
    if len(found) != len(expected):
        return np.inf
    if name == "u" and "scale" in stored:
        size = np.resize(np.repeat(stored["scale"], len(stored["x"])), len(found))
    else:
        size = np.abs(expected).max() if name in ("u", "flux") else np.abs(expected)
    return float(np.max(np.abs(found - expected) / size))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--write", action="store_true", help="store the computed columns")
    parser.add_argument("cases", nargs="*", help="the cases to compute, if not all")
    arguments = parser.parse_args()

    tables = {path: read_table(path) for path in sorted(TESTS.glob("*/reference.txt"))}
    stored = {name: columns for table in tables.values() for name, columns in table.items()}
    methods = {name: (method, accuracy) for cases, accuracy in GROUPS for name, method in cases.items()}
    if unmatched := (stored.keys() ^ methods.keys()) | (set(arguments.cases) - stored.keys()):
        parser.error(f"these cases lack a method or a line in reference.txt: {', '.join(sorted(unmatched))}")

    mp.dps = 40
    failures = 0
    for name in arguments.cases or stored:
        (method, accuracy), columns = methods[name], stored[name]
        inputs = {key: columns[key] for key in INPUTS if key in columns}
        found = {key: [float(value) for value in values] for key, values in method(inputs).items()}
        worst = np.max([difference(key, found.get(key, []), columns) for key in (found | columns).keys() - INPUTS])
        agrees = worst <= accuracy
        failures += not agrees
        print(f"{name:32} {worst:8.1e}" + ("" if agrees else f"  differs by more than {accuracy:g}"), flush=True)
        columns.update(found)
    if arguments.write:
        for path, table in tables.items():
            write_table(path, table)
    return int(failures > 0 and not arguments.write)


if __name__ == "__main__":
    sys.exit(main())
