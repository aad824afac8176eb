"""Tuning the planning model on a campaign: the fit, its trial on held-out data, its export and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.campaign import Campaign, leaves_enough
from fieldfit.calibration.formula import Formula, family_for
from fieldfit.calibration.model.planning import PlanningModel, PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport, fit_spm
from fieldfit.calibration.model.uncertainty import SITE_SPREAD_DB, within_variance
from fieldfit.calibration.planning_model import reasons
from fieldfit.calibration.planning_model.fit import PlanningFit, fit_planning
from fieldfit.calibration.planning_model.reading_of_log import LogFacts, ReadingOfLog, read_log
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import IN_SAMPLE, Split, cross_validate
from fieldfit.calibration.verdict import Verdict, failures_of
from fieldfit.notices import Notice, of_severity
from fieldfit.points.paths import Network

# With one site, so many rings of distance are held out in turn.
_RINGS = 4


@dataclass(frozen=True)
class TunedPlanning:
    """The model, the account of it, and its export, which has a set of coefficients for each band."""

    model: PlanningModel
    outcome: PlanningOutcome
    spm: tuple[SpmExport, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class _Trial:
    """A fit with each band's export, and at the test points the loss that the survey hid and the errors of both."""

    fit: PlanningFit
    exports: dict[int, SpmExport]
    hidden_db: Floats
    error_db: Floats
    spm_error_db: Floats


def tune_planning_model(
    network: Network, campaign: Campaign, doubts: Sequence[Notice], facts: LogFacts, run: Runner
) -> TunedPlanning:
    """Fit the planning model, and judge it on held-out sites or, with one site, on held-out distances.

    network: the cells that the campaign's paths start from, and their rivals.
    campaign: the measured paths, with their folds and settings.
    doubts: a slip of unit, a wrong azimuth or a wrong position among them fails the model.
    """
    settings = campaign.settings
    start = Formula(settings.planning_model or family_for(campaign.paths), "none", campaign.options)
    log = read_log(network, campaign.paths, start, settings, facts)
    sample, paths = log.sample, log.sample.paths
    scheme, folds = _folds(campaign, paths)
    trials = cross_validate(_trial, (log, start), {IN_SAMPLE: np.zeros_like(folds), scheme: folds}, run)
    final, error_db = trials[IN_SAMPLE].results[0], trials[scheme].predicted(lambda trial: trial.error_db)
    fit, formula = final.fit, final.fit.formula
    assert formula.fitted_km
    # An error of unknown power is not the model's.
    guessed = paths["assumed_power"].to_numpy(bool)
    weight = floats(paths["weight"]) * (~guessed | guessed.all())
    mean_db, rmse_db = float(np.average(error_db, weights=weight)), _rms(error_db, weight)
    slope_db, above_db = fit.line(paths)
    outcome = PlanningOutcome(
        model=start.model,
        tuning=formula.tuning,
        passed=False,
        reasons=(),
        held_out=scheme,
        mean_error_db=mean_db,
        std_db=_rms(error_db - mean_db, weight),
        rmse_db=rmse_db,
        max_mean_error_db=settings.planning_max_mean_error_db,
        max_std_db=settings.planning_max_std_db,
        slope_db_per_decade=slope_db,
        above_standard_db=above_db,
        fitted_km=formula.fitted_km,
        coefficients=formula.coefficients,
        at_bounds=fit.at_bounds,
        serving_only=log.serving_only,
        observation="serving" if log.serving_only else fit.survey.observation.kind,
        other_fits=log.other_fits,
        correction_db=float(np.average(final.hidden_db, weights=weight)),
        notes=(),
    )
    decided = tuple(log.notices())
    against = (*of_severity("fail", decided), *reasons.against(outcome, formula, sample, network, doubts))
    failures = failures_of("planning model", doubts, against)
    verdict = Verdict.of("planning model", failures)
    notes = (*(own for own in decided if own.severity != "fail"), *reasons.allowances(outcome, fit))
    outcome = replace(outcome, passed=not failures, reasons=verdict.reasons, notes=notes)
    # A log that hides weak readings also hides scatter, which the fit has restored.
    variance = max(rmse_db, fit.survey.sigma_db) ** 2 + within_variance(campaign.paths)
    sigma_db = float(np.sqrt(variance + (0 if scheme == "sites" else SITE_SPREAD_DB**2)))
    spm_error_db = trials[scheme].predicted(lambda trial: trial.spm_error_db)
    spm = tuple(
        replace(export, held_out_rmse_db=_rms(spm_error_db, weight * (paths["band"] == band).to_numpy()))
        for band, export in final.exports.items()
    )
    surroundings_db = float(np.std(formula.added_db(formula.typical, paths)))
    model = PlanningModel(formula, sigma_db, surroundings_db, verdict, fit.survey)
    return TunedPlanning(model, outcome, spm, (*failures, *reasons.export_warnings(outcome, spm), *notes))


def _folds(campaign: Campaign, sample: pd.DataFrame) -> tuple[Literal["sites", "distances"], Ints]:
    if "sites" in campaign.folds:
        folds = campaign.folds["sites"][campaign.paths.index.get_indexer(sample.index)]
        if leaves_enough(folds):
            return "sites", folds
    rank = sample["distance_m"].rank(method="first").to_numpy(np.int64) - 1
    return "distances", (rank * _RINGS // len(sample)).astype(np.int64)


def _trial(shared: tuple[ReadingOfLog, Formula], split: Split) -> _Trial:
    """Each fold chooses its terms, finds its floors and makes its correction anew.

    The true loss was never logged, so a prediction is scored against the reading plus what the survey hid.
    """
    log, start = shared
    sample = log.sample
    train = sample.without_sites(split.test) if split.scheme == "sites" else sample.part(split.train)
    fit = (
        log.fit if split.scheme == IN_SAMPLE else fit_planning(train.paths, train.rivals, start, log.settings)
    )
    test = sample.part(split.test)
    restored = train.paths.assign(
        path_loss_db=train.paths["path_loss_db"] + fit.hidden_db(train.paths, train.rivals)
    )
    exports = {int(str(band)): fit_spm(own, fit.formula) for band, own in restored.groupby("band")}
    hidden_db, spm_db = fit.hidden_db(test.paths, test.rivals), np.full(len(test.paths), np.nan)
    for band, export in exports.items():
        if (rows := (test.paths["band"] == band).to_numpy()).any():
            spm_db[rows] = export.loss_db(test.paths[rows])
    true_db = floats(test.paths["path_loss_db"]) + hidden_db
    return _Trial(fit, exports, hidden_db, true_db - fit.formula.loss_db(test.paths), true_db - spm_db)


def _rms(values: Floats, weight: Floats) -> float:
    """NaN where there is no value, as for a band that was measured on one site alone."""
    known = np.isfinite(values) & (weight > 0)
    return float(np.sqrt(np.average(values[known] ** 2, weights=weight[known]))) if known.any() else np.nan
