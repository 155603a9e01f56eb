"""Two packed beds, with reactions of first and second order in their pellets. Each slice's pellet is a cell.

The host marches the gas along each bed, and corrects for the pellets' response with their slopes.
"""

import numpy as np

from chebdeg import Cells, Problem, Robin

SLICES, THIELE, BIOT, UPTAKE = 100, 8.0, 20.0, 0.006
order = np.repeat([1, 2], SLICES)

pellet = Problem(0, 1, geometry=2, right=Robin(BIOT, -1, 0), tolerance=1e-7)
cells = Cells(pellet, 2 * SLICES, source=lambda cell, x, u: -(THIELE**2) * u ** order[cell])

gas, moved = np.ones((2, SLICES)), 1.0
while moved > 1e-7:
    cells.set_end("right", BIOT * gas.ravel()).try_steady().accept()
    flux, slope = cells.read("right").flux.reshape(2, -1), cells.slopes("right").flux.reshape(2, -1)
    before, arriving = gas.copy(), np.ones(2)
    for i in range(SLICES):
        gas[:, i] += (arriving + UPTAKE * flux[:, i] - gas[:, i]) / (1 - UPTAKE * BIOT * slope[:, i])
        arriving = gas[:, i]
    moved = np.abs(gas - before).max()

centres = cells.read("left").u.reshape(2, -1)
print("# Packed beds\n# position | concentration | gas, order 1 | gas, order 2 | pellet's centre, order 2")
for i in range(SLICES):
    print(f"{(i + 1) / SLICES:5.2f} {gas[0, i]:9.6f} {gas[1, i]:9.6f} {centres[1, i]:9.6f}")
conductance = 1 / (1 / BIOT + 1 / (THIELE / np.tanh(THIELE) - 1))
error = abs(gas[0, -1] * (1 + UPTAKE * conductance) ** SLICES - 1)
print(f"# Relative error of the first-order outlet: {error:.1e}")
assert error < 1e-6
