"""Fitting every model and tuning, on the whole campaign or without one fold. No fit sees its test fold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration import mixed
from fieldfit.calibration.areas import assign_folds, enough_areas, independent_areas
from fieldfit.calibration.field import fitting as local
from fieldfit.calibration.field.new_sites import fit_new_sites
from fieldfit.calibration.field.tiles import Field, TiledField
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.least_loss import floor_allowance_db, least_loss_db
from fieldfit.calibration.linear import LEAST_DECADES, decades_spanned, fit_line
from fieldfit.calibration.observation.floors import Censoring
from fieldfit.calibration.sampled import fit_full_on_sample, sample_rows
from fieldfit.calibration.settings import CalibrationSettings, Tuning
from fieldfit.calibration.tasks import Runner, in_turn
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
        folds: dict[Scheme, Ints] = {"areas": assign_folds(areas, count)}
        sites = assign_folds(paths["site"].to_numpy(), settings.folds or _FOLDS)
        if len(paths) - np.bincount(sites).max() >= _LEAST_TO_TRAIN:
            folds["sites"] = sites
        # The base is fixed by the band and not by the scores, so that no test fold has a say in it.
        by_band = hata_for(float(paths["freq_mhz"].median()))
        base = settings.base_model or (by_band if by_band in models else models[0])
        untuned = {name: Formula(name, "none", options).untuned_db(paths) for name in models}
        return cls(paths, settings, options, untuned, base, folds, area_m, areas)

    @property
    def tunings(self) -> list[Tuning]:
        """Those asked for, for which there are enough points."""
        enough = {
            "full": len(self.paths) >= mixed.LEAST_POINTS,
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
        return least_loss_db(self.paths, by_path, self.floor_allowance_db)

    @property
    def tasks(self) -> list[Fold]:
        """The fit to all the points, then every fold of every scheme."""
        return [None, *((scheme, k) for scheme, folds in self.folds.items() for k in range(folds.max() + 1))]


@dataclass(frozen=True)
class Fitted:
    """Formulas fitted to some points, and what `full` and `local` predict for the points in `rows`."""

    rows: Ints
    formulas: Mapping[Candidate, Formula]
    intervals: Mapping[Candidate, Mapping[str, tuple[float, float]]]
    stored_db: Mapping[Tuning, Floats]
    full_fit: mixed.FullFit | None = None
    field: Field | None = None
    local_variance: Floats | None = None
    local_for_new_sites: Formula | None = None

    def predicted_db(self, campaign: Campaign, candidate: Candidate) -> Floats:
        """The candidate's loss at `rows`. Lines are many and quick to work out, so they are not stored."""
        if candidate[1] in self.stored_db:
            return self.stored_db[candidate[1]]
        line, lg_km = self.formulas[candidate].coefficients, floats(campaign.paths["lg_km"])[self.rows]
        loss_db = campaign.untuned_db[candidate[0]][self.rows] + line.get("k_db", 0)
        return np.maximum(loss_db + line.get("slope_db", 0) * lg_km, campaign.least_loss_db[self.rows])


def fit_folds(campaign: Campaign, run: Runner) -> list[Fitted]:
    """`fit_fold` for each of the campaign's tasks. A city's folds take turns, and their tiles are the tasks."""
    if len(campaign.paths) <= local.MOST_IN_ONE_PIECE:
        return list(run(fit_fold, campaign, campaign.tasks))
    # The fit to all the points keeps its field, so it comes last.
    return [fit_fold(campaign, fold, run) for fold in campaign.tasks[::-1]][::-1]


def fit_fold(campaign: Campaign, fold: Fold, run: Runner = in_turn) -> Fitted:
    """Fit every candidate without the points of `fold`, and predict their loss in dB.

    With `fold` None, all the points are fitted and predicted. The call may run on another machine.
    """
    hidden = np.ones(len(campaign.paths), bool) if fold is None else campaign.folds[fold[0]] == fold[1]
    test = np.flatnonzero(hidden)
    train = test if fold is None else np.flatnonzero(~hidden)
    sample = sample_rows(campaign.paths["cell"].to_numpy()[train], local.MOST_IN_ONE_PIECE)
    fitted = _fit_lines(campaign, train[sample], test, with_intervals=fold is None)
    if {"full", "local"} & set(campaign.tunings):
        fitted = _with_full_and_local(fitted, campaign, train, sample, fold, run)
    # Only the predictions of a fold are needed, and the rest is large.
    return fitted if fold is None else replace(fitted, full_fit=None, field=None)


