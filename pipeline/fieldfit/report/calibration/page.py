"""The calibration report: one page that opens with the answer."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.diagnostics.findings import DIRECTION_KINDS
from fieldfit.calibration.formula import Formula, in_main_beam
from fieldfit.calibration.model.curve import PlanningCurve, label_of
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.coverage.maps import Coverage
from fieldfit.planning.impact import planning_impact
from fieldfit.planning.margins import area_margin_db, edge_margin_db
from fieldfit.planning.settings import PlanningSettings
from fieldfit.propagation.hata import hata_for
from fieldfit.report.calibration import figures, text
from fieldfit.report.calibration.beam_figure import beam_picture
from fieldfit.report.coverage.figure import coverage_picture
from fieldfit.report.page import Page
from fieldfit.report.picture import Picture

_MODELS_IN_FRONT = 5
_GROUPS_IN_FRONT, _MOST_GROUPS = 12, 100
_BEAMS_IN_FRONT, _BEAMS_A_FIGURE, _MOST_BEAMS = 12, 48, 60
_LEAST_IN_ROUTE, _MOST_ROUTES = 3, 6

Row = Mapping[str, Any]


def calibration_page(
    summary: Row,
    outcome: CalibrationOutcome,
    model: TunedModel,
    points: pd.DataFrame,
    groups: Mapping[str, pd.DataFrame],
    *,
    no_terrain: str | None,
    limits: CalibrationSettings,
    coverage: Coverage | str,
    planning: PlanningSettings,
    provenance: Markup,
) -> Page:
    """`summary` is what summary.json holds, `groups` the score tables, and `no_terrain` why none was used."""
    rows, best = summary["models"], summary["best"]
    error_db = floats(points["path_loss_db"] - points["held_out_db"])
    patterns = [bool(points[name].any()) for name in ("horizontal_db", "vertical_db")]
    full, curve = outcome.full, model.planning
    status = full.status if full and best["tuning"] in ("full", "local") else {}
    own = outcome.planning
    classics = _classics(rows, curve.freq_mhz)
    return Page(
        "calibration.html",
        **summary,
        outcome=outcome,
        no_terrain=no_terrain,
        label_of=label_of,
        untuned=_row(rows, best["model"], "none"),
        with_k=_row(rows, best["model"], "offset"),
        new_site_row=_row(rows, **summary["new_site"]),
        formula=text.formula_lines(model.formula, *patterns),
        coefficients=text.coefficient_rows(best["coefficients"], best["intervals"], status),
        full_coefficients=full and text.coefficient_rows(full.coefficients, full.intervals, full.status),
        front=_front(rows),
        classics=[[_row(rows, name, tuning) for tuning in ("none", "offset", "slope")] for name in classics],
        groups={name: _groups(table, best, limits) for name, table in groups.items()},
        groups_in_front=_GROUPS_IN_FRONT,
        curve=curve,
        planning_formula=model.planning_model and text.planning_lines(model.planning_model.formula),
        planning_coefficients=text.coefficient_rows(
            own.coefficients, {}, dict.fromkeys(own.at_bounds, "bound")
        ),
        planning_losses=_planning_losses(curve, own.fitted_km),
        margins=_margins(summary["shadowing"]["sigma_db"], own.slope_db_per_decade),
        impact=planning_impact(curve.untuned(), curve, planning),
        distance=_distance_picture(model, points, classics),
        route=_route_pictures(model, points, classics),
        scatter=figures.measured_against_predicted(points),
        histogram=figures.residual_histogram(error_db),
        map=figures.residual_map(points, error_db, model.network),
        beams=_beam_pictures(outcome),
        **_coverage(model, coverage),
        provenance=provenance,
    )


def _row(rows: list[Row], model: str, tuning: str) -> Row | None:
    return next((row for row in rows if (row["model"], row["tuning"]) == (model, tuning)), None)


def _front(rows: list[Row]) -> list[Row]:
    """Every tuning of the best model, and the best tuning of the next few."""
    firsts: dict[str, Row] = {}
    for row in rows:
        firsts.setdefault(row["model"], row)
    # Models that differ only by a constant or a slope come to the same thing once tuned; one stands for all.
    distinct = {round(row["held_out_rmse_db"], 2): row for row in reversed(firsts.values())}
    chosen = sorted(distinct.values(), key=rows.index)[:_MODELS_IN_FRONT]
    return [row for row in rows if row in chosen or row["model"] == rows[0]["model"]]


def _classics(rows: list[Row], freq_mhz: float) -> list[str]:
    """The models that a comparison is expected to show, whatever their rank."""
    classics = ("epstein-peterson", hata_for(freq_mhz), "cost231-wi")
    return [name for name in classics if _row(rows, name, "none")]


def _groups(table: pd.DataFrame, best: Row, limits: CalibrationSettings) -> list[Row]:
    """The best model's scores in each cell or route, worst first if there are too many to show."""
    own = table[(table["model"] == best["model"]) & (table["tuning"] == best["tuning"])]
    own = own.assign(
        name=own.iloc[:, 2].astype("str"),
        passed=list(map(limits.passes, own["held_out_bias_db"], own["held_out_std_db"])),
    )
    if len(own) > _GROUPS_IN_FRONT:
        own = own.sort_values("held_out_rmse_db", ascending=False, kind="stable")
    return own.head(_MOST_GROUPS).to_dict("records")


