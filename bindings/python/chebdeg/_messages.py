"""Turns the C names in the library's messages into those of this package."""

import re

# The first pattern that fits a whole name, without its prefix, gives its counterpart.
_NAMES = (
    ("set_dirichlet", "Dirichlet(value)"),
    ("set_neumann", "Neumann(value)"),
    ("set_flux", "Flux(value)"),
    ("set_robin", "Robin(cu, cflux, value)"),
    ("set_bounded", "Bounded()"),
    ("set_exponents", "Powers(alpha, beta, factor)"),
    ("set_samples", "Samples(x, y)"),
    ("set_guess_solution", "guess=solution"),
    ("add_interface", "interface=Interface(x)"),
    ("problem_new_infinite", "Problem(a, math.inf)"),
    ("separable_set_samples", "GridSamples"),
    ("separable_set_side", "sides=..."),
    ("evaluate", "u(x)"),
    (r"(?:system_|separable_|box_)?set_(\w+)", r"\1=..."),
    (r"(solve|eigensolve|eigencount)", r"Problem.\1"),
    (r"system_(\w+)", r"System.\1"),
    (r"cells_(\w+)", r"Cells.\1"),
    (r"evolution_(\w+)", r"Evolution.\1"),
    (r"separable_(\w+)", r"Separable.\1"),
    (r"(\w+)", r"\1"),
)


def _translated(match: re.Match[str]) -> str:
    name = match[1]
    if name.isupper():
        return f'"{name.lower()}"'
    return next(found.expand(python) for c, python in _NAMES if (found := re.fullmatch(c, name)))


def in_python(message: str) -> str:
    # A sentence may end in an ellipsis, which needs no full stop.
    return re.sub(r"\b(?:chebdeg|CHEBDEG)_(\w+)", _translated, message).replace("....", "...")
