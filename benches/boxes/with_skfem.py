"""Times scikit-fem's quartic triangles on the steady box, and adds its points to the table: `with_skfem.py table.tsv`."""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import skfem
from skfem.helpers import dot, grad


def exact(x: Any, y: Any) -> Any:
    return np.exp(x * y) * np.sin(np.pi * x) * np.sin(np.pi * y)


def stiffness(u: Any, v: Any, given: Any) -> Any:
    return given["k"] * dot(grad(u), grad(v))


def load(v: Any, given: Any) -> Any:
    return given["f"] * v


def solve(squares: int) -> tuple[Any, Any]:
    edges = np.linspace(0, 1, squares + 1)
    basis = skfem.Basis(skfem.MeshTri.init_tensor(edges, edges), skfem.ElementTriP4())
    x, y = np.asarray(basis.global_coordinates())
    s = np.sin(np.pi * x) * np.sin(np.pi * y)
    along, up = np.pi * np.cos(np.pi * x) * np.sin(np.pi * y), np.pi * np.sin(np.pi * x) * np.cos(np.pi * y)
    laplacian = (x * x + y * y - 2 * np.pi**2) * s + 2 * (y * along + x * up)
    f = -np.exp(4 * s + x * y) * (laplacian + 4 * (along * (y * s + along) + up * (x * s + up)))
    system = skfem.BilinearForm(stiffness).assemble(basis, k=np.exp(4 * s)), skfem.LinearForm(load).assemble(basis, f=f)
    return basis, skfem.solve(*skfem.condense(*system, D=basis.get_dofs()))


def main(table: Path) -> None:
    for squares in (4, 8, 16, 32, 64):
        times = []
        for _ in range(3):
            began = time.process_time()
            basis, u = solve(squares)
            times.append(1e6 * (time.process_time() - began))
        error = np.abs(u - exact(*basis.doflocs)).max() / np.abs(u).max()
        print(f"| varying-conductivity | scikit-fem | {squares} | {min(times) / 1e3:.1f} ms | {error:.1e} |")
        with table.open("a") as out:
            out.write(f"varying-conductivity\tscikit-fem, quartic\t{min(times)}\t{error}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
