"""A campaign as it is fitted: its paths, the models to compare, and the folds that they are judged on."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration import full
from fieldfit.calibration.areas import assign_folds, enough_areas, independent_areas
from fieldfit.calibration.field import fitting as local
from fieldfit.calibration.formula import REFLECTION_GAIN_DB, Formula, family_for
from fieldfit.calibration.least_loss import floor_allowance_db, least_loss_db
from fieldfit.calibration.linear import fit_line, shows_slope
from fieldfit.calibration.settings import CalibrationSettings, Tuning
from fieldfit.points.paths import free_space_db
from fieldfit.propagation import ModelOptions

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults

# Sites are held out only if this many points are always left to fit a line to.
_LEAST_TO_TRAIN = 5
# Two held-out areas for each of the usual four folds.
_LEAST_AREAS = 8
# Four folds are quick, but holding out a quarter of a small campaign makes the ranking a matter of chance.
_FOLDS, _MANY_FOLDS, _SMALL_CAMPAIGN = 4, 10, 1000


def leaves_enough(folds: Ints, least: int = _LEAST_TO_TRAIN) -> bool:
    """Whether so many points are left to fit to, whichever fold is held out."""
    return bool(len(folds) - np.bincount(folds).max() >= least)


def site_folds(paths: pd.DataFrame, settings: CalibrationSettings) -> Ints:
    return assign_folds(paths["site"].to_numpy(), settings.folds or _FOLDS)


@dataclass(frozen=True)
class Campaign:
    """Everything a fold needs. `untuned_db` holds each model's loss, and `folds` each point's fold."""

    paths: pd.DataFrame
    settings: CalibrationSettings
    options: ModelOptions
    untuned_db: Mapping[str, Floats]
    base_model: str
    folds: Mapping[str, Ints]
    area_m: float
    areas: Ints

    @classmethod
    def of(
        cls, paths: pd.DataFrame, models: list[str], settings: CalibrationSettings, options: ModelOptions
    ) -> "Campaign":
        """Assign the folds and compute each untuned loss.

        paths: the measured points, as `Network.paths` gives them.
        models: the names of the standard models to compare.
        """
        areas, area_m = enough_areas(paths, settings.area_m, _LEAST_AREAS)
        count = settings.folds or (_MANY_FOLDS if len(paths) <= _SMALL_CAMPAIGN else _FOLDS)
        folds: dict[str, Ints] = {"areas": assign_folds(areas, count)}
        sites = site_folds(paths, settings)
        if leaves_enough(sites):
            folds["sites"] = sites
        # The base is fixed by band and heights, not by the scores, so that no test fold has a say in it.
        family = family_for(paths)
        base = settings.base_model or (family if family in models else models[0])
        untuned = {name: Formula(name, "none", options).untuned_db(paths) for name in models}
        return cls(paths, settings, options, untuned, base, folds, area_m, areas)

    @property
    def tunings(self) -> list[Tuning]:
        """Those asked for, for which there are enough points."""
        enough = {
            "full": len(self.paths) >= full.LEAST_POINTS,
            "local": self.paths["bearing_deg"].count() >= 1.5 * local.LEAST_POINTS,
        }
        return [
            tuning for tuning in dict.fromkeys(("none", *self.settings.tunings)) if enough.get(tuning, True)
        ]

    @cached_property
    def floor_allowance_db(self) -> float:
        return floor_allowance_db(self.paths)

    @cached_property
    def least_loss_db(self) -> Floats:
        guessed = self.paths["assumed_power"].groupby(self.paths["cell"]).mean() > 0.5
        by_path = self.paths["cell"].map(guessed).to_numpy(bool) | (guessed.mean() > 0.5)
        # A score leaves a standard model as it is published, down to what a reflection can give.
        return least_loss_db(
            free_space_db(self.paths), by_path, max(self.floor_allowance_db, REFLECTION_GAIN_DB)
        )

    def sample(self, rows: Ints) -> Ints:
        """Which of these rows the terms that all cells share are fitted to: all, except in a city."""
        return full.sample_rows(self.paths["cell"].to_numpy()[rows], local.MOST_IN_ONE_PIECE)

    def line_data(self, tuning: str, rows: Ints) -> tuple[dict[str, Floats], Floats | None]:
        """Each model's residual at these rows, and their lg km if the tuning has a slope that they can show."""
        loss_db, lg_km = (floats(self.paths[name])[rows] for name in ("path_loss_db", "lg_km"))
        residuals_db = {name: loss_db - untuned_db[rows] for name, untuned_db in self.untuned_db.items()}
        return residuals_db, lg_km if tuning == "slope" and shows_slope(lg_km) else None

    @cached_property
    def _clustered_sample(self) -> tuple[Ints, Ints]:
        rows = self.sample(np.arange(len(self.paths)))
        return rows, independent_areas(self.paths.iloc[rows])

    def line(self, model: str, tuning: str) -> "RegressionResults":
        """The `offset` or `slope` tuning of a model on the whole campaign."""
        rows, clusters = self._clustered_sample
        residuals_db, lg_km = self.line_data(tuning, rows)
        return fit_line(residuals_db[model], lg_km, clusters)
