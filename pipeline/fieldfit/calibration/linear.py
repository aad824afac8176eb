"""The classic tunings, the offset k and k with a slope, by statsmodels' ordinary least squares."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

# A factor of two in distance. Over less, shadowing hides the slope.
_LEAST_DECADES = 0.3


def shows_slope(lg_km: Floats | pd.Series) -> bool:
    """Whether the middle nine tenths of the points span enough distance to fit a slope; `lg_km` is lg(d / 1 km)."""
    return bool(np.ptp(np.quantile(lg_km, [0.05, 0.95])) >= _LEAST_DECADES)


def fit_line(residual_db: Floats, lg_km: Floats | None, clusters: Ints) -> "RegressionResults":
    """Fit `k_db`, and `slope_db` in dB a decade if distances are given.

    Neighbouring points share their shadowing, so the covariance is cluster-robust: the leave-one-cluster-out
    jackknife (CR3), unscaled, with the `degrees_of_freedom` of the worse coefficient. The plain sandwich is too
    small where a few clusters decide a coefficient, as those by the mast decide the slope.

    residual_db: measured − model loss at each point.
    lg_km: lg of each point's distance in km.
    clusters: each point's independent area, numbered from 0.
    """
    from statsmodels.regression.linear_model import OLS

    model = OLS(pd.Series(residual_db, name="residual_db"), _design(len(residual_db), lg_km), hasconst=True)
    try:
        fit = model.fit(
            cov_type="cluster-crv3", cov_kwds={"groups": clusters, "use_correction": False}, use_t=True
        )
    except ValueError:
        # One cluster alone gives the slope, so it cannot be left out.
        return model.fit()
    fit._results.df_resid_inference = degrees_of_freedom(
        model.exog @ model.normalized_cov_params, clusters
    ).min()
    return fit


def degrees_of_freedom(influence: Floats, clusters: Ints) -> Floats:
    """For each coefficient, one less than the effective number of clusters (Carter, Schnepel and Steigerwald 2017).

    influence: (points, coefficients), how far an error at each point moves each coefficient.
    """
    shares = np.column_stack([np.bincount(clusters, own**2) for own in influence.T])
    return np.maximum(shares.sum(axis=0) ** 2 / np.sum(shares**2, axis=0) - 1, 1)


def line_coefficients(residuals_db: list[Floats], lg_km: Floats | None) -> list[dict[str, float]]:
    """The coefficients of `fit_line` for several models' residuals at once."""
    from statsmodels.regression.linear_model import OLS

    design = _design(len(residuals_db[0]), lg_km)
    values = OLS(np.column_stack(residuals_db), design.to_numpy(), hasconst=True).fit().params
    return [
        dict(zip(design.columns, own, strict=True)) for own in values.reshape(design.shape[1], -1).T.tolist()
    ]


def _design(count: int, lg_km: Floats | None) -> pd.DataFrame:
    return pd.DataFrame({"k_db": np.ones(count)} | ({} if lg_km is None else {"slope_db": lg_km}))
