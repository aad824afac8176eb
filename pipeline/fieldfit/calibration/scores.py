"""Error statistics. The error is measured − predicted loss, so a positive bias means more loss than predicted."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import stdtrit

from fieldfit.arrays import Bools, Floats, Ints
from fieldfit.calibration.areas import group_numbers

# Errors this close print alike, so the simpler tuning wins.
_TIE_DB = 0.005
# One-sided, and strict because the simpler candidate is the best of some thirty.
_CONFIDENCE = 0.99
# A loss in mean square error, of 2.5 % in the RMS error, that simplicity is worth.
_NON_INFERIORITY_MARGIN = 0.05


class PointGroups:
    """Each point's group, numbered from 0, arranged for the many means that are taken over them."""

    def __init__(self, number: Ints) -> None:
        self.number, self.count = number, np.bincount(number)
        self._members = csr_array((np.ones(len(number)), (number, np.arange(len(number)))))

    def mean(self, values: Floats | Bools) -> Floats:
        return self._members @ values / self.count


def fit_scores(
    groups: PointGroups, measured_db: Floats, predicted_db: Floats, outside: Bools
) -> dict[str, Floats]:
    """In-sample error statistics, with a value for each group.

    measured_db, predicted_db: each point's path loss.
    outside: whether the point is outside the model's valid range.
    """
    error, count = measured_db - predicted_db, groups.count
    mse = groups.mean(error**2)
    measured, predicted = (x - groups.mean(x)[groups.number] for x in (measured_db, predicted_db))
    spreads = np.sqrt(groups.mean(measured**2) * groups.mean(predicted**2))
    return {
        "points": count.astype(float),
        "bias_db": groups.mean(error),
        "std_db": np.sqrt(groups.mean((measured - predicted) ** 2) * _small_sample(count)),
        "mse_db2": mse,
        "rmse_db": np.sqrt(mse),
        "rmse_n1_db": np.sqrt(mse * _small_sample(count)),
        "mae_db": groups.mean(np.abs(error)),
        "correlation": groups.mean(measured * predicted) / np.where(spreads > 1e-9, spreads, np.nan),
        "outside_share": groups.mean(outside),
    }


def held_out_scores(
    groups: PointGroups, area_error_db: Floats, site_error_db: Floats | None
) -> dict[str, Floats]:
    """Cross-validated error statistics, with a value for each group.

    area_error_db, site_error_db: each point's error with its area, or its site, held out. The second is
        None where sites cannot be held out.
    """
    bias, count = groups.mean(area_error_db), groups.count
    variance = groups.mean((area_error_db - bias[groups.number]) ** 2) * _small_sample(count)
    on_sites = np.full(len(count), np.nan) if site_error_db is None else groups.mean(site_error_db**2)
    mse = groups.mean(area_error_db**2)
    return {
        "held_out_mse_db2": mse,
        "held_out_rmse_db": np.sqrt(mse),
        "held_out_bias_db": bias,
        "held_out_std_db": np.sqrt(variance),
        "held_out_sites_rmse_db": np.sqrt(on_sites),
    }


def _small_sample(count: Ints) -> Floats:
    """N/(N − 1), which has no value for one point."""
    return count / np.where(count > 1, count - 1, np.nan)


def ranked(overall: pd.DataFrame, score: str) -> pd.DataFrame:
    """Rows from best to worst by the column `score`. Those that tie with the best keep their order."""
    excess = overall[score] - overall[score].min()
    return overall.iloc[np.argsort(np.where(excess < _TIE_DB, 0, excess.round(6)), kind="stable")]


def is_non_inferior(simple_error_db: Floats, local_error_db: Floats, groups: Ints) -> bool:
    """Whether a simpler candidate, which scored at least as well, should be used and not `local`.

    It should if the held-out points rule out that it is worse by more than the margin: a paired test of
    non-inferiority on the squared errors, in which each of `groups` (areas, or sites) counts once.
    """
    excess = simple_error_db**2 - local_error_db**2
    by_group = np.bincount(group_numbers(groups), excess - excess.mean())
    count = len(by_group)
    standard_error = np.sqrt(np.sum(by_group**2) * count / max(count - 1, 1)) / len(excess)
    worst = excess.mean() + stdtrit(max(count - 1, 1), _CONFIDENCE) * standard_error
    # The last term is for campaigns without noise, where both errors are rounding.
    return bool(worst <= _NON_INFERIORITY_MARGIN * np.mean(local_error_db**2) + 1e-4)
