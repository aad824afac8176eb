"""The calibration's tables for the workbook."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

import pandas as pd

from fieldfit.calibration.formula import label_of, term_named
from fieldfit.calibration.model.planning import PlanningOutcome
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.outcome import CalibrationOutcome, RankedModel
from fieldfit.calibration.review import Review
from fieldfit.notices import Notice, of_severity
from fieldfit.propagation import MODELS
from fieldfit.report.calibration.measured_scale import MeasuredScale
from fieldfit.report.handover.workbook import (
    AS_TEXT,
    DEGREES,
    ONE_DECIMAL,
    SHARE,
    THREE_DECIMALS,
    TWO_DECIMALS,
    WHOLE,
    ExportSheet,
    SheetColumn,
)

_SCORES = {
    "points": ("Points", WHOLE),
    "held_out_mse_db2": ("MSE, held-out areas (dB²)", TWO_DECIMALS),
    "held_out_rmse_db": ("RMSE, held-out areas (dB)", TWO_DECIMALS),
    "held_out_bias_db": ("Bias, held-out areas (dB)", TWO_DECIMALS),
    "held_out_std_db": ("σ, held-out areas (dB)", TWO_DECIMALS),
    "held_out_sites_rmse_db": ("RMSE, held-out sites (dB)", TWO_DECIMALS),
    "bias_db": ("Bias (dB)", TWO_DECIMALS),
    "std_db": ("σ (dB)", TWO_DECIMALS),
    "mse_db2": ("MSE (dB²)", TWO_DECIMALS),
    "rmse_db": ("RMSE (dB)", TWO_DECIMALS),
    "rmse_n1_db": ("RMSE with N−1 (dB)", TWO_DECIMALS),
    "mae_db": ("MAE (dB)", TWO_DECIMALS),
    "correlation": ("Correlation", THREE_DECIMALS),
    "outside_share": ("Outside the valid range", SHARE),
}
_PLACE = {"lat": ("Latitude (°)", DEGREES), "lon": ("Longitude (°)", DEGREES)}
_CELLS = {
    "cell_id": ("Cell", AS_TEXT),
    "site_id": ("Site", AS_TEXT),
    **_PLACE,
    "height_m": ("Height (m)", ONE_DECIMAL),
    "freq_mhz": ("Frequency (MHz)", ONE_DECIMAL),
    "azimuth_deg": ("Azimuth (°)", ONE_DECIMAL),
    "tilt_deg": ("Tilt (°)", ONE_DECIMAL),
    "reference_dbm": ("EIRP that levels refer to (dBm)", ONE_DECIMAL),
}
_POINTS = {
    "file": ("File", AS_TEXT),
    "line": ("Line", WHOLE),
    "cell_id": ("Cell", AS_TEXT),
    "route": ("Route", AS_TEXT),
    **_PLACE,
    "distance_m": ("Distance (m)", ONE_DECIMAL),
    "count": ("Readings", WHOLE),
}


def calibration_sheets(
    outcome: CalibrationOutcome,
    model: TunedModel,
    points: pd.DataFrame,
    review: Review,
    notices: Iterable[Notice],
) -> list[ExportSheet]:
    """`points` are the campaign's paths with their predictions."""
    return [
        _comparison(outcome.models),
        _verdicts(outcome),
        _coefficients(outcome),
        _cells(model, review.groups["cell"]),
        _findings(of_severity("finding", notices)),
        _points(points, review.predictions_db),
        _spm(outcome),
    ]


def _columns(table: pd.DataFrame, headings: dict[str, tuple[str, str]]) -> list[SheetColumn]:
    return [SheetColumn(heading, table[name], form) for name, (heading, form) in headings.items()]


def _comparison(ranked: Sequence[RankedModel]) -> ExportSheet:
    table = pd.DataFrame(map(asdict, ranked))
    names = [
        SheetColumn("Model", [MODELS[row.model].title for row in ranked]),
        SheetColumn("Tuning", table["tuning"]),
    ]
    about = "Every model and tuning, best first. The error is measured − predicted loss, in sample unless held out."
    return ExportSheet("Comparison", about, [*names, *_columns(table, _SCORES)])


def _verdicts(outcome: CalibrationOutcome) -> ExportSheet:
    best, groups = outcome.models[0], outcome.groups
    label, verdict = label_of(best.model, best.tuning), outcome.map_verdict
    table = [
        (
            "Map model",
            label,
            verdict.passed,
            "areas",
            best.held_out_bias_db,
            best.held_out_std_db,
            verdict.reasons,
        )
    ]
    table += [
        (
            _planning_name(own, groups),
            label_of(own.model, own.tuning),
            own.passed,
            own.held_out,
            own.mean_error_db,
            own.std_db,
            own.reasons,
        )
        for own in groups
    ]
    if proof := outcome.verification:
        table += [
            (
                "Verification",
                "",
                proof.passed,
                "verification sites",
                proof.mean_error_db,
                proof.std_db,
                proof.reasons,
            )
        ]
    names, formulas, passed, held_out, means_db, stds_db, reasons = zip(*table, strict=True)
    columns = [
        SheetColumn("Model", names),
        SheetColumn("Formula", formulas),
        SheetColumn("Verdict", ["Pass" if own else "Fail" for own in passed]),
        SheetColumn("Held out", held_out),
        SheetColumn("Mean error (dB)", means_db, TWO_DECIMALS),
        SheetColumn("σ (dB)", stds_db, TWO_DECIMALS),
        SheetColumn("Reasons", [" ".join(own) for own in reasons]),
    ]
    about = (
        "The map model gives levels in and around what was measured; the planning model, a new site's loss."
    )
    return ExportSheet("Verdicts", about, columns)


