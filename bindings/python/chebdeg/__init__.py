"""Diffusion equations whose coefficient vanishes or blows up, to every digit asked for.

>>> u = Problem(0, 1, geometry=2, f=lambda x: 12 * x, right=Dirichlet(0)).solve()
>>> round(u(0.5), 9)
0.875
"""

from ._box import Box, Stretch
from ._built_system import Globals, State
from ._calls import Error, Status
from ._cells import Cells
from ._library import version
from ._plan import Plan
from ._problem import Problem, Spectrum
from ._separable import Field, GridSamples, Separable, SeparablePlan
from ._solution import Solution, galerkin_condition
from ._statements import Bounded, Dirichlet, Flux, Interface, Neumann, Powers, Robin, Samples
from ._system import Evolution, Modes, System

__all__ = [
    "Bounded",
    "Box",
    "Cells",
    "Dirichlet",
    "Error",
    "Evolution",
    "Field",
    "Flux",
    "Globals",
    "GridSamples",
    "Interface",
    "Modes",
    "Neumann",
    "Plan",
    "Powers",
    "Problem",
    "Robin",
    "Samples",
    "Separable",
    "SeparablePlan",
    "Solution",
    "Spectrum",
    "State",
    "Status",
    "Stretch",
    "System",
    "galerkin_condition",
    "version",
]
