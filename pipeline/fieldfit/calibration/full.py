"""The `full` tuning: every term that the data supports, with bounds, and an offset for each cell."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints
from fieldfit.calibration.formula import SURROUNDINGS_TERMS, Formula
from fieldfit.calibration.mixed import MixedModel, term_bounds
from fieldfit.calibration.observation.floors import Floor, find_floors, sharp
from fieldfit.calibration.observation.model import Observation
from fieldfit.calibration.selection import best_break_km, unhelpful_terms
from fieldfit.calibration.settings import CalibrationSettings

# With fewer, the further terms fit noise and a line does as well.
LEAST_POINTS = 20
# Residuals are clipped before kriging, so that an outlier does not spread to its neighbours.
_CLIP_SIGMAS = 3.5


@dataclass(frozen=True)
class FullFit:
    """`status` is as `MixedModel` gives it. Of the `floors`, the `observation` allows for the sharp ones.

    `residual_db` is for the training points, with censoring undone and outliers clipped.
    """

    formula: Formula
    status: Mapping[str, str]
    intervals: Mapping[str, tuple[float, float]]
    floors: tuple[Floor, ...]
    observation: Observation
    cell_spread_db: float
    outliers: int
    residual_db: Floats

    @property
    def sigma_db(self) -> float:
        return self.observation.nuisance.sigma_db


def sample_rows(cell: Ints, most: int) -> Ints:
    """All the rows if there are at most `most`; else about that many, at random, with one of every cell."""
    chosen = np.random.default_rng(0).random(len(cell)) < most / len(cell)
    chosen[np.unique(cell, return_index=True)[1]] = True
    return np.flatnonzero(chosen)


def fit_full(
    paths: pd.DataFrame, start: Formula, settings: CalibrationSettings, sample: Ints | None = None
) -> FullFit:
    """Fit the terms, allow for sharp noise floors, and keep a second slope and the surroundings where they help.

    paths: the measured points, as `Network.paths` gives them, with `path_loss_db`.
    start: the untuned formula, which names the standard model and its options.
    settings: the coefficients that the user locks or bounds.
    sample: in a city, the rows that the terms are fitted to. The cells' offsets still come from all.
    """
    own = paths if sample is None or len(sample) == len(paths) else paths.iloc[sample]
    start = start.to_be_fitted("full", own, settings.lock)
    model = MixedModel(own, start, term_bounds(own, start, settings))
    floors = find_floors(own, model.fitted_db, model.sigma_db)

    def observed(model: MixedModel) -> MixedModel:
        return model.allowing_for(sharp(floors)) if sharp(floors) else model

    model, forced = observed(model), "far_slope_db" in settings.lock
    if (forced or "slope_db" not in settings.lock) and (break_km := best_break_km(model, forced)):
        start = replace(start, break_km=break_km)
        model = observed(MixedModel(own, start, term_bounds(own, start, settings)))
    if dropped := unhelpful_terms(model, set(SURROUNDINGS_TERMS) - set(settings.bounds)):
        model = observed(model.without(dropped))
    shared, observation = model, model.observation
    if own is not paths:
        fitted_db = model.formula.loss_db(paths)
        if all(floor.cell is not None for floor in floors):
            # A cell's own floor shows only among all its points.
            floors = find_floors(paths, fitted_db, model.sigma_db)
            observation = replace(observation, floors=sharp(floors))
        restored = paths.assign(path_loss_db=observation.restored_db(paths, fitted_db))
        model = MixedModel(restored, shared.formula.for_new_cells, {})
    limit_db = _CLIP_SIGMAS * shared.sigma_db
    return FullFit(
        formula=model.formula,
        status=shared.status,
        intervals=shared.intervals(),
        floors=floors,
        observation=observation,
        cell_spread_db=model.cell_spread_db,
        outliers=int(np.sum(model.robust_weight == 0)),
        residual_db=np.clip(model.restored_db - model.fitted_db, -limit_db, limit_db),
    )