def _planning_name(group: PlanningOutcome, groups: Sequence[PlanningOutcome]) -> str:
    return "Planning model" + f", {group.name}" * (len(groups) > 1)


def _spm(outcome: CalibrationOutcome) -> ExportSheet:
    bands = outcome.spm
    columns = [SheetColumn("Frequency (MHz)", [band.freq_mhz for band in bands], ONE_DECIMAL)]
    columns += [
        SheetColumn(name.upper(), [band.coefficients[name] for band in bands], THREE_DECIMALS)
        for name in dict.fromkeys(name for band in bands for name in band.coefficients)
    ]
    columns += [
        SheetColumn(f"Clutter {kind} (dB)", [band.clutter_loss_db.get(kind) for band in bands], TWO_DECIMALS)
        for kind in sorted({kind for band in bands for kind in band.clutter_loss_db})
    ]
    columns += [
        SheetColumn(
            "Heff", ["effective height" if band.effective_height else "mast height" for band in bands]
        ),
        SheetColumn("RMSE, held out (dB)", [band.held_out_rmse_db for band in bands], TWO_DECIMALS),
        SheetColumn("Verdict", ["Pass" if band.passed else "Fail" for band in bands]),
        SheetColumn("Group", [band.group for band in bands]),
        SheetColumn("Diffraction", [band.diffraction_method for band in bands]),
    ]
    return ExportSheet("SPM", "The planning model for a planning tool, with distance in metres.", columns)


def _coefficients(outcome: CalibrationOutcome) -> ExportSheet:
    fits = [(label_of(row.model, row.tuning), row.coefficients, row.intervals) for row in outcome.models]
    fits += [(_planning_name(own, outcome.groups), own.coefficients, {}) for own in outcome.groups]
    rows = [
        (label, name, term_named(name).meaning, _unit(name), value, *intervals.get(name, (None, None)))
        for label, coefficients, intervals in fits
        for name, value in coefficients.items()
    ]
    headings = {
        **{name: (name, AS_TEXT) for name in ("Model", "Coefficient", "Meaning", "Unit")},
        **{name: (name, THREE_DECIMALS) for name in ("Value", "95 % interval, from", "95 % interval, to")},
    }
    about = "What each tuning adds to its standard model."
    return ExportSheet("Coefficients", about, _columns(pd.DataFrame(rows, columns=list(headings)), headings))


def _unit(coefficient: str) -> str:
    return "dB a decade" if "slope" in coefficient else "dB" if coefficient.endswith("_db") else "factor"


def _cells(model: TunedModel, by_cell: pd.DataFrame) -> ExportSheet:
    table = model.cells.merge(by_cell.astype({"cell_id": "str"}), "left", on="cell_id")
    scores = {name: _SCORES[name] for name in list(_SCORES)[:5]}
    about = f"The cell table, and each measured cell's errors under {label_of(model.name, model.tuning)}."
    return ExportSheet("Cells", about, _columns(table, _CELLS | scores))


def _findings(findings: Sequence[Notice]) -> ExportSheet:
    columns = [
        SheetColumn("Kind", [finding.kind for finding in findings]),
        SheetColumn("Cell", [finding.subject for finding in findings]),
        SheetColumn("Finding", findings),
    ]
    return ExportSheet("Findings", "What seems wrong with the campaign or the cell table.", columns)


def _points(points: pd.DataFrame, predictions_db: pd.DataFrame) -> ExportSheet:
    name, about = (
        "Points",
        "Each point's measured value beside every model's, with the antenna pattern in all.",
    )
    if len(points) > len(predictions_db):
        name = f"Points, {len(predictions_db)} of {len(points)}"
        about += " They are taken evenly; processed/predictions.parquet has all, with the map model's values."
        points = points.loc[predictions_db.index]
    scale = MeasuredScale.of(points)
    columns = _columns(points, _POINTS)
    if scale.unit != "dB":
        columns.append(SheetColumn("Measured path loss (dB)", points["path_loss_db"], TWO_DECIMALS))
    columns.append(SheetColumn(f"Measured {scale.label}", scale.values(points["path_loss_db"]), TWO_DECIMALS))
    columns += [
        SheetColumn(f"{label} ({scale.unit})", scale.values(loss_db).round(4), TWO_DECIMALS)
        for label, loss_db in predictions_db.items()
    ]
    return ExportSheet(name, about, columns)
