"""Tuning the planning model on a campaign: the fit, its trial on held-out data, its export and its verdict."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.campaign import leaves_enough, site_folds
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.planning import KAlone, PlanningModel, PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport, fit_spm
from fieldfit.calibration.model.uncertainty import SITE_SPREAD_DB, within_variance
from fieldfit.calibration.planning_model import reasons
from fieldfit.calibration.planning_model.fit import PlanningFit, fit_planning
from fieldfit.calibration.planning_model.reading_of_log import LogFacts, ReadingOfLog, read_log
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import IN_SAMPLE, Split, cross_validate
from fieldfit.calibration.verdict import Verdict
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

    def told(self, *notices: Notice, first: bool = False) -> "TunedPlanning":
        """With more notices, of which any failure fails the model and its export."""
        notices = (*notices, *self.notices) if first else (*self.notices, *notices)
        verdict = Verdict.of("planning model", of_severity("fail", notices))
        notes = tuple(own for own in notices if own.severity != "fail")
        outcome = replace(self.outcome, passed=bool(verdict.passed), reasons=verdict.reasons, notes=notes)
        return TunedPlanning(replace(self.model, verdict=verdict), outcome, self.spm, notices)


@dataclass(frozen=True)
class _Trial:
    """A fit with each band's export, and at the test points the loss that the survey hid and the errors of both."""

    fit: PlanningFit
    exports: dict[int, SpmExport]
    hidden_db: Floats
    error_db: Floats
    spm_error_db: Floats


def tune_planning_model(
    network: Network,
    paths: pd.DataFrame,
    start: Formula,
    settings: CalibrationSettings,
    facts: LogFacts,
    run: Runner,
) -> TunedPlanning:
    """Fit the planning model, and judge it on held-out sites or, with one site, on held-out distances.

    network: the cells that the paths start from, and their rivals.
    paths: the measured points of one group, or of all.
    start: the untuned formula, which names the standard model and its options.
    """
    log = read_log(network, paths, start, settings, facts)
    sample = log.sample.paths
    scheme, folds = _folds(sample, settings)
    trials = cross_validate(_trial, (log, start), {IN_SAMPLE: np.zeros_like(folds), scheme: folds}, run)
    final, error_db = trials[IN_SAMPLE].results[0], trials[scheme].predicted(lambda trial: trial.error_db)
    fit, formula = final.fit, final.fit.formula
    assert formula.fitted_km
    # An error of unknown power is not the model's.
    guessed = sample["assumed_power"].to_numpy(bool)
    weight = floats(sample["weight"]) * (~guessed | guessed.all())
    (mean_db, std_db), (slope_db, above_db) = _mean_and_std(error_db, weight), fit.line(sample)
    outcome = PlanningOutcome(
        name="all",
        freq_mhz=formula.freq_mhz,
        points=len(paths),
        sites=paths["site"].nunique(),
        model=start.model,
        tuning=formula.tuning,
        passed=True,
        reasons=(),
        held_out=scheme,
        mean_error_db=mean_db,
        std_db=std_db,
        rmse_db=float(np.hypot(mean_db, std_db)),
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
    # A log that hides weak readings also hides scatter, which the fit has restored.
    variance = max(outcome.rmse_db, fit.survey.sigma_db) ** 2 + within_variance(paths)
    sigma_db = float(np.sqrt(variance + (0 if scheme == "sites" else SITE_SPREAD_DB**2)))
    surroundings_db = float(np.std(formula.added_db(formula.typical, sample)))
    model = PlanningModel(formula, sigma_db, surroundings_db, Verdict(True), fit.survey)
    spm_error_db = trials[scheme].predicted(lambda trial: trial.spm_error_db)
    spm = tuple(
        export.judged(*_mean_and_std(spm_error_db, weight * (sample["band"] == band).to_numpy()), settings)
        for band, export in final.exports.items()
    )
    fits = [trial.fit.formula for trial in trials[scheme].results.values()] if scheme == "sites" else []
    notes = *reasons.allowances(outcome, fit), *reasons.unsteadiness(formula, fits, sample)
    against = list(reasons.against(outcome, formula, log, sample.assign(error_db=error_db)[weight > 0]))
    if "slope_db" not in settings.lock and (
        stuck := [own for own in against if own.kind in reasons.OF_THE_SLOPE]
    ):
        locked = settings.model_copy(
            update={"lock": {**settings.lock, "slope_db": 0.0}, "serving_only": bool(log.serving_only)}
        )
        own = tune_planning_model(network, paths, start, locked, facts, run).outcome
        outcome = replace(
            outcome,
            k_alone=KAlone(own.coefficients["k_db"], own.mean_error_db, own.std_db, own.passed, own.reasons),
        )
        against[against.index(stuck[0])] = reasons.with_offer(stuck[0], own)
    return TunedPlanning(model, outcome, spm, ()).told(*log.notices(), *against, *notes)


def _folds(sample: pd.DataFrame, settings: CalibrationSettings) -> tuple[Literal["sites", "distances"], Ints]:
    if leaves_enough(folds := site_folds(sample, settings)):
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


def _mean_and_std(values: Floats, weight: Floats) -> tuple[float, float]:
    """NaN where there is no value, as for a band that was measured on one site alone."""
    if not (known := np.isfinite(values) & (weight > 0)).any():
        return np.nan, np.nan
    mean = float(np.average(values[known], weights=weight[known]))
    return mean, float(np.sqrt(np.average((values[known] - mean) ** 2, weights=weight[known])))
