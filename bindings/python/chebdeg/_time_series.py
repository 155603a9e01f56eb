"""Samples in t as a function. They are joined as the library joins samples in x."""

from bisect import bisect_right

import numpy as np

from ._arrays import Array, reals
from ._statements import Samples

_KINDS = ("spline", "monotone", "linear", "steps")


def _end_slope(widths: Array, secants: Array) -> float:
    """The slope, at the first sample, of the parabola through the first three."""
    return float(secants[0] + widths[0] / (widths[0] + widths[1]) * (secants[0] - secants[1]))


def _monotone_slopes(widths: Array, secants: Array) -> Array:
    """Weighted harmonic means of the secants, and 0 at a turn."""

    def at_end(widths: Array, secants: Array) -> float:
        bound = 3 * float(secants[0])
        return min(max(_end_slope(widths, secants), min(bound, 0)), max(bound, 0))

    before, after = secants[:-1], secants[1:]
    shares = (1 + widths[1:] / (widths[:-1] + widths[1:])) / 3
    with np.errstate(all="ignore"):
        inner = np.where(np.sign(before) * np.sign(after) > 0, 1 / (shares / before + (1 - shares) / after), 0)
    return np.array([at_end(widths, secants), *inner, at_end(widths[::-1], secants[::-1])])


def _spline_slopes(widths: Array, secants: Array) -> Array:
    """Those of the not-a-knot spline, by the Thomas algorithm."""
    if widths.size == 2:
        first = _end_slope(widths, secants)
        return np.array([first, 2 * secants[0] - first, _end_slope(widths[::-1], secants[::-1])])

    def end_row(widths: Array, secants: Array) -> tuple[float, float]:
        share = widths[0] / (widths[0] + widths[1])
        return 1 - share, (2 + share) * (1 - share) * secants[0] + share**2 * secants[1]

    first_diagonal, first_right = end_row(widths, secants)
    last_diagonal, last_right = end_row(widths[::-1], secants[::-1])
    shares = widths[1:] / (widths[:-1] + widths[1:])
    rights = 3 * (shares * secants[:-1] + (1 - shares) * secants[1:])
    inner = [(share, 2, 1 - share, right) for share, right in zip(shares.tolist(), rights.tolist(), strict=True)]
    uppers, slopes = [0.0], [0.0]
    for below, diagonal, above, right in [
        (0, first_diagonal, 1, first_right),
        *inner,
        (1, last_diagonal, 0, last_right),
    ]:
        pivot = diagonal - below * uppers[-1]
        uppers.append(above / pivot)
        slopes.append((right - below * slopes[-1]) / pivot)
    for i in range(len(slopes) - 2, 0, -1):
        slopes[i] -= uppers[i] * slopes[i + 1]
    return np.array(slopes[1:])


def _slopes(t: Array, y: Array, kind: str) -> Array:
    """The slope at each of some samples, which have no jump between them."""
    if t.size == 1:
        return np.zeros(1)
    widths = np.diff(t)
    secants = np.diff(y) / widths
    if t.size == 2:
        return np.repeat(secants, 2)
    return _spline_slopes(widths, secants) if kind == "spline" else _monotone_slopes(widths, secants)


def _rising(samples: Samples) -> tuple[Array, Array]:
    t, y = reals(samples.x, 1), reals(samples.y, 1)
    if t.size != y.size or not t.size:
        raise ValueError("Samples in t need as many values as times, and at least one")
    if not (np.isfinite(t).all() and np.isfinite(y).all()):
        raise ValueError("Samples in t must be finite")
    if t[0] > t[-1]:
        t, y = t[::-1].copy(), y[::-1].copy()
    if (t[1:] < t[:-1]).any() or (t[2:] == t[:-2]).any():
        raise ValueError("the times of Samples must rise or fall, and one may only be given twice, to mark a jump")
    return t, y


class TimeSeries:
    """Before the first knot and after the last, the outermost value holds. At a jump, the later one does."""

    def __init__(self, samples: Samples) -> None:
        self._kind = samples.interpolation
        if self._kind not in _KINDS:
            raise ValueError(f"Samples in t are joined by one of {', '.join(map(repr, _KINDS))}, not {self._kind!r}")
        self.knots, y = _rising(samples)
        self._t: list[float] = self.knots.tolist()
        self._y: list[float] = y.tolist()
        self._slopes: list[float] = []
        if self._kind in ("spline", "monotone"):
            jumps = 1 + np.flatnonzero(np.diff(self.knots) == 0)
            for stretch in zip(np.split(self.knots, jumps), np.split(y, jumps), strict=True):
                self._slopes += _slopes(*stretch, self._kind).tolist()

    def __call__(self, t: float) -> float:
        i = bisect_right(self._t, t) - 1
        if i < 0 or i == len(self._t) - 1 or self._kind == "steps":
            return self._y[max(i, 0)]
        width, rise = self._t[i + 1] - self._t[i], self._y[i + 1] - self._y[i]
        share = (t - self._t[i]) / width
        line = self._y[i] + share * rise
        if self._kind == "linear":
            return line
        first, last = width * self._slopes[i] - rise, width * self._slopes[i + 1] - rise
        return line + share * (1 - share) * ((1 - share) * first - share * last)
