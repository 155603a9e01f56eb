"""Time SciPy's solve_bvp beside the Python package on the linear problems, and draw time against error for all.

Usage: with_scipy.py CURVES FIGURE, where CURVES is the table that the C benchmark wrote.
"""

import sys
import timeit
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_bvp
from scipy.special import i0

import chebdeg
from curves import draw, read

Array = NDArray[np.float64]
Term = float | Callable[[Array], Array]


@dataclass
class Problem:
    """-(p u')' + q u = f on (a, 1). With no left value, that end has no flux."""

    a: float
    terms: tuple[Term, Term, Term]
    left: float | None
    right: float
    exact: Callable[[Array], Array]

    def solve(self, tolerance: float, cut: float) -> Any:
        """The solver evaluates at the ends, so they are moved inward by `cut`."""

        def slopes(x: Array, y: Array) -> Array:
            p, q, f = (term(x) if callable(term) else term for term in self.terms)
            return np.vstack([y[1] / p, q * y[0] - f])

        def misses(left: Array, right: Array) -> Array:
            return np.array([left[1] if self.left is None else left[0] - self.left, right[0] - self.right])

        x = chebyshev_points(self.a + cut, 1 - cut * (self.a < 0), 21)
        return solve_bvp(slopes, misses, x, np.zeros((2, x.size)), tol=tolerance, max_nodes=20_000)

    def solve_with_chebdeg(self) -> chebdeg.Solution:
        """At the default tolerance, with the same numpy functions and no declared power."""
        p, q, f = self.terms
        left = chebdeg.Bounded() if self.left is None else chebdeg.Dirichlet(self.left)
        right = chebdeg.Dirichlet(self.right)
        return chebdeg.Problem(self.a, 1, p=p, q=q, f=f, left=left, right=right, resolution=np.inf).solve()

    def error(self, u: Callable[[Array], Array]) -> float:
        near = (1 - self.a) * np.logspace(-12, -0.5, 24)
        x = np.concatenate([chebyshev_points(self.a, 1, 201)[1:-1], self.a + near, 1 - near])
        return float(np.max(np.abs(u(x) - self.exact(x))) / np.max(np.abs(self.exact(x))))


def chebyshev_points(a: float, b: float, count: int) -> Array:
    points: Array = a + (b - a) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return points


def root(x: Array) -> Array:
    return np.sqrt((1 - x) * (1 + x))


def paper_3(x: Array) -> Array:
    w, angle = root(x), np.pi * x
    f: Array = (np.pi**2 * w**4 - 4 * x * x + 2) * np.sin(angle) / w + 5 * angle * w * np.cos(angle)
    return f


PROBLEMS = {
    "paper-1": Problem(-1, (root, 0, -1), 0, 0, lambda x: -root(x)),
    "paper-3-declared": Problem(-1, (root, 0, paper_3), 0, 0, lambda x: (1 - x * x) * np.sin(np.pi * x)),
    "fin-triangular": Problem(0, (lambda x: x, 4, 0), None, 1, lambda x: i0(4 * np.sqrt(x)) / i0(4)),
    "fin-concave": Problem(0, (np.square, 4, 0), None, 1, lambda x: x ** ((17**0.5 - 1) / 2)),
    "power-0.7": Problem(0, (lambda x: x**0.7, 0, 1), 0, 0, lambda x: (x**0.3 - x**1.3) / 1.3),
    "sphere": Problem(0, (np.square, lambda x: 100 * x * x, 0), None, 1, lambda x: np.sinh(10 * x) / x / np.sinh(10)),
    "layer": Problem(0, (1e-6, 1, 1), 0, 0, lambda x: 1 - np.exp(-1e3 * x) - np.exp(1e3 * (x - 1))),
}


def held(solution: Any, x: Array) -> Array:
    """solve_bvp's u, which is held constant beyond its ends."""
    u: Array = solution.sol(np.clip(x, solution.x[0], solution.x[-1]))[0]
    return u


def frontier(problem: Problem) -> list[tuple[float, float]]:
    """Microseconds and error of each setting that no other beats in both."""
    runs = []
    for tolerance in (1e-2, 1e-4, 1e-6, 1e-8):
        for cut in (1e-3, 1e-6, 1e-9, 1e-12, 1e-15):
            solve = partial(problem.solve, tolerance, cut)
            solution = solve()
            if solution.success:
                runs.append(
                    (1e6 * min(timeit.repeat(solve, number=1, repeat=3)), problem.error(partial(held, solution)))
                )
    return [run for run in sorted(runs) if not any(other[0] < run[0] and other[1] < 2 * run[1] for other in runs)]


def main(curves_path: Path, figure_path: Path) -> None:
    curves = read(curves_path)
    print("\nFrom Python, beside solve_bvp at 1e-10, or else at its least error\n")
    print("| problem | chebdeg, us | error | solve_bvp, us | error | ratio |\n|---|---|---|---|---|---|")
    ratios = []
    for name, problem in PROBLEMS.items():
        points = curves[name]["solve_bvp"] = frontier(problem)
        time, error = next((point for point in points if point[1] <= 1e-10), points[-1])
        own = 1e5 * min(timeit.repeat(problem.solve_with_chebdeg, number=10, repeat=20))
        ratios.append(time / own)
        own_error = problem.error(problem.solve_with_chebdeg())
        print(f"| {name} | {own:.0f} | {own_error:.0e} | {time:.0f} | {error:.0e} | {time / own:.0f} |")
    print(f"\nGeometric mean: {np.exp(np.mean(np.log(ratios))):.0f}")
    draw(curves, figure_path)


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main(Path(sys.argv[1]), Path(sys.argv[2]))
