"""Times eigenvalues of -u'' + exp(x) u on (0, pi) beside pyslise, at 1e-11. Both are called from Python."""

import math
import timeit
from functools import partial

import numpy as np
from pyslise import Pyslise

import chebdeg

TOLERANCE = 1e-11


def ours(wanted: range) -> list[float]:
    held = chebdeg.Dirichlet(0)
    problem = chebdeg.Problem(0, math.pi, q=np.exp, left=held, right=held, tolerance=TOLERANCE, resolution=math.inf)
    return list(problem.eigensolve(wanted).values)


def theirs(wanted: range) -> list[float]:
    problem = Pyslise(math.exp, 0, math.pi, tolerance=TOLERANCE)
    return [value for _, value in problem.eigenvaluesByIndex(wanted.start, wanted.stop, (0, 1))]


if __name__ == "__main__":
    print("\n| eigenvalues | chebdeg, us | pyslise, us | ratio |\n|---|---|---|---|")
    for name, wanted in {"first 20": range(20), "first 200": range(200), "index 1,000": range(1000, 1001)}.items():
        np.testing.assert_allclose(ours(wanted), theirs(wanted), rtol=10 * TOLERANCE)
        # They take turns, so that both see the same machine.
        turns = [[timeit.timeit(partial(job, wanted), number=1) for job in (ours, theirs)] for _ in range(200)]
        own, peer = 1e6 * np.min(turns, axis=0)
        print(f"| {name} | {own:.0f} | {peer:.0f} | {peer / own:.2f} |")
