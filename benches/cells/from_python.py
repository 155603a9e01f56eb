"""The particles of cells.c at a tolerance of 1e-3, with a numpy callback."""

import time

import numpy as np

from chebdeg import Cells, Flux, Problem

COUNT, STEPS = 1000, 1200

sphere = Problem(0, 5e-6, geometry=2, p=1e-14, initial=5000, right=Flux(0), tolerance=1e-3)
inflows = 1e-5 * (1 + 0.5 * np.sin(0.02 * np.arange(STEPS)[:, None] + np.arange(COUNT)))
began = time.thread_time()
cells = Cells(sphere, COUNT, conductivity=lambda cell, x, c: 0.3 + 4 * (c * (1 / 30000) - 0.6) ** 2)
for step, inflow in enumerate(inflows):
    cells.set_end("right", -inflow).try_step(step + 1).read("right")
    cells.accept()
print(f"From Python: {1e9 * (time.thread_time() - began) / STEPS / COUNT:.0f} ns")