def _planning_losses(curve: PlanningCurve, fitted_km: tuple[float, float]) -> list[Row]:
    """The curve at round distances through the measured ones, beside untuned Hata."""
    rounded = [
        km
        for km in np.outer(10.0 ** np.arange(-2, 3), [1, 2, 5]).flat
        if 0.8 * fitted_km[0] <= km <= 1.25 * fitted_km[1]
    ]
    distances_km = rounded or [float(f"{fitted_km[1]:.2g}")]
    columns = zip(
        distances_km, curve.loss_db(distances_km), curve.untuned().loss_db(distances_km), strict=True
    )
    return [{"km": km, "tuned": tuned, "untuned": untuned} for km, tuned, untuned in columns]


def _margins(sigma_db: float, slope_db: float) -> list[Row]:
    sigma_db = max(sigma_db, 0.01)
    return [
        {
            "share": share,
            "edge": edge_margin_db(sigma_db, share),
            "area": area_margin_db(sigma_db, slope_db, share),
        }
        for share in (0.75, 0.9, 0.95)
    ]


def _route_pictures(model: TunedModel, points: pd.DataFrame, classics: list[str]) -> list[Picture]:
    """Each route has its own ground, so where diffraction is compared, a few routes get a figure each."""
    routes = [own for _, own in points.groupby("route", observed=True) if len(own) >= _LEAST_IN_ROUTE]
    if "epstein-peterson" not in classics or not 2 <= len(routes) <= _MOST_ROUTES or points["lat"].count():
        return []
    return [_distance_picture(model, own, classics, f"Route {own['route'].iloc[0]}") for own in routes]


def _distance_picture(
    model: TunedModel, points: pd.DataFrame, classics: list[str], title: str = ""
) -> Picture:
    tuned, in_beam = model.formula, in_main_beam(points)
    curves: dict[str, Floats] = {
        label_of(tuned.model, tuned.tuning.replace("local", "full")): tuned.loss_db(in_beam)
    }
    pattern_db = tuned.loss_db(points) - next(iter(curves.values()))
    if model.planning_model:
        curves["Planning model"] = model.planning_model.formula.beam_db(points)
    for name in dict.fromkeys([tuned.model, *classics, "free-space"]):
        curves.setdefault(label_of(name, "none"), Formula(name, "none", tuned.options).loss_db(in_beam))
    measured_db = floats(points["path_loss_db"]) - pattern_db
    return figures.against_distance(points, measured_db, curves, title)


def _beam_pictures(outcome: CalibrationOutcome) -> list[Picture]:
    flagged = {
        finding.cell_id for finding in outcome.findings if finding.cell_id and finding.kind in DIRECTION_KINDS
    }
    beams = sorted(outcome.beams, key=lambda beam: beam.cell_id not in flagged)
    starts = [0, *range(_BEAMS_IN_FRONT, min(len(beams), _MOST_BEAMS), _BEAMS_A_FIGURE)]
    ends = [*starts[1:], _MOST_BEAMS]
    return [beam_picture(beams[start:end], flagged) for start, end in zip(starts, ends, strict=True) if beams]


def _coverage(model: TunedModel, coverage: Coverage | str) -> Row:
    """`coverage` is as `coverage_preview` gives it: the map, or why there is none."""
    if isinstance(coverage, str):
        return {"coverage": None, "coverage_notes": [f"No map is drawn: {coverage}."]}
    return {"coverage": coverage_picture(coverage, model.cells), "coverage_notes": coverage.notes}
