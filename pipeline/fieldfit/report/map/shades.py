"""Classes of values, with their colours and their lines in a legend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.report import style
from fieldfit.report.map.content import Shade

# More steps of one ramp cannot be told apart on a small dot.
_MOST_EDGES = 6


@dataclass(frozen=True)
class Classes:
    """Classes from the highest values down. A value on an edge is in the better class: the upper if `sign` is 1."""

    edges: Sequence[float]
    shades: Sequence[Shade]
    sign: int = 1

    def of(self, values: ArrayLike) -> Floats:
        """The number of each value's shade, or NaN."""
        known = floats(values)
        below = np.searchsorted(self.edges, known, "right" if self.sign > 0 else "left")
        return np.where(np.isnan(known), np.nan, len(self.edges) - below)


def ramp(colour_map: str, count: int, start: float, end: float) -> list[str]:
    return [to_hex(colour) for colour in colormaps[colour_map](np.linspace(start, end, count))]


def classes(edges: Sequence[float], colours: Sequence[str], sign: int = 1) -> Classes:
    """`edges` rise, and `colours` run from the highest class down."""
    texts = [f"{edge:g}".replace("-", "−") for edge in reversed(edges)]
    first, last = ("{} or more", "under {}") if sign > 0 else ("over {}", "{} or less")
    labels = [
        first.format(texts[0]),
        *(f"{low} to {high}" for high, low in pairwise(texts)),
        last.format(texts[-1]),
    ]
    return Classes(edges, [Shade(*pair) for pair in zip(labels, colours, strict=True)], sign)


def level_classes(edges: Sequence[float], sign: int, last_fails: bool) -> Classes:
    """Bright for a strong signal, as in the reports. If `last_fails`, the weakest class is red."""
    colours = ramp(style.SEQUENTIAL, len(edges) + 1 - last_fails, 0.97, 0.12) + [style.RED] * last_fails
    return classes(sorted(edges), colours[::sign], sign)


def round_edges(values: ArrayLike, steps: Sequence[float] = (2, 5, 10, 15, 20, 50)) -> list[float]:
    """A few round numbers through all but the extremes of the values."""
    low, high = np.nanpercentile(floats(values), [1, 99])
    step = next((step for step in steps if high - low < step * _MOST_EDGES), steps[-1])
    first = math.ceil(low / step)
    return [step * count for count in range(first, max(math.floor(high / step), first) + 1)]
