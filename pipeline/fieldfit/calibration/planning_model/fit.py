"""Fitting the planning formula: physical terms only, and allowing for all that the survey could not hear."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.calibration.formula import (
    LEAST_SLOPE_DB,
    MOST_SLOPE_DB,
    SURROUNDINGS_TERMS,
    Formula,
    clutter_terms,
    is_known,
)
from fieldfit.calibration.linear import shows_slope
from fieldfit.calibration.mixed import MixedModel, term_bounds
from fieldfit.calibration.model.planning import SurveyFit
from fieldfit.calibration.observation.floors import Floor, find_floors, weak_end_db
from fieldfit.calibration.observation.rivals import Rivals
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.points.paths import straight_line

# A few stray points must not carry the fitted slope further than this ratio beyond 99 % of the others.
_STRAY_RATIO = 1.25
_ALWAYS_KEPT = ("k_db", "slope_db", "horizontal_weight", "vertical_weight")
# Any other term must lie this many standard errors from its default.
_LEAST_STANDARD_ERRORS = 3.0
# A floor that shows no sharp edge must raise the log-likelihood by this much, and needs this many points.
_SOFT_FLOOR_EVIDENCE, _LEAST_FOR_SOFT_FLOOR = 6.0, 100
# The share of packets that is heard at a place clear of the floor.
_CLEAR_SHARE = 0.9
# A slope this far under its family's, in dB a decade, is about that of free space, which the ground seldom allows.
_SUSPECT_FLATTENING_DB = 12.0


@dataclass(frozen=True)
class PlanningFit:
    """`at_bounds` are the terms that the fit would take further if it could."""

    formula: Formula
    survey: SurveyFit
    at_bounds: tuple[str, ...]

    def line(self, paths: pd.DataFrame) -> tuple[float, float]:
        """On these paths: the slope in dB a decade, and the mean loss above the untuned model in the main beam."""
        formula = self.formula
        slope_db = np.median(formula.standard_slope_db(paths)) + formula.coefficients["slope_db"]
        return float(slope_db), float(np.mean(formula.unfloored_db(paths) - formula.standard_db(paths)))

    def hidden_db(self, paths: pd.DataFrame, rivals: Rivals | None) -> Floats:
        return self.survey.observation.hidden_db(paths, self.formula, self.survey.sigma_db, rivals)


def fit_planning(
    paths: pd.DataFrame, rivals: Rivals | None, start: Formula, settings: CalibrationSettings
) -> PlanningFit:
    """Fit the terms that these paths support, within physical bounds and the user's locks and bounds.

    paths: the measured points, with `path_loss_db` and a `weight` that averages 1.
    rivals: each point's, if the log holds serving cells only.
    start: the untuned formula, which names the standard model and its options.
    """
    model = _selected(every_term(paths, start, settings), settings)
    while True:
        fit = _observed(model, rivals)
        at_bounds = [
            name for name, why in fit.status.items() if why == "bound" and name not in fit.at_default
        ]
        # A term of the surroundings, or of the few masts' heights, that runs to its bound stands in for something else.
        if not (dropped := {*fit.start.typical, "height_db"}.intersection(at_bounds) - set(settings.bounds)):
            break
        model = model.without(dropped)
    typical = {name: line for name, line in fit.start.typical.items() if name in fit.names}
    sigma_db = float(np.sqrt(fit.sigma_db**2 + np.mean(fit.offset_db**2)))
    formula = replace(fit.formula, typical=typical)
    added_db = formula.coefficients["slope_db"]
    is_held_up = fit.status.get("slope_db") == "bound" and added_db < fit.bounds["slope_db"][1] - 1
    is_flat = is_held_up or added_db < -_SUSPECT_FLATTENING_DB
    survey = SurveyFit(fit.observation, sigma_db, formula.cell_offset_db, weak_end_db(paths), is_flat)
    return PlanningFit(formula.for_new_cells, survey, tuple(at_bounds))


def every_term(paths: pd.DataFrame, start: Formula, settings: CalibrationSettings) -> MixedModel:
    """The least-squares fit of all the planning terms, which takes the log as complete."""
    nearest, near, far, farthest = np.quantile(paths["distance_m"] / 1000, [0, 0.01, 0.99, 1]).tolist()
    fitted_km = max(nearest, near / _STRAY_RATIO), min(farthest, far * _STRAY_RATIO)
    start = replace(start.to_be_fitted("planning", paths, settings.lock), fitted_km=fitted_km)
    typical = {}
    for name in (*SURROUNDINGS_TERMS, *clutter_terms(paths)):
        known = paths[is_known(name, paths)]
        if len(known) and np.ptp(values := start.variable(name, known)) > 0:
            # A class costs the same at any distance, as in a planning tool. A short range shows no trend.
            has_trend = name in SURROUNDINGS_TERMS and shows_slope(paths["lg_km"])
            typical[name] = straight_line(start.lg_km(known) * has_trend, values)
    start = replace(start, typical=typical)
    bounds = {
        name: ends
        for name, ends in term_bounds(paths, start, settings).items()
        if name in typical or not (name in SURROUNDINGS_TERMS or name.startswith("clutter"))
    }
    physical = np.array([LEAST_SLOPE_DB, MOST_SLOPE_DB]) - np.median(start.standard_slope_db(paths))
    is_stated = "slope_db" in settings.lock | settings.bounds
    bounds["slope_db"] = tuple(np.clip(bounds["slope_db"] if is_stated else physical, *physical))
    return MixedModel(paths, start, bounds)


def _selected(model: MixedModel, settings: CalibrationSettings) -> MixedModel:
    """Backward elimination of the terms that are not significant."""
    while True:
        scores = {
            name: z for name, z in model.z_scores.items() if name not in (*_ALWAYS_KEPT, *settings.lock)
        }
        if (least := min(scores.values(), default=np.inf)) >= _LEAST_STANDARD_ERRORS:
            return model
        model = model.without([name for name, z in scores.items() if z == least])


def _observed(model: MixedModel, rivals: Rivals | None) -> MixedModel:
    """The fit that allows for the rivals and for each floor, if the log has any."""
    paths = model.paths
    floors = find_floors(paths, model.fitted_db, model.sigma_db)
    # A serving-cell log thins out at its weak end with no floor at all, so there only a sharp edge counts.
    may_be_soft = rivals is None and all(floor.cell is not None for floor in floors)
    fit = model.allowing_for(floors, rivals, soft=True)
    if may_be_soft and len(paths) >= _LEAST_FOR_SOFT_FLOOR and model.sigma_db >= 1:
        guess = (
            Floor("missing", weak_end_db(paths), 0.0, None),
            *(own for own in floors if own.kind != "missing"),
        )
        soft = model.allowing_for(guess, soft=True)
        # Unless the strongest tenth of the points is clear of it, any skewed scatter fits a floor.
        is_clear = np.quantile(soft.observation.heard_share(paths, soft.fitted_db), 0.9) >= _CLEAR_SHARE
        if is_clear and fit.cost - soft.cost > _SOFT_FLOOR_EVIDENCE:
            return soft
    return fit if floors or rivals else model
