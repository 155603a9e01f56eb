"""Writes the Fortran and Julia declarations from include/chebdeg.h and calls.toml. Run `python3 bindings/generate`."""

from pathlib import Path

import fixed_form
import fortran
import julia
from annotations import read_annotations
from header import read_header

BINDINGS = Path(__file__).resolve().parents[1]


def fill(path: Path, regions: dict[str, list[str]]) -> None:
    """Replaces the lines between each region's two markers, at the markers' indentation."""
    lines = path.read_text().splitlines()
    for name, content in regions.items():
        stripped = [line.strip() for line in lines]
        begin, end = (stripped.index(f"! {marker} GENERATED {name}") for marker in ("BEGIN", "END"))
        indent = lines[begin].partition("!")[0]
        lines[begin + 1 : end] = [part for line in content for part in fortran.continued(indent + line)]
    write(path, lines)


def write(path: Path, lines: list[str]) -> None:
    path.write_text("".join(line.rstrip() + "\n" for line in lines), newline="\n")


def main() -> None:
    header = read_header(BINDINGS.parent / "include/chebdeg.h")
    annotations = read_annotations(BINDINGS / "generate/calls.toml", header)
    write(BINDINGS / "julia/src/C.jl", julia.module(header))
    write(BINDINGS / "fortran/chebdeg_names.inc", fixed_form.include_file(header))
    fill(BINDINGS / "fortran/chebdeg.f90", fortran.regions(header, annotations))
    for module, regions in fixed_form.regions(header, annotations).items():
        fill(BINDINGS / f"fortran/{module}.f90", regions)


if __name__ == "__main__":
    main()
