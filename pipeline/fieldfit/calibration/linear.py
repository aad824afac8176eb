"""The classic tunings: the offset k, and k with a slope, by ordinary least squares."""

from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.intervals import jackknife_half_widths

# A factor of two in distance. Over less, shadowing hides the slope.
LEAST_DECADES = 0.3


@dataclass(frozen=True)
class LineFit:
    """Fitted coefficients, and their 95 % intervals where those were asked for."""

    coefficients: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def decades_spanned(lg_km: Floats) -> float:
    """The decades of distance that the middle nine tenths of the points span; `lg_km` is lg(d / 1 km)."""
    return float(np.ptp(np.quantile(lg_km, [0.05, 0.95])))


def fit_line(residual_db: Floats, lg_km: Floats | None = None, clusters: Ints | None = None) -> LineFit:
    """Fit `k_db`, and `slope_db` in dB a decade if distances are given, by ordinary least squares.

    residual_db: measured − model loss at each point.
    lg_km: lg of each point's distance in km.
    clusters: each point's independent area, numbered from 0. With them come 95 % intervals, from
        `jackknife_half_widths`.
    """
    variables = {"k_db": np.ones(len(residual_db))} | ({} if lg_km is None else {"slope_db": lg_km})
    design = np.column_stack(list(variables.values()))
    # statsmodels would do just this, and its import is a sixth of a small run.
    inverse = np.linalg.pinv(design)
    values = inverse @ residual_db
    coefficients = dict(zip(variables, values.tolist(), strict=True))
    if clusters is None:
        return LineFit(coefficients, {})
    halves = jackknife_half_widths(
        design, residual_db - design @ values, clusters, inverse @ inverse.T
    ).tolist()
    pairs = zip(coefficients.items(), halves, strict=True)
    return LineFit(coefficients, {name: (value - half, value + half) for (name, value), half in pairs})
