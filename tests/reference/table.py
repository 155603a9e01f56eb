"""A reference.txt: comments, and then lines that hold a case, a column and its numbers."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

Columns = dict[str, list[float]]
# Computes a case's answers from its inputs.
Method = Callable[[Columns], Mapping[str, Iterable[Any]]]

INPUTS = ("x", "times", "scale", "z-scale")


def read_table(path: Path) -> dict[str, Columns]:
    table: dict[str, Columns] = {}
    for line in path.read_text().splitlines():
        if not line.startswith("#"):
            case, column, *numbers = line.split()
            table.setdefault(case, {})[column] = list(map(float, numbers))
    return table


def write_table(path: Path, table: dict[str, Columns]) -> None:
    lines = [line for line in path.read_text().splitlines() if line.startswith("#")]
    for case, columns in table.items():
        lines += [" ".join([case, column, *map(repr, numbers)]) for column, numbers in columns.items()]
    path.write_text("\n".join(lines) + "\n")
