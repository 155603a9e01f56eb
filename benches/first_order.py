"""Time three first-order systems beside SciPy's solve_bvp. Both get the same functions, and start from 0."""

import timeit
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_bvp

import chebdeg

TOLERANCE = 1e-8
Function = Callable[[Any], list[Any]]


class Problem(NamedTuple):
    """y' = slopes(y) on (0, length), with residuals at each end. Each solver gives the last component at 0."""

    length: float
    slopes: Function
    left: Function
    right: Function
    components: int

    def with_chebdeg(self, resolution: float) -> float:
        each = chebdeg.Problem(0, self.length, p=0, c=1, tolerance=TOLERANCE, resolution=resolution)
        system = chebdeg.System(
            [each] * self.components,
            source=lambda x, t, y, dy, z: self.slopes(y),
            left=lambda t, y, flux, z: self.left(y),
            right=lambda t, y, flux, z: self.right(y),
        )
        return float(system.solve().u[-1](0))

    def with_scipy(self) -> float:
        x = np.linspace(0, self.length, 11)
        found = solve_bvp(
            lambda x, y: np.array(self.slopes(y)),
            lambda left, right: np.array(self.left(left) + self.right(right)),
            x,
            np.zeros((self.components, x.size)),
            tol=TOLERANCE,
            max_nodes=100_000,
        )
        return float(found.y[-1, 0])


def layer(length: float, third_derivative: Callable[[Any], Any]) -> Problem:
    return Problem(length, lambda y: [y[1], y[2], third_derivative(y)], lambda y: [y[0], y[1]], lambda y: [y[1] - 1], 3)


PROBLEMS = {
    "Blasius": layer(10, lambda y: -0.5 * y[0] * y[2]),
    "Falkner-Skan": layer(6, lambda y: -y[0] * y[2] - 0.5 * (1 - y[1] ** 2)),
    "Troesch": Problem(1, lambda y: [y[1], 5 * np.sinh(5 * y[0])], lambda y: [y[0]], lambda y: [y[0] - 1], 2),
}


def milliseconds(solve: Callable[..., float], *arguments: float) -> float:
    return 1e3 * min(timeit.repeat(lambda: solve(*arguments), number=1, repeat=50))


def main() -> None:
    print("\nFirst-order systems from Python\n")
    print(
        "| problem | chebdeg, ms | searched, ms | solve_bvp, ms | difference at 0 | ratio |\n|---|---|---|---|---|---|"
    )
    for name, problem in PROBLEMS.items():
        own, searched = (milliseconds(problem.with_chebdeg, resolution) for resolution in (np.inf, 0))
        peer = milliseconds(problem.with_scipy)
        difference = abs(problem.with_chebdeg(np.inf) - problem.with_scipy())
        print(f"| {name} | {own:.2f} | {searched:.2f} | {peer:.2f} | {difference:.0e} | {peer / own:.1f} |")


if __name__ == "__main__":
    main()
