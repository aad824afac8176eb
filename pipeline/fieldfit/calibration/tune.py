"""A whole calibration: paths in, and a `Calibration` out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.candidates import LINES
from fieldfit.calibration.compare import Comparison
from fieldfit.calibration.diagnostics.findings import diagnose
from fieldfit.calibration.diagnostics.shadowing import describe_shadowing
from fieldfit.calibration.evidence import lack_of_evidence
from fieldfit.calibration.field.tiles import Field
from fieldfit.calibration.field.true_field import fit_true_field
from fieldfit.calibration.full import FullFit
from fieldfit.calibration.groups import group_keys
from fieldfit.calibration.model.sinr import fit_sinr, served_points
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.observation.squares import LoggedSquares
from fieldfit.calibration.outcome import CalibrationOutcome, ModelChoice, RankedModel, ValidationPlan
from fieldfit.calibration.planning_model.by_group import GroupPlanner
from fieldfit.calibration.planning_model.faults import find_faults
from fieldfit.calibration.planning_model.reading_of_log import LogFacts
from fieldfit.calibration.planning_model.reasons import UNCORRECTED
from fieldfit.calibration.result import Calibration
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.surroundings_gain import surroundings_gains
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import IN_SAMPLE
from fieldfit.calibration.verdict import Verdict, failures_of
from fieldfit.notices import Notice, failure, note, of_severity, warning
from fieldfit.points.ground import TracedPaths
from fieldfit.propagation.hata import hata_for

# Five points to fit a line to, and one to hold out.
LEAST_POINTS = 6
_FEW_POINTS = 30
# Errors are printed to a hundredth of a decibel.
_NOTICEABLE_DB = 0.01


def tune_campaign(
    traced: TracedPaths,
    campaign: Campaign,
    unseen: pd.DataFrame,
    doubts: Sequence[Notice],
    facts: LogFacts,
    run: Runner,
) -> Calibration:
    """Fit, cross-validate and rank every model and tuning, and build the map model and the planning model.

    traced: the campaign's cells and terrain.
    campaign: the measured paths, with their folds and settings.
    unseen: the paths of the verification sites, which are only scored.
    doubts: what was seen in the input. A slip of unit among them fails both models.
    facts: what the readings showed beyond their points.
    run: maps a function over folds or tiles and returns the results in order. It may use other processes.
    """
    network, count = traced.network, len(campaign.paths)
    keys = group_keys(
        network.cells, pd.concat([campaign.paths, unseen], ignore_index=True), campaign.settings
    )
    campaign = replace(campaign, paths=campaign.paths.assign(group=keys["group"][:count]))
    paths, compared = campaign.paths, Comparison(campaign, run)
    doubts = (*doubts, *lack_of_evidence(paths))
    rows, final, fit = compared.rows(), compared.final, compared.final.full_fit
    reference = (
        fit.formula
        if fit
        else final.formulas.get((compared.plain[0], "offset"), final.formulas[compared.plain])
    )
    findings, beams = diagnose(network, paths, reference, fit)
    faults = find_faults(network, paths, findings, facts.masts)
    planner = GroupPlanner(network, campaign, keys, [*doubts, *findings], faults, facts, run)
    planning = planner.plan(unseen.assign(group=keys["group"].to_numpy()[count:]))
    uncorrected = (own for own in of_severity("fail", planning.notices) if own.kind in UNCORRECTED)
    failures = failures_of("map model", doubts, (*uncorrected, *_over_limits(rows[0], campaign.settings)))
    model = replace(
        compared.map_model(network),
        planning_model=planning.pooled.model,
        groups=planning.groups,
        open_terrain=traced.open_terrain,
        map_verdict=Verdict.of("map model", failures),
    )
    model = replace(model, true_field=_true_field(model, campaign, run))
    if len(served := served_points(network, paths)):
        levels = model.carrier_levels(served)
        model = replace(model, sinr=fit_sinr(network, served, levels, model.uncertainty.measured_db))
    hata, line = hata_for(paths["freq_mhz"].median()), next((t for t in LINES if t in campaign.tunings), None)
    headline = ModelChoice(hata if hata in campaign.untuned_db else model.name, line) if line else None
    with np.errstate(all="ignore"):
        # The slim summary leaves out the date, so the same input gives the same report.
        regression = (
            str(campaign.line(headline.model, headline.tuning).summary(slim=True)) if headline else ""
        )
    outcome = CalibrationOutcome(
        models=rows,
        new_site=ModelChoice(*compared.new_site),
        status=fit.status if fit else {},
        headline=headline,
        regression=regression,
        beams=tuple(beams),
        shadowing=describe_shadowing(paths, compared.error_db(IN_SAMPLE, compared.plain)),
        gains=surroundings_gains(network, campaign, run) if traced.use.used else (),
        spm=tuple(export for own in planning.each for export in own.spm),
        validation=ValidationPlan(
            area_m=campaign.area_m,
            folds={scheme: int(folds.max()) + 1 for scheme, folds in campaign.folds.items()},
            sites=paths["site"].nunique(),
            cells=paths["cell"].nunique(),
        ),
        planning=planning.pooled.outcome,
        groups=tuple(own.outcome for own in planning.each),
        faults=faults,
        verification=planning.verification,
        map_verdict=model.map_verdict,
    )
    points = paths.drop(columns="group").assign(
        untuned_db=campaign.untuned_db[model.name],
        predicted_path_loss_db=compared.predicted_db(IN_SAMPLE, compared.best),
        held_out_db=compared.predicted_db("areas", compared.best),
        fold=campaign.folds["areas"],
    )
    notices = (
        *doubts,
        *findings,
        *failures,
        *_cautions(rows, campaign, fit),
        *planning.notices,
        *traced.use.notices,
    )
    return Calibration(
        model, outcome, points, compared.by_cell, compared.by_route, notices, campaign, traced.files
    )


def _true_field(model: TunedModel, campaign: Campaign, run: Runner) -> Field | None:
    """What an incomplete log adds locally to the planning formula."""
    survey, paths = model.survey, campaign.paths[campaign.paths["bearing_deg"].notna()]
    if survey is None or survey.observation.kind == "complete" or "local" not in campaign.tunings:
        return None

    def planned_db(paths: pd.DataFrame) -> Floats:
        return model.by_planning_model(paths, as_logged=False, own_offsets=True).loss_db

    squares = LoggedSquares(model.network, paths, survey.observation, planned_db, survey.sigma_db)
    return fit_true_field(squares.evidence(model.terrain), paths, survey.sigma_db, run)


def _over_limits(best: RankedModel, limits: CalibrationSettings) -> Iterator[Notice]:
    if not limits.passes(best.held_out_bias_db, 0.0):
        found = f"On held-out areas its mean error is {best.held_out_bias_db:+.1f} dB"
        yield failure(
            "mean-error",
            f"{found}, and the limit is ±{limits.max_mean_error_db:g} dB.",
            "Drive more of the area, so that a few squares do not decide.",
        )
    if not limits.passes(0.0, best.held_out_std_db):
        found = f"On held-out areas its error has a σ of {best.held_out_std_db:.1f} dB"
        yield failure(
            "scatter",
            f"{found}, and the limit is {limits.max_std_db:g} dB.",
            "Drive the streets between those measured, or add terrain and buildings.",
        )


def _cautions(rows: Sequence[RankedModel], campaign: Campaign, fit: FullFit | None) -> Iterator[Notice]:
    if (count := len(campaign.paths)) < _FEW_POINTS:
        yield warning(
            "few-points",
            f"With only {count} points the ranking is rough and the winner's error is optimistic: models within "
            "1 or 2 dB of it are as good.",
        )
    if campaign.area_m < min(campaign.settings.area_m, 100):
        yield warning(
            "small-areas",
            "The points lie so close together that held-out areas adjoin the fitted ones, and flatter the errors.",
        )
    kept_db, least_db = rows[0].held_out_rmse_db, min(row.held_out_rmse_db for row in rows)
    if kept_db > least_db + _NOTICEABLE_DB:
        yield warning(
            "local-kept",
            f"A simpler model scored {least_db:.2f} dB on held-out areas, against {kept_db:.2f} dB for "
            "the local tuning. With so few areas that can be chance, so local is kept.",
            "Measure a wider area to settle it.",
        )
    if fit and fit.outliers:
        yield warning(
            "outliers",
            f"Gross outliers, which have no weight in the full tuning but are scored: {fit.outliers:,}.",
        )
    if held := fit and [name for name, why in fit.status.items() if why == "held"]:
        yield note(
            "held-terms", f"The data cannot tell {', '.join(held)} from other terms, so the default stays."
        )
