"""An American put. Its value rests on the payoff where early exercise pays. A binomial tree checks it."""

import numpy as np

from chebdeg import Dirichlet, Powers, Problem, Samples

STRIKE, RATE, VOLATILITY, TOP = 100.0, 0.05, 0.2, 400.0

payoff = Samples([0, STRIKE, TOP], [STRIKE, 0, 0], "linear")
put = Problem(
    0,
    TOP,
    p=Powers(2, 0, VOLATILITY**2 / 2),
    c=Powers(1, 0, VOLATILITY**2 - RATE),
    q=RATE,
    initial=payoff,
    obstacle=payoff,
    right=Dirichlet(0),
)
values = put.evolve([0.25, 1])

print("# An American put\n# price of the stock | value | payoff | 3 months | 1 year")
for price in np.linspace(60, 140, 161):
    print(f"{price:6.1f} {max(STRIKE - price, 0):8.4f}", *(f"{value(price):8.4f}" for value in values))

STEPS = 5000
up, growth = np.exp(VOLATILITY / np.sqrt(STEPS)), np.exp(RATE / STEPS)
chance = (growth - 1 / up) / (up - 1 / up)
tree = np.zeros(STEPS + 2)
for step in range(STEPS, -1, -1):
    held = (chance * tree[1:] + (1 - chance) * tree[:-1]) / growth
    tree = np.maximum(held, STRIKE * (1 - up ** np.arange(-step, step + 1, 2)))
print(f"# At the money: {values[1](STRIKE):.5f}, and by the tree {tree[0]:.5f}")
assert abs(values[1](STRIKE) - tree[0]) < 5e-4
