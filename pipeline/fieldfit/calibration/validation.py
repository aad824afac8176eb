"""Fitting every model and tuning, on the whole campaign or without one fold. No fit sees its test fold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.calibration.areas import assign_folds, enough_areas, independent_areas
from fieldfit.calibration.settings import CalibrationSettings, Tuning
from fieldfit.calibration.tunings import full
from fieldfit.calibration.tunings.formula import Formula
from fieldfit.calibration.tunings.least_squares import LEAST_DECADES, decades_spanned, fit_line
from fieldfit.calibration.tunings.local import field as local
from fieldfit.calibration.tunings.noise_floor import Censoring
from fieldfit.propagation import ModelOptions
from fieldfit.propagation.hata import hata_for

Candidate = tuple[str, Tuning]
Scheme = Literal["areas", "sites"]
# A scheme and the fold that it hides, or None for the fit to everything.
Fold = tuple[Scheme, int] | None

# Sites are held out only if this many points are always left to fit a line to.
_LEAST_TO_TRAIN = 5
# Two held-out areas for each of the usual four folds.
_LEAST_AREAS = 8
# Four folds are quick, but holding out a quarter of a small campaign makes the ranking a matter of luck.
_FOLDS, _MANY_FOLDS, _SMALL_CAMPAIGN = 4, 10, 1000


@dataclass(frozen=True)
class Campaign:
    """Everything a fold needs. `untuned_db` holds each model's loss, and `folds` each point's fold."""

    paths: pd.DataFrame
    settings: CalibrationSettings
    options: ModelOptions
    untuned_db: Mapping[str, Floats]
    base_model: str
    folds: Mapping[Scheme, Ints]
    area_m: float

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
        folds: dict[Scheme, Ints] = {"areas": assign_folds(areas, count)}
        sites = assign_folds(paths["site"].to_numpy(), settings.folds or _FOLDS)
        if len(paths) - np.bincount(sites).max() >= _LEAST_TO_TRAIN:
            folds["sites"] = sites
        # The base is fixed by the band and not by the scores, so that no test fold has a say in it.
        by_band = hata_for(float(paths["freq_mhz"].median()))
        base = settings.base_model or (by_band if by_band in models else models[0])
        untuned = {name: Formula(name, "none", options).untuned_db(paths) for name in models}
        return cls(paths, settings, options, untuned, base, folds, area_m)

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

    @property
    def tasks(self) -> list[Fold]:
        """The fit to all the points, then every fold of every scheme."""
        return [None, *((scheme, k) for scheme, folds in self.folds.items() for k in range(folds.max() + 1))]


@dataclass(frozen=True)
class Fitted:
    """Formulas fitted to some points, and what they predict for the points in `rows`."""

    rows: Ints
    formulas: Mapping[Candidate, Formula]
    predicted_db: Mapping[Candidate, Floats]
    intervals: Mapping[Candidate, Mapping[str, tuple[float, float]]]
    full_fit: full.FullFit | None = None
    field: local.LocalField | None = None
    local_variance: Floats | None = None


def fit_fold(campaign: Campaign, fold: Fold) -> Fitted:
    """Fit every candidate without the points of `fold`, and predict their loss in dB.

    With `fold` None, all the points are fitted and predicted. The call may run on another machine.
    """
    test = np.ones(len(campaign.paths), bool) if fold is None else campaign.folds[fold[0]] == fold[1]
    train = test if fold is None else ~test
    fitted = _fit_lines(campaign, train, test, with_intervals=fold is None)
    if {"full", "local"} & set(campaign.tunings):
        for_new_sites = fold is None or fold[0] == "sites"
        fitted = _with_full_and_local(
            fitted, campaign, campaign.paths[train], campaign.paths[test], for_new_sites
        )
    # Only the predictions of a fold are needed, and the rest is large.
    return fitted if fold is None else replace(fitted, full_fit=None, field=None)


def _fit_lines(campaign: Campaign, train: Bools, test: Bools, with_intervals: bool) -> Fitted:
    loss_db, lg_km = floats(campaign.paths["path_loss_db"]), floats(campaign.paths["lg_km"])
    clusters = independent_areas(campaign.paths) if with_intervals else None
    sloped = lg_km[train] if decades_spanned(lg_km[train]) >= LEAST_DECADES else None
    formulas: dict[Candidate, Formula] = {}
    predicted: dict[Candidate, Floats] = {}
    intervals: dict[Candidate, Mapping[str, tuple[float, float]]] = {}
    for name, untuned_db in campaign.untuned_db.items():
        for tuning in (t for t in campaign.tunings if t not in ("full", "local")):
            coefficients = {}
            if tuning != "none":
                line = fit_line(
                    (loss_db - untuned_db)[train], sloped if tuning == "slope" else None, clusters
                )
                coefficients, intervals[name, tuning] = line.coefficients, line.intervals
            if tuning == "slope":
                coefficients.setdefault("slope_db", 0.0)
            formulas[name, tuning] = Formula(name, tuning, campaign.options, coefficients)
            added_db = coefficients.get("k_db", 0) + coefficients.get("slope_db", 0) * lg_km[test]
            predicted[name, tuning] = untuned_db[test] + added_db
    return Fitted(np.flatnonzero(test), formulas, predicted, intervals)


def _with_full_and_local(
    fitted: Fitted, campaign: Campaign, train: pd.DataFrame, test: pd.DataFrame, for_new_sites: bool
) -> Fitted:
    base = campaign.base_model
    fit = full.fit_full(train, Formula(base, "none", campaign.options), campaign.settings)
    loss_db, censoring = fit.formula.loss_db(test), Censoring.of(fit.floors, test)
    predictions: dict[Tuning, Floats] = {"full": censoring.observed(loss_db, fit.sigma_db)}
    field, variance = None, None
    if "local" in campaign.tunings:
        offset_db = floats(fit.formula.cell_offset_db)[train["cell"]] if for_new_sites else None
        field = local.fit_local(train, fit.residual_db, offset_db)
        shift_db, variance = field.correction(test) if field else (0.0, np.full(len(test), fit.sigma_db**2))
        predictions["local"] = censoring.observed(loss_db + shift_db, np.sqrt(variance))
    wanted = [tuning for tuning in predictions if tuning in campaign.tunings]
    return Fitted(
        fitted.rows,
        {**fitted.formulas, **{(base, t): replace(fit.formula, tuning=t) for t in wanted}},
        {**fitted.predicted_db, **{(base, t): predictions[t] for t in wanted}},
        {**fitted.intervals, **{(base, t): fit.intervals for t in wanted}},
        fit,
        field,
        variance,
    )


def out_of_fold(parts: list[Fitted], values: list[Floats]) -> Floats:
    """The folds' values put back in the order of the points."""
    result = np.empty(sum(len(part.rows) for part in parts))
    for part, own in zip(parts, values, strict=True):
        result[part.rows] = own
    return result
