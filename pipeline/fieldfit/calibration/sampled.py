"""The `full` tuning of a city: the terms that all cells share come from a sample, and each offset from all points."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Ints, floats
from fieldfit.calibration import mixed
from fieldfit.calibration.areas import areas, design_effect, group_numbers
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.observation.floors import Censoring, find_floors
from fieldfit.calibration.settings import CalibrationSettings


def sample_rows(cell: Ints, most: int) -> Ints:
    """All the rows if there are at most `most`; else about that many, at random, with one of every cell."""
    chosen = np.random.default_rng(0).random(len(cell)) < most / len(cell)
    chosen[np.unique(cell, return_index=True)[1]] = True
    return np.flatnonzero(chosen)


def fit_full_on_sample(
    paths: pd.DataFrame, sample: Ints, start: Formula, settings: CalibrationSettings
) -> mixed.FullFit:
    """As `fit_full`, whose cost is then that of the rows in `sample`."""
    if len(sample) == len(paths):
        return mixed.fit_full(paths, start, settings)
    fit = mixed.fit_full(paths.iloc[sample], start, settings)
    cell, loss_db = paths["cell"].to_numpy(), floats(paths["path_loss_db"])
    fitted_db, sigma_db = fit.formula.loss_db(paths), fit.sigma_db
    # A cell's own floor shows only among all its points.
    floors = (
        fit.floors if any(f.cell is None for f in fit.floors) else find_floors(paths, fitted_db, sigma_db)
    )
    residual_db = Censoring.of(floors, paths).restore(loss_db, fitted_db, sigma_db)[0] - fitted_db
    limit_db = mixed.CLIP_SIGMAS * sigma_db
    clipped_db = np.clip(residual_db, -limit_db, limit_db)

    # The best linear unbiased predictor of each offset, as in `fit_full`.
    effect = design_effect(clipped_db, group_numbers(cell, areas(paths, mixed.CORRELATED_WITHIN_M)))
    assumed, first_db = np.bincount(cell, paths["assumed_power"]) > 0, floats(fit.formula.cell_offset_db)
    prior = fit.cell_spread_db**2 + mixed.UNKNOWN_POWER_DB**2 * assumed * (not assumed[cell].all())
    total_db = np.bincount(cell, clipped_db + first_db[cell])
    offset_db = prior * total_db / (prior * np.bincount(cell) + sigma_db**2 * effect)
    residual_db -= (offset_db - first_db)[cell]
    return replace(
        fit,
        formula=replace(fit.formula, cell_offset_db=tuple(offset_db.tolist())),
        floors=floors,
        outliers=int(np.sum(np.abs(residual_db) >= mixed.NO_WEIGHT_SIGMAS * sigma_db)),
        residual_db=np.clip(residual_db, -limit_db, limit_db),
    )
