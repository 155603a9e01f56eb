"""The Brusselator's uniform state in a sealed tube. As the feed b rises, a pattern starts to grow."""

import numpy as np

from chebdeg import Flux, Problem, System

A, DIFFUSION, LENGTH = 3.0, (1.0, 10.0), 20.0


def growth(b: float) -> list[float]:
    """The rates of the three modes that grow fastest."""
    levels = zip(DIFFUSION, (A, b / A), strict=True)
    tube = System(
        [Problem(0, LENGTH, p=p, initial=level, left=Flux(0), right=Flux(0)) for p, level in levels],
        source=lambda x, t, u, du, z: [A + u[0] ** 2 * u[1] - (b + 1) * u[0], b * u[0] - u[0] ** 2 * u[1]],
    )
    return [-value.real for value in tube.eigensolve(3).values]


def by_waves(b: float) -> list[float]:
    """The same from the matrix of each cosine."""
    reaction = np.array([[b - 1, A * A], [-b, -A * A]])
    waves = [np.linalg.eigvals(reaction - np.diag(DIFFUSION) * (n * np.pi / LENGTH) ** 2) for n in range(60)]
    return sorted(np.real(waves).ravel().tolist(), reverse=True)[:3]


print("# The onset of a Turing pattern\n# feed b | rate of growth | first mode | second | third")
for b in np.linspace(3.2, 4.4, 13).tolist():
    rates = growth(b)
    print(f"{b:4.2f}", *(f"{rate:10.7f}" for rate in rates))
    assert np.allclose(rates, by_waves(b), rtol=0, atol=1e-9)
print(f"# In an endless tube it starts at b = {(1 + A * np.sqrt(DIFFUSION[0] / DIFFUSION[1])) ** 2:.4f}")
