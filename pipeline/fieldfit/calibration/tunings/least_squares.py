"""The classic tunings: the offset k, and k with a slope, by ordinary least squares."""

from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, Ints

# A factor of two in distance.
LEAST_DECADES = 0.3


@dataclass(frozen=True)
class LineFit:
    """Fitted coefficients, and their 95 % intervals where those were asked for."""

    coefficients: dict[str, float]
    intervals: dict[str, tuple[float, float]]


def decades_spanned(lg_km: Floats) -> float:
    """The spread in distance of the middle nine tenths of the points."""
    return float(np.ptp(np.quantile(lg_km, [0.05, 0.95])))


def fit_line(residual_db: Floats, lg_km: Floats | None = None, clusters: Ints | None = None) -> LineFit:
    """Fit k to measured − model, and a slope too if distances are given.

    The intervals are cluster-robust: they take only the clusters, not the points, to be independent.
    """
    from statsmodels.regression.linear_model import OLS

    variables = {"k_db": np.ones(len(residual_db))} | ({} if lg_km is None else {"slope_db": lg_km})
    problem = OLS(residual_db, np.column_stack(list(variables.values())), hasconst=True)
    if clusters is None:
        return LineFit(dict(zip(variables, problem.fit().params.tolist(), strict=True)), {})
    fit = problem.fit(cov_type="cluster", cov_kwds={"groups": clusters}, use_t=True)
    with np.errstate(invalid="ignore"):
        intervals = [(low, high) for low, high in fit.conf_int().tolist()]
    return LineFit(
        dict(zip(variables, fit.params.tolist(), strict=True)), dict(zip(variables, intervals, strict=True))
    )
