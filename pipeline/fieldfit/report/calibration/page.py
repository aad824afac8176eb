"""The calibration report: one page that opens with the answer."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup

from fieldfit.arrays import floats
from fieldfit.calibration.diagnostics.findings import DIRECTION_KINDS
from fieldfit.calibration.formula import label_of
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.outcome import CalibrationOutcome, RankedModel
from fieldfit.calibration.review import Review
from fieldfit.coverage.maps import Coverage
from fieldfit.propagation import MODELS
from fieldfit.report.calibration import figures, text
from fieldfit.report.calibration.beam_figure import beam_picture
from fieldfit.report.coverage.figure import coverage_picture
from fieldfit.report.page import Page
from fieldfit.report.picture import Picture

_MODELS_IN_FRONT = 5
_GROUPS_IN_FRONT, _MOST_GROUPS = 12, 100
_BEAMS_IN_FRONT, _BEAMS_A_FIGURE, _MOST_BEAMS = 12, 48, 60
_LEAST_IN_ROUTE, _MOST_ROUTES = 3, 6


def calibration_page(
    summary: Mapping[str, Any],
    outcome: CalibrationOutcome,
    model: TunedModel,
    points: pd.DataFrame,
    review: Review,
    coverage: Coverage | str,
    provenance: Markup,
) -> Page:
    """`summary` is what summary.json holds, and `coverage` the preview or why there is none."""
    best = outcome.models[0]
    error_db = floats(points["path_loss_db"] - points["held_out_db"])
    patterns = [bool(points[name].any()) for name in ("horizontal_db", "vertical_db")]
    full = next((row for row in outcome.models if row.tuning in ("full", "local")), None)
    return Page(
        "calibration.html",
        **{**summary, "best": best, "models": outcome.models, "findings": of_campaign(summary)},
        outcome=outcome,
        review=review,
        curve=review.curve,
        label_of=label_of,
        formula=text.formula_lines(model.formula, *patterns),
        coefficients=text.coefficient_rows(
            best.coefficients, best.intervals, outcome.status if best is full else {}
        ),
        full_coefficients=full and text.coefficient_rows(full.coefficients, full.intervals, outcome.status),
        titles={name: MODELS[name].title for name in review.classics},
        outside=text.outside_sentences(review.outside),
        band_mhz=points["freq_mhz"].round().agg(["min", "max"]).unique().tolist(),
        by_route=_by_route(review),
        front=_front(outcome.models),
        scores={name: _worst_first(table) for name, table in review.groups.items()},
        groups_in_front=_GROUPS_IN_FRONT,
        plans=[
            (
                plan,
                text.formula_lines(plan.curve.formula),
                text.coefficient_rows(
                    plan.outcome.coefficients, {}, dict.fromkeys(plan.outcome.at_bounds, "bound")
                ),
            )
            for plan in review.plans
        ],
        distance=figures.against_distance(points, review.in_beam_db),
        route=_route_pictures(points, review),
        scatter=figures.measured_against_predicted(points),
        histogram=figures.residual_histogram(error_db),
        map=figures.residual_map(points, error_db, model.network),
        beams=_beam_pictures(
            outcome, {own["cell_id"] for own in summary["findings"] if own["kind"] in DIRECTION_KINDS}
        ),
        coverage=None if isinstance(coverage, str) else coverage_picture(coverage, model.cells),
        coverage_notes=[f"No map is drawn: {coverage}."] if isinstance(coverage, str) else coverage.notes,
        provenance=provenance,
    )


def of_campaign(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The findings but those about the network, which the survey's page gives."""
    kinds = {own["kind"] for own in summary["optimisation"]["findings"]} if summary["optimisation"] else ()
    return [own for own in summary["findings"] if own["kind"] not in kinds]


def _front(rows: Sequence[RankedModel]) -> list[RankedModel]:
    """Every tuning of the best model, and the best tuning of the next few."""
    firsts: dict[str, RankedModel] = {}
    for row in rows:
        firsts.setdefault(row.model, row)
    # Models that differ only by a constant or a slope come to the same thing once tuned; one stands for all.
    distinct = {round(row.held_out_rmse_db, 2): row for row in reversed(firsts.values())}
    chosen = sorted(distinct.values(), key=rows.index)[:_MODELS_IN_FRONT]
    return [row for row in rows if row in chosen or row.model == rows[0].model]


def _worst_first(scores: pd.DataFrame) -> list[dict]:
    """The scores of each cell or route, which keep their order if all are shown."""
    if len(scores) > _GROUPS_IN_FRONT:
        scores = scores.sort_values("held_out_rmse_db", ascending=False, kind="stable")
    return scores.assign(name=scores.iloc[:, 2].astype("str")).head(_MOST_GROUPS).to_dict("records")


def _by_route(review: Review) -> list[tuple[str, dict]]:
    """Each route's scores by model and tuning, if there are several routes. Of very many, the longest."""
    table = review.routes.assign(route=review.routes["route"].astype("str"))
    routes = table.groupby("route", sort=False)["points"].first().nlargest(_MOST_GROUPS).index
    return [
        (str(name), own.set_index(["model", "tuning"]).to_dict("index"))
        for name, own in table[table["route"].isin(routes) & (len(routes) > 1)].groupby("route", sort=False)
    ]


def _route_pictures(points: pd.DataFrame, review: Review) -> list[Picture]:
    """Each route has its own ground, so where diffraction is compared, a few routes get a figure each."""
    if "epstein-peterson" not in review.classics or points["lat"].count():
        return []
    routes = {
        name: own for name, own in points.groupby("route", observed=True) if len(own) >= _LEAST_IN_ROUTE
    }
    return [
        figures.against_distance(own, review.in_beam_db.loc[own.index], f"Route {name!s}")
        for name, own in routes.items()
        if 2 <= len(routes) <= _MOST_ROUTES
    ]


def _beam_pictures(outcome: CalibrationOutcome, flagged: set[str]) -> list[Picture]:
    beams = sorted(outcome.beams, key=lambda beam: beam.cell_id not in flagged)
    starts = [0, *range(_BEAMS_IN_FRONT, min(len(beams), _MOST_BEAMS), _BEAMS_A_FIGURE)]
    ends = [*starts[1:], _MOST_BEAMS]
    return [beam_picture(beams[start:end], flagged) for start, end in zip(starts, ends, strict=True) if beams]
