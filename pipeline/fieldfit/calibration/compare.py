"""A whole calibration: fit and validate every candidate, rank them, and build the tuned model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration import scores
from fieldfit.calibration.choice import displaces
from fieldfit.calibration.diagnostics.beams import MeasuredBeam
from fieldfit.calibration.diagnostics.findings import Finding, diagnose
from fieldfit.calibration.diagnostics.shadowing import ShadowingStatistics, describe_shadowing
from fieldfit.calibration.field.covariance import PARTS
from fieldfit.calibration.mixed import FullFit
from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.model.uncertainty import Uncertainty, estimate_uncertainty
from fieldfit.calibration.settings import TUNINGS
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import Campaign, Candidate, Fitted, Scheme, fit_folds, out_of_fold
from fieldfit.points.paths import Network, link_of
from fieldfit.propagation import MODELS

# Five points to fit a line to, and one to hold out.
LEAST_POINTS = 6


@dataclass(frozen=True)
class Calibration:
    """`overall` has a row for each model and tuning, best first, with its coefficients and their intervals.

    `points` are the campaign's paths with the best model's predictions, held out and in sample.
    """

    model: TunedModel
    overall: pd.DataFrame
    by_cell: pd.DataFrame
    by_route: pd.DataFrame
    points: pd.DataFrame
    findings: list[Finding]
    beams: list[MeasuredBeam]
    shadowing: ShadowingStatistics
    full_fit: FullFit | None


def compare_models(network: Network, campaign: Campaign, run: Runner) -> Calibration:
    """Fit, cross-validate and rank every model and tuning, and build the best into a tuned model.

    network: the cells that the campaign's paths start from.
    campaign: the measured paths, with their folds and settings.
    run: maps a function over folds or tiles and returns the results in order. It may use other processes.
    """
    paths, tasks = campaign.paths, campaign.tasks
    final, *rest = fit_folds(campaign, run)
    folds = {s: [f for t, f in zip(tasks[1:], rest, strict=True) if t and t[0] == s] for s in campaign.folds}
    results = _Results(campaign, final, folds)

    tables = results.tables({"": np.zeros(len(paths)), "cell_id": paths["cell_id"], "route": paths["route"]})
    overall = results.ranked(tables[""].drop(columns=""), "areas")
    for name, values in (("coefficients", results.coefficients), ("intervals", final.intervals)):
        candidates = zip(overall["model"], overall["tuning"], strict=True)
        overall[name] = pd.Series([dict(values.get(key, {})) for key in candidates], overall.index)
    best = _first(overall)
    plain = _first(scores.ranked(tables[""][tables[""]["tuning"] != "local"], "held_out_rmse_db"))
    new_site = _first(results.ranked(tables[""], "sites")) if "sites" in folds else plain

    formula, new_site_formula = final.formulas[best], final.formulas[new_site]
    if new_site[1] == "local" and final.local_for_new_sites:
        new_site_formula = final.local_for_new_sites
    field = final.field if "local" in (best[1], new_site[1]) else None
    uncertainty = replace(results.uncertainty(best, new_site), below_floor_db=campaign.floor_allowance_db)
    conditions = Conditions.of(network, paths, new_site_formula)
    fit = final.full_fit
    reference = fit.formula if fit else final.formulas.get((plain[0], "offset"), final.formulas[plain])
    findings, beams = diagnose(network, paths, reference, fit.floors if fit else ())
    return Calibration(
        model=TunedModel(network, formula, new_site_formula, field, uncertainty, conditions),
        overall=overall.reset_index(drop=True),
        by_cell=tables["cell_id"],
        by_route=tables["route"],
        points=paths.assign(
            untuned_db=replace(formula, coefficients={}, cell_offset_db=()).loss_db(paths),
            predicted_path_loss_db=final.predicted_db(campaign, best),
            held_out_db=results.held_out_db("areas", best),
            fold=campaign.folds["areas"],
        ),
        findings=findings,
        beams=beams,
        shadowing=describe_shadowing(paths, results.measured_db - final.predicted_db(campaign, plain)),
        full_fit=fit,
    )


def _first(table: pd.DataFrame) -> Candidate:
    return table["model"].iloc[0], table["tuning"].iloc[0]


class _Results:
    """The fit to all the points, beside the folds of each scheme."""

    def __init__(self, campaign: Campaign, final: Fitted, folds: Mapping[Scheme, list[Fitted]]) -> None:
        self.campaign, self.paths, self.final, self.folds = campaign, campaign.paths, final, folds
        self.measured_db = floats(self.paths["path_loss_db"])
        self.coefficients = {key: formula.coefficients for key, formula in final.formulas.items()}

    def held_out_db(self, scheme: Scheme, candidate: Candidate) -> Floats:
        folds = self.folds[scheme]
        return out_of_fold(folds, [fold.predicted_db(self.campaign, candidate) for fold in folds])

    def _errors(self, on_areas: Candidate, on_sites: Candidate) -> tuple[Floats, Floats | None]:
        sites = self.measured_db - self.held_out_db("sites", on_sites) if "sites" in self.folds else None
        return self.measured_db - self.held_out_db("areas", on_areas), sites

    def ranked(self, table: pd.DataFrame, scheme: Scheme) -> pd.DataFrame:
        """Rows from best to worst, but `local` stays first unless it is beaten by more than chance."""
        table = scores.ranked(table, "held_out_rmse_db" if scheme == "areas" else "held_out_sites_rmse_db")
        local = (table["tuning"] == "local").to_numpy()
        if local[0] or not local.any():
            return table
        errors = (self.measured_db - self.held_out_db(scheme, _first(rows)) for rows in (table, table[local]))
        groups = self.campaign.areas if scheme == "areas" else self.paths["site"].to_numpy()
        return (
            table
            if displaces(next(errors), next(errors), groups)
            else pd.concat([table[local], table[~local]])
        )

    def _simplest_first(self) -> list[Candidate]:
        """Among equals, fewer coefficients win, and then a model made for the campaign's band."""
        freq_mhz, names = self.paths["freq_mhz"].median(), list(MODELS)

        def order(candidate: Candidate) -> tuple[int, bool, int]:
            low, high = MODELS[candidate[0]].valid.get("freq_mhz", (0, np.inf))
            return TUNINGS.index(candidate[1]), not low <= freq_mhz <= high, names.index(candidate[0])

        return sorted(self.final.formulas, key=order)

    def tables(self, groupings: Mapping[str, pd.Series | Floats]) -> dict[str, pd.DataFrame]:
        """Every candidate's scores within each group of each grouping."""
        grouped = {name: pd.factorize(values, sort=True) for name, values in groupings.items()}
        link, parts = link_of(self.paths), {name: list[dict]() for name in grouped}
        for candidate in self._simplest_first():
            outside, errors = MODELS[candidate[0]].outside(link), self._errors(candidate, candidate)
            fitted_db = self.final.predicted_db(self.campaign, candidate)
            for name, (groups, labels) in grouped.items():
                parts[name].append(
                    {"model": candidate[0], "tuning": candidate[1], name: np.asarray(labels)}
                    | scores.held_out_scores(groups, *errors)
                    | scores.fit_scores(groups, self.measured_db, fitted_db, outside)
                )
        return {
            name: pd.concat(map(pd.DataFrame, rows), ignore_index=True).astype({"points": int})
            for name, rows in parts.items()
        }

    def uncertainty(self, best: Candidate, new_site: Candidate) -> Uncertainty:
        errors = self._errors(best, new_site)
        if best[1] != "local" or self.final.field is None:
            return estimate_uncertainty(self.paths, *errors)
        areas = self.folds["areas"]
        variance = out_of_fold(
            areas, [fold.local_variance for fold in areas if fold.local_variance is not None]
        )
        result = estimate_uncertainty(
            self.paths, *errors, variance, self.final.field.terms.variances[PARTS.index("reading")]
        )
        if errors[1] is not None:
            return result
        # With one site, a new one is known as well as the formula alone knows this one, and no better.
        plain = estimate_uncertainty(self.paths, *self._errors(new_site, new_site))
        return replace(result, new_site_db=plain.new_site_db)
