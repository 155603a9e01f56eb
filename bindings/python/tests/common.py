"""What the tests share."""

from chebdeg import Dirichlet, Flux, Problem

HELD = {"left": Dirichlet(0), "right": Dirichlet(0)}
SEALED = {"left": Flux(0), "right": Flux(0)}


def middle(f, **settings):
    """u(1/2) for -u'' = f with u = 0 at both ends. It is the integral of f min(x, 1 - x) / 2."""
    return Problem(0, 1, f=f, **HELD, **settings).solve()(0.5)