def _fit_lines(campaign: Campaign, train: Ints, test: Ints, with_intervals: bool) -> Fitted:
    loss_db, lg_km = (floats(campaign.paths[name])[train] for name in ("path_loss_db", "lg_km"))
    clusters = independent_areas(campaign.paths.iloc[train]) if with_intervals else None
    sloped = lg_km if decades_spanned(lg_km) >= LEAST_DECADES else None
    formulas: dict[Candidate, Formula] = {}
    intervals: dict[Candidate, Mapping[str, tuple[float, float]]] = {}
    for name, untuned_db in campaign.untuned_db.items():
        for tuning in (t for t in campaign.tunings if t not in ("full", "local")):
            coefficients = {}
            if tuning != "none":
                line = fit_line(loss_db - untuned_db[train], sloped if tuning == "slope" else None, clusters)
                coefficients, intervals[name, tuning] = line.coefficients, line.intervals
            if tuning == "slope":
                coefficients.setdefault("slope_db", 0.0)
            formulas[name, tuning] = Formula(name, tuning, campaign.options, coefficients)
    return Fitted(test, formulas, intervals, {})


def _with_full_and_local(
    fitted: Fitted, campaign: Campaign, rows: Ints, sample: Ints, fold: Fold, run: Runner
) -> Fitted:
    base, paths = campaign.base_model, campaign.paths
    train, test = (paths, paths) if fold is None else (paths.iloc[rows], paths.iloc[fitted.rows])
    fit = fit_full_on_sample(train, sample, Formula(base, "none", campaign.options), campaign.settings)
    loss_db, censoring = fit.formula.loss_db(test), Censoring.of(fit.floors, test)
    least_db = campaign.least_loss_db[fitted.rows]
    predictions: dict[Tuning, Floats] = {
        "full": censoring.observed(np.maximum(loss_db, least_db), fit.sigma_db)
    }
    field, variance, for_new_sites = None, None, None
    if "local" in campaign.tunings:
        field, for_new_sites = _fit_field(train, fit, campaign.settings, fold, run)
        if fold and fold[0] == "sites":
            loss_db = for_new_sites.loss_db(test)
        shift_db, variance = np.zeros(len(test)), np.full(len(test), fit.sigma_db**2)
        if isinstance(field, TiledField):
            shift_db, variance = field.correction(test, run=run)
        elif field:
            shift_db, variance = field.correction(test)
        predictions["local"] = censoring.observed(np.maximum(loss_db + shift_db, least_db), np.sqrt(variance))
    wanted = [tuning for tuning in predictions if tuning in campaign.tunings]
    return Fitted(
        fitted.rows,
        {**fitted.formulas, **{(base, t): replace(fit.formula, tuning=t) for t in wanted}},
        {**fitted.intervals, **{(base, t): fit.intervals for t in wanted}},
        predictions,
        fit,
        field,
        variance,
        for_new_sites,
    )


def _fit_field(
    train: pd.DataFrame, fit: mixed.FullFit, settings: CalibrationSettings, fold: Fold, run: Runner
) -> tuple[Field | None, Formula]:
    """The field and a new site's formula, each fitted only as far as the fold's scheme puts it to the test."""
    scheme, formula = fold[0] if fold else None, replace(fit.formula, tuning="local")
    if scheme == "sites":
        field = local.residuals_alone(train, fit.residual_db)
    else:
        field = local.fit_local(train, fit.residual_db, run)
    if field is None or scheme == "areas":
        return field, formula
    terms, formula = fit_new_sites(
        train, fit.residual_db, formula, frozenset({*settings.lock, *settings.bounds})
    )
    return replace(field, terms=replace(field.terms, new_sites=terms)), formula


def out_of_fold(parts: list[Fitted], values: list[Floats]) -> Floats:
    """The folds' values put back in the order of the points."""
    result = np.empty(sum(len(part.rows) for part in parts))
    for part, own in zip(parts, values, strict=True):
        result[part.rows] = own
    return result
