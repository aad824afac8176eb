"""Fitting every model and tuning to one split of a campaign."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.field import fitting as local
from fieldfit.calibration.field.new_sites import fit_new_sites
from fieldfit.calibration.field.tiles import Field, TiledField
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.full import FullFit, fit_full
from fieldfit.calibration.linear import line_coefficients
from fieldfit.calibration.settings import CalibrationSettings, Tuning
from fieldfit.calibration.tasks import Runner, in_turn
from fieldfit.calibration.validation import IN_SAMPLE, Folds, Split, cross_validate

Candidate = tuple[str, Tuning]
LINES: tuple[Tuning, ...] = ("offset", "slope")


@dataclass(frozen=True)
class Fitted:
    """Formulas fitted to some points, and what `full` and `local` predict for the points in `rows`."""

    rows: Ints
    formulas: Mapping[Candidate, Formula]
    stored_db: Mapping[Tuning, Floats] = field(default_factory=dict)
    local_variance: Floats = field(default_factory=lambda: np.empty(0))
    full_fit: FullFit | None = None
    local_field: Field | None = None
    local_for_new_sites: Formula | None = None

    def predicted_db(self, campaign: Campaign, candidate: Candidate) -> Floats:
        """The candidate's loss at `rows`. Lines are many and quick to work out, so they are not stored."""
        if candidate[1] in self.stored_db:
            return self.stored_db[candidate[1]]
        line, lg_km = self.formulas[candidate].coefficients, floats(campaign.paths["lg_km"])[self.rows]
        loss_db = campaign.untuned_db[candidate[0]][self.rows] + line.get("k_db", 0)
        return np.maximum(loss_db + line.get("slope_db", 0) * lg_km, campaign.least_loss_db[self.rows])


def fit_candidates(campaign: Campaign, run: Runner) -> dict[str, Folds[Fitted]]:
    """The fit to all the points, and those without each fold of each scheme."""
    whole = {IN_SAMPLE: np.zeros(len(campaign.paths), np.int64)}
    if len(campaign.paths) <= local.MOST_IN_ONE_PIECE:
        return cross_validate(fit_split, campaign, {**whole, **campaign.folds}, run)
    # A city's folds take turns, and their tiles are the tasks. The fit that keeps its field comes last.
    return cross_validate(partial(fit_split, run=run), campaign, {**campaign.folds, **whole})


def fit_split(campaign: Campaign, split: Split, run: Runner = in_turn) -> Fitted:
    """Fit every candidate to the split's training points, and predict the loss at its test points."""
    train, test = np.flatnonzero(split.train), np.flatnonzero(split.test)
    sample, options = campaign.sample(train), campaign.options
    formulas: dict[Candidate, Formula] = {
        (name, "none"): Formula(name, "none", options) for name in campaign.untuned_db
    }
    for tuning in (tuning for tuning in LINES if tuning in campaign.tunings):
        residuals_db, lg_km = campaign.line_data(tuning, train[sample])
        held = {"slope_db": 0.0} if tuning == "slope" and lg_km is None else {}
        for name, line in zip(
            residuals_db, line_coefficients(list(residuals_db.values()), lg_km), strict=True
        ):
            formulas[name, tuning] = Formula(name, tuning, options, line | held)
    fitted = Fitted(test, formulas)
    if {"full", "local"} & set(campaign.tunings):
        fitted = _with_full_and_local(fitted, campaign, split, sample, run)
    # Only the predictions of a fold are needed, and the rest is large.
    return fitted if split.scheme == IN_SAMPLE else replace(fitted, full_fit=None, local_field=None)


def _with_full_and_local(
    fitted: Fitted, campaign: Campaign, split: Split, sample: Ints, run: Runner
) -> Fitted:
    base, paths = campaign.base_model, campaign.paths
    train, test = (paths, paths) if split.scheme == IN_SAMPLE else (paths[split.train], paths[split.test])
    fit = fit_full(train, Formula(base, "none", campaign.options), campaign.settings, sample)
    loss_db, least_db = fit.formula.loss_db(test), campaign.least_loss_db[fitted.rows]
    predictions: dict[Tuning, Floats] = {
        "full": fit.observation.as_logged_db(test, np.maximum(loss_db, least_db), fit.sigma_db)
    }
    shift_db, variance = np.zeros(len(test)), np.full(len(test), fit.sigma_db**2)
    learned, for_new_sites = None, None
    if "local" in campaign.tunings:
        learned, for_new_sites = _fit_field(train, fit, campaign.settings, split.scheme, run)
        if split.scheme == "sites":
            loss_db = for_new_sites.loss_db(test)
        if isinstance(learned, TiledField):
            shift_db, variance = learned.correction(test, run=run)
        elif learned:
            shift_db, variance = learned.correction(test)
        predictions["local"] = fit.observation.as_logged_db(
            test, np.maximum(loss_db + shift_db, least_db), np.sqrt(variance)
        )
    formulas = {(base, t): replace(fit.formula, tuning=t) for t in predictions if t in campaign.tunings}
    return Fitted(
        fitted.rows, {**fitted.formulas, **formulas}, predictions, variance, fit, learned, for_new_sites
    )


def _fit_field(
    train: pd.DataFrame, fit: FullFit, settings: CalibrationSettings, scheme: str, run: Runner
) -> tuple[Field | None, Formula]:
    """The field and a new site's formula, each fitted only as far as the scheme puts it to the test."""
    formula = replace(fit.formula, tuning="local")
    if scheme == "sites":
        learned = local.residuals_alone(train, fit.residual_db)
    else:
        learned = local.fit_local(train, fit.residual_db, run)
    if learned is None or scheme == "areas":
        return learned, formula
    terms, formula = fit_new_sites(
        train, fit.residual_db, formula, frozenset({*settings.lock, *settings.bounds})
    )
    return replace(learned, terms=replace(learned.terms, new_sites=terms)), formula
