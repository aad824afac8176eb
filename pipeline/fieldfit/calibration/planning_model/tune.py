"""Tuning the planning model on a campaign: the fit, its trial on held-out data, its export and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.diagnostics.findings import Finding
from fieldfit.calibration.model.planning import PlanningModel, PlanningOutcome
from fieldfit.calibration.model.spm_export import SpmExport, fit_spm
from fieldfit.calibration.model.uncertainty import SITE_SPREAD_DB, within_variance
from fieldfit.calibration.observation.rivals import band_numbers
from fieldfit.calibration.observation.sample import Sample
from fieldfit.calibration.planning_model import reasons
from fieldfit.calibration.planning_model.fit import PlanningFit, fit_formula
from fieldfit.calibration.planning_model.formula import PlanningFormula
from fieldfit.calibration.planning_model.terms import choose_terms
from fieldfit.calibration.validation import Campaign
from fieldfit.calibration.verdict import Verdict
from fieldfit.points.paths import Network
from fieldfit.propagation.hata import hata_for

# With one site, so many rings of distance are held out in turn.
_RINGS = 4
# Sites are held out only if this many points are always left to fit to.
_LEAST_TO_TRAIN = 5


@dataclass(frozen=True)
class TunedPlanning:
    """The model, the account of it, and its export, which has a set of coefficients for each band."""

    model: PlanningModel
    outcome: PlanningOutcome
    spm: tuple[SpmExport, ...]


def tune_planning_model(
    network: Network,
    campaign: Campaign,
    findings: Sequence[Finding] = (),
    slips: Sequence[str] = (),
    is_phone_log: bool = False,
) -> TunedPlanning:
    """Fit the planning model, and judge it on held-out sites or, with one site, on held-out distances.

    network: the cells that the campaign's paths start from, and their rivals.
    campaign: the measured paths, with their folds and settings.
    findings: what the diagnostics found; a wrong azimuth or position among them fails the model.
    slips: sentences that name slips of unit in the input, each of which fails it too.
    is_phone_log: whether the readings' format shows that they are of serving cells only.
    """
    settings = campaign.settings
    sample = Sample.of(network, campaign.paths, settings.serving_only, is_phone_log)
    sample = replace(sample, paths=sample.paths.assign(band=band_numbers(sample.paths["freq_mhz"])))
    family = settings.planning_model or hata_for(float(campaign.paths["freq_mhz"].median()))
    fit, hidden_db, exports = _fit(sample, family, campaign)
    paths, formula = sample.paths, fit.formula

    folds, by_sites = _folds(campaign, paths)
    error_db, spm_error_db = _held_out_errors(sample, folds, by_sites, family, campaign)
    # An error of unknown power is not the model's.
    guessed = paths["assumed_power"].to_numpy(bool)
    weight = floats(paths["weight"]) * (~guessed | guessed.all())
    mean_db, rmse_db = float(np.average(error_db, weights=weight)), _rms(error_db, weight)
    outcome = PlanningOutcome(
        model=family,
        tuning=formula.tuning,
        passed=False,
        reasons=(),
        held_out="sites" if by_sites else "distances",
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
        correction_db=float(np.average(hidden_db, weights=weight)),
        notes=(),
    )
    verdict = Verdict.of([*slips, *reasons.against(outcome, formula, sample, network, findings)])
    notes = tuple(reasons.allowances(outcome, fit, sample))
    outcome = replace(outcome, passed=bool(verdict.passed), reasons=verdict.reasons, notes=notes)

    # A log that hides weak readings also hides scatter, which the fit has restored.
    variance = max(rmse_db, fit.sigma_db) ** 2 + within_variance(campaign.paths)
    sigma_db = float(np.sqrt(variance + (0 if by_sites else SITE_SPREAD_DB**2)))
    spm = (
        replace(export, held_out_rmse_db=_rms(spm_error_db, weight * (paths["band"] == band).to_numpy()))
        for band, export in exports.items()
    )
    model = PlanningModel(formula, sigma_db, _surroundings_sigma_db(formula, paths), verdict)
    return TunedPlanning(model, outcome, tuple(spm))


def _fit(sample: Sample, family: str, campaign: Campaign) -> tuple[PlanningFit, Floats, dict[int, SpmExport]]:
    """The fit, the loss that the survey hid at each point, and each band's export."""
    paths = sample.paths
    dropped: list[str] = []
    while True:
        terms = choose_terms(paths, family, campaign.options, campaign.settings, dropped)
        fit = fit_formula(terms, paths, sample.rivals)
        # A term of the surroundings that runs to its bound stands in for something else, and has not earned its place.
        optional = terms.formula.typical.keys() - campaign.settings.bounds.keys()
        if not (unearned := [name for name in fit.at_bounds if name in optional]):
            break
        dropped += unearned
    hidden_db = fit.hidden_db(paths, sample.rivals)
    restored = paths.assign(path_loss_db=paths["path_loss_db"] + hidden_db)
    bands = np.unique(paths["band"]).tolist()
    return fit, hidden_db, {band: fit_spm(restored[paths["band"] == band], fit.formula) for band in bands}


def _folds(campaign: Campaign, sample: pd.DataFrame) -> tuple[Ints, bool]:
    """Each sampled point's fold, and whether the folds are of sites."""
    if "sites" in campaign.folds:
        folds = campaign.folds["sites"][campaign.paths.index.get_indexer(sample.index)]
        if len(folds) - np.bincount(folds).max() >= _LEAST_TO_TRAIN:
            return folds, True
    rank = sample["distance_m"].rank(method="first").to_numpy(np.int64) - 1
    return (rank * _RINGS // len(sample)).astype(np.int64), False


def _held_out_errors(
    sample: Sample, folds: Ints, by_sites: bool, family: str, campaign: Campaign
) -> tuple[Floats, Floats]:
    """Measured less predicted loss at each point, for the formula and for its export.

    Each fold chooses its terms, finds its floors and makes its correction anew. Its prediction is then turned
    into what such a survey would show, since the true loss was never logged.
    """
    error_db, spm_error_db = np.full((2, len(folds)), np.nan)
    for fold in np.unique(folds):
        rows = folds == fold
        fit, _, exports = _fit(
            sample.without_sites(rows) if by_sites else sample.part(~rows), family, campaign
        )
        test = sample.part(rows)
        restored_db = floats(test.paths["path_loss_db"]) + fit.hidden_db(test.paths, test.rivals)
        error_db[rows] = restored_db - fit.formula.loss_db(test.paths)
        for band, export in exports.items():
            own = (test.paths["band"] == band).to_numpy()
            spm_error_db[np.flatnonzero(rows)[own]] = restored_db[own] - export.loss_db(test.paths[own])
    return error_db, spm_error_db


def _rms(values: Floats, weight: Floats) -> float:
    """NaN where there is no value, as for a band that was measured on one site alone."""
    known = np.isfinite(values) & (weight > 0)
    return float(np.sqrt(np.average(values[known] ** 2, weights=weight[known]))) if known.any() else np.nan


def _surroundings_sigma_db(formula: PlanningFormula, paths: pd.DataFrame) -> float:
    return float(np.std(formula.added_db(list(formula.typical), paths)))
