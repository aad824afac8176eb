"""Tuning the planning model on a campaign: the fit, its trial on held-out data, its export and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.campaign import Campaign, leaves_enough
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.model.planning import PlanningModel, PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport, fit_spm
from fieldfit.calibration.model.uncertainty import SITE_SPREAD_DB, within_variance
from fieldfit.calibration.observation.rivals import band_numbers
from fieldfit.calibration.observation.sample import Sample
from fieldfit.calibration.planning_model import reasons
from fieldfit.calibration.planning_model.fit import PlanningFit, fit_planning
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import IN_SAMPLE, Split, cross_validate
from fieldfit.calibration.verdict import Verdict, failures_of
from fieldfit.notices import Notice
from fieldfit.points.paths import Network
from fieldfit.propagation.hata import hata_for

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
    network: Network, campaign: Campaign, doubts: Sequence[Notice], is_phone_log: bool, run: Runner
) -> TunedPlanning:
    """Fit the planning model, and judge it on held-out sites or, with one site, on held-out distances.

    network: the cells that the campaign's paths start from, and their rivals.
    campaign: the measured paths, with their folds and settings.
    doubts: a slip of unit, a wrong azimuth or a wrong position among them fails the model.
    is_phone_log: whether the readings' format shows that they are of serving cells only.
    """
    settings = campaign.settings
    sample = Sample.of(network, campaign.paths, settings.serving_only, is_phone_log)
    paths = sample.paths.assign(band=band_numbers(sample.paths["freq_mhz"]))
    sample = replace(sample, paths=paths)
    family = settings.planning_model or hata_for(float(campaign.paths["freq_mhz"].median()))
    scheme, folds = _folds(campaign, paths)
    shared = sample, Formula(family, "none", campaign.options), settings
    trials = cross_validate(_trial, shared, {IN_SAMPLE: np.zeros_like(folds), scheme: folds}, run)
    final, error_db = trials[IN_SAMPLE].results[0], trials[scheme].predicted(lambda trial: trial.error_db)
    fit, formula = final.fit, final.fit.formula
    assert formula.fitted_km
    # An error of unknown power is not the model's.
    guessed = paths["assumed_power"].to_numpy(bool)
    weight = floats(paths["weight"]) * (~guessed | guessed.all())
    mean_db, rmse_db = float(np.average(error_db, weights=weight)), _rms(error_db, weight)
    outcome = PlanningOutcome(
        model=family,
        tuning=formula.tuning,
        passed=False,
        reasons=(),
        held_out=scheme,
        mean_error_db=mean_db,
        std_db=_rms(error_db - mean_db, weight),
        rmse_db=rmse_db,
        max_mean_error_db=settings.planning_max_mean_error_db,
        max_std_db=settings.planning_max_std_db,
        slope_db_per_decade=float(
            np.median(formula.standard_slope_db(paths)) + formula.coefficients["slope_db"]
        ),
        above_standard_db=float(np.mean(formula.unfloored_db(paths) - formula.standard_db(paths))),
        fitted_km=formula.fitted_km,
        coefficients=formula.coefficients,
        at_bounds=fit.at_bounds,
        serving_only=sample.serving_only,
        correction_db=float(np.average(final.hidden_db, weights=weight)),
        notes=(),
    )
    failures = failures_of(
        "planning model", doubts, reasons.against(outcome, formula, sample, network, doubts)
    )
    verdict, notes = Verdict.of(failures), tuple(reasons.allowances(outcome, fit, sample))
    outcome = replace(outcome, passed=not failures, reasons=verdict.reasons, notes=notes)
    # A log that hides weak readings also hides scatter, which the fit has restored.
    variance = max(rmse_db, fit.sigma_db) ** 2 + within_variance(campaign.paths)
    sigma_db = float(np.sqrt(variance + (0 if scheme == "sites" else SITE_SPREAD_DB**2)))
    spm_error_db = trials[scheme].predicted(lambda trial: trial.spm_error_db)
    spm = tuple(
        replace(export, held_out_rmse_db=_rms(spm_error_db, weight * (paths["band"] == band).to_numpy()))
        for band, export in final.exports.items()
    )
    model = PlanningModel(formula, sigma_db, float(np.std(formula.added_db(formula.typical, paths))), verdict)
    return TunedPlanning(model, outcome, spm, (*failures, *reasons.export_warnings(outcome, spm), *notes))


def _folds(campaign: Campaign, sample: pd.DataFrame) -> tuple[Literal["sites", "distances"], Ints]:
    if "sites" in campaign.folds:
        folds = campaign.folds["sites"][campaign.paths.index.get_indexer(sample.index)]
        if leaves_enough(folds):
            return "sites", folds
    rank = sample["distance_m"].rank(method="first").to_numpy(np.int64) - 1
    return "distances", (rank * _RINGS // len(sample)).astype(np.int64)


def _trial(shared: tuple[Sample, Formula, CalibrationSettings], split: Split) -> _Trial:
    """Each fold chooses its terms, finds its floors and makes its correction anew.

    The true loss was never logged, so a prediction is scored against the reading plus what the survey hid.
    """
    sample, start, settings = shared
    train = sample.without_sites(split.test) if split.scheme == "sites" else sample.part(split.train)
    fit, test = fit_planning(train.paths, train.rivals, start, settings), sample.part(split.test)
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
