"""The figures that a calibration's report shows beyond its outcome: curves, margins and every model's losses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.calibration.formula import Formula, label_of, pattern_db
from fieldfit.calibration.model.curve import PlanningCurve
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.planning.impact import PlanningImpact, planning_impact
from fieldfit.planning.margins import area_margin_db, edge_margin_db
from fieldfit.planning.settings import PlanningSettings
from fieldfit.points.paths import link_of
from fieldfit.propagation import MODELS
from fieldfit.propagation.hata import hata_for

# With some fifty values each, more points than this take longer to write out than the whole calibration.
MOST_LISTED = 10_000


@dataclass(frozen=True)
class PlanReview:
    """One group's planning model. `losses` are km with the tuned and the untuned loss."""

    outcome: PlanningOutcome
    curve: PlanningCurve
    losses: list[tuple[float, float, float]]
    impact: PlanningImpact


@dataclass(frozen=True)
class Review:
    """`classics` are the models that a comparison is expected to show, Hata first, and the best untuned one.

    `outside` has, for those and the map model, the share of points that each quantity puts outside the valid range.
    `in_beam_db` has each point's loss in the main beam: as measured, and then by some models. `predictions_db` has
    every model's loss at the points, or at `MOST_LISTED` of them. `routes` holds every model's scores by route, and
    `groups` the map model's by cell and by route. `margins` are the share covered with the margin at the edge and
    over the area.
    """

    curve: PlanningCurve
    classics: list[str]
    outside: Mapping[str, Mapping[str, float]]
    routes: pd.DataFrame
    in_beam_db: pd.DataFrame
    predictions_db: pd.DataFrame
    groups: Mapping[str, pd.DataFrame]
    margins: list[tuple[float, float, float]]
    plans: list[PlanReview]


def review_of(
    outcome: CalibrationOutcome,
    model: TunedModel,
    points: pd.DataFrame,
    scores: Mapping[str, pd.DataFrame],
    limits: CalibrationSettings,
    planning: PlanningSettings,
) -> Review:
    """`points` are the campaign's paths with their predictions, and `scores` every model's by cell and by route."""
    curve = model.planning
    untuned = {row.model: row.mse_db2 for row in outcome.models if row.tuning == "none"}
    hata, least = hata_for(points["freq_mhz"].median()), min(untuned, key=untuned.__getitem__)
    named = (
        hata if hata in untuned else model.name,
        "cost231-wi",
        "epstein-peterson",
        least,
    )
    classics, link = [name for name in dict.fromkeys(named) if name in untuned], link_of(points)
    listed = points.iloc[np.linspace(0, len(points) - 1, min(len(points), MOST_LISTED)).astype(int)]
    sigma_db, slope_db = max(outcome.shadowing.sigma_db, 0.01), outcome.planning.slope_db_per_decade

    def own_scores(table: pd.DataFrame) -> pd.DataFrame:
        own = table[(table["model"] == model.name) & (table["tuning"] == model.tuning)]
        return own.assign(passed=list(map(limits.passes, own["held_out_bias_db"], own["held_out_std_db"])))

    return Review(
        curve=curve,
        classics=classics,
        outside={name: MODELS[name].outside_shares(link) for name in (*classics, model.name)},
        routes=scores["route"],
        in_beam_db=_in_beam_db(outcome, model, points, classics),
        predictions_db=pd.DataFrame(dict(_predictions_db(outcome, model, listed)), listed.index),
        groups={name: own_scores(table) for name, table in scores.items()},
        margins=[
            (p, edge_margin_db(sigma_db, p), area_margin_db(sigma_db, slope_db, p)) for p in (0.75, 0.9, 0.95)
        ],
        plans=[
            _plan(own, model.of_group(own.name) if model.groups else model, planning)
            for own in outcome.groups
        ],
    )


def _plan(outcome: PlanningOutcome, model: TunedModel, settings: PlanningSettings) -> PlanReview:
    curve, (near_km, far_km) = model.planning, outcome.fitted_km
    round_km = np.outer(10.0 ** np.arange(-2, 3), [1, 2, 5]).ravel().tolist()
    km = [own for own in round_km if 0.8 * near_km <= own <= 1.25 * far_km] or [float(f"{far_km:.2g}")]
    losses = list(zip(km, curve.loss_db(km), curve.untuned().loss_db(km), strict=True))
    return PlanReview(outcome, curve, losses, planning_impact(curve.untuned(), curve, settings))


def _in_beam_db(
    outcome: CalibrationOutcome, model: TunedModel, points: pd.DataFrame, classics: list[str]
) -> pd.DataFrame:
    """Every column is less the stated pattern, as in the fit of k, so their differences are the models' errors."""
    untuned = {name: Formula(name, "none", model.formula.options).loss_db(points) for name in classics}
    losses: dict[str, Any] = {"Measured": points["path_loss_db"]}
    if with_k := outcome.row(classics[0], "offset"):
        losses[label_of(with_k.model, "offset")] = untuned[with_k.model] + with_k.coefficients["k_db"]
    losses |= {label_of(name, "none"): loss_db for name, loss_db in untuned.items()}
    losses["Map model, held out"] = points["held_out_db"]
    return pd.DataFrame(losses).sub(pattern_db(points), axis=0)


def _predictions_db(
    outcome: CalibrationOutcome, model: TunedModel, points: pd.DataFrame
) -> Iterator[tuple[str, Floats | pd.Series]]:
    yield "Map model", points["predicted_path_loss_db"]
    yield "Map model, held out", points["held_out_db"]
    yield "Planning model", model.by_planning_model(points, as_logged=False).loss_db
    for name in dict.fromkeys(row.model for row in outcome.models):
        untuned_db = Formula(name, "none", model.formula.options).loss_db(points)
        yield label_of(name, "none"), untuned_db
        if with_k := outcome.row(name, "offset"):
            yield label_of(name, "offset"), untuned_db + with_k.coefficients["k_db"]
