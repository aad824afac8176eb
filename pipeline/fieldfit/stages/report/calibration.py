"""The files of a calibration under reports/."""

import shutil
from functools import partial
from pathlib import Path

from markupsafe import Markup

from fieldfit.calibration.model.file import read_model
from fieldfit.calibration.model.stored_points import POINTS_NAME
from fieldfit.calibration.planning_model.faults import corrected_table
from fieldfit.calibration.review import MOST_LISTED, review_of
from fieldfit.coverage.maps import coverage_preview
from fieldfit.output import to_csv, write_text
from fieldfit.project.folder import Project
from fieldfit.project.processes import in_background
from fieldfit.project.tables import printable, read_table
from fieldfit.report.calibration.measured_scale import MeasuredUnit
from fieldfit.report.calibration.page import calibration_page
from fieldfit.report.calibration.points_export import write_points
from fieldfit.report.calibration.sheets import calibration_sheets
from fieldfit.report.handover.figure_files import write_page
from fieldfit.report.handover.latex import comparison_latex
from fieldfit.report.handover.workbook import write_workbook
from fieldfit.report.map.calibration import calibration_part, largest_errors
from fieldfit.report.map.content import MapPart
from fieldfit.stages.calibrate import Calibrated
from fieldfit.stages.records import (
    MODEL_FILE,
    PREDICTIONS_FILE,
    SCORES_FILES,
    Ingested,
    IngestedFile,
    Prepared,
)
from fieldfit.stages.report.map import MAP_FILE
from fieldfit.stages.report.optimisation import add_optimisation
from fieldfit.stages.report.summary import Document, spm_csv


def write_calibration(
    project: Project,
    ingested: Ingested,
    prepared: Prepared,
    calibrated: Calibrated,
    summary: Document,
    provenance: Markup,
    staging: Path,
) -> list[MapPart]:
    """Returns the calibration's part of the map, if it has positions."""
    model, points = read_model(project.folder / MODEL_FILE), read_table(project.folder / PREDICTIONS_FILE)
    units = {printable(file.name): _measured_unit(file) for file in ingested.files}
    points["measured_unit"] = points["file"].map(units)
    groups = {name: read_table(project.folder / file) for name, file in SCORES_FILES.items()}
    outcome, settings = calibrated.outcome, project.settings
    assert outcome
    if summary["survey"]:
        add_optimisation(model, points, calibrated, summary, staging)
    review = review_of(outcome, model, points, groups, settings.calibration, settings.planning)
    coverage = coverage_preview(model, settings.coverage)
    if mapped := calibration_part(summary, model.cells, points, coverage, prepared.filtered):
        summary["map_file"] = MAP_FILE
    files = ["tables.xlsx", "comparison.csv", "comparison_by_route.csv", "comparison_by_cell.csv"]
    files += ["comparison.tex", "spm.csv", "model.json", *["cells-corrected.csv"] * bool(outcome.faults)]
    files += [*["points.kmz", "points.geojson"] * bool(points["lat"].count()), "summary.json"]
    sheets = [own.plain() for own in calibration_sheets(outcome, model, points, review, calibrated.notices)]
    with in_background(partial(write_workbook, staging / "tables.xlsx", sheets), len(points) >= MOST_LISTED):
        page = calibration_page(summary, outcome, model, points, review, coverage, provenance)
        write_page(page.linking(files), staging / "index.html")
    write_text(staging / "comparison.tex", comparison_latex(outcome.models, summary["title"]))
    shutil.copyfile(project.folder / MODEL_FILE, staging / "model.json")
    if (beside := f"processed/{POINTS_NAME}") in calibrated.outputs:
        shutil.copyfile(project.folder / beside, staging / POINTS_NAME)
    write_text(staging / "comparison.csv", to_csv(outcome.comparison.round(4)))
    write_text(staging / "spm.csv", spm_csv(summary["spm"]))
    if outcome.faults:
        write_text(staging / "cells-corrected.csv", to_csv(corrected_table(model.cells, outcome.faults)))
    for name, table in groups.items():
        write_text(staging / f"comparison_by_{name}.csv", to_csv(table.round(4)))
    if points["lat"].count():
        # The held-out prediction, as in the report's map: in sample, a local tuning leaves almost nothing.
        held_out = points.assign(predicted_path_loss_db=points["held_out_db"])
        write_points(
            held_out.assign(residual_db=points["path_loss_db"] - points["held_out_db"]), model.cells, staging
        )
    return [mapped, largest_errors(points)] if mapped else []


def _measured_unit(file: IngestedFile) -> MeasuredUnit:
    """Of several, the one that prepare takes its losses from."""
    stored = file.column_types
    return "dB" if "path_loss_db" in stored else "dBµV/m" if "field_v_m" in stored else "dBm"
