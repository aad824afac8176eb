"""The report stage: everything under reports/, made aside and then moved into place."""

import shutil
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from fieldfit.calibration.model.file import read_model
from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.errors import InputError
from fieldfit.output import to_csv, to_json, write_text
from fieldfit.project.folder import Project
from fieldfit.project.history import keep_summary
from fieldfit.project.store import Stored
from fieldfit.project.tables import read_table, with_plain_text
from fieldfit.report.calibration.page import calibration_page
from fieldfit.report.calibration.points_export import write_points
from fieldfit.stages.records import (
    MODEL_FILE,
    PREDICTIONS_FILE,
    SCORES_FILES,
    Calibrated,
    Ingested,
    Prepared,
    TerrainUse,
)
from fieldfit.stages.report.publish import publish
from fieldfit.stages.report.summary import Document, comparison_csv, provenance_html, spm_csv, summary_of

# All that a run may write. Whatever of it a run does not write is from an earlier one, and is removed.
_OUTPUTS = (
    *("model.json", "comparison.csv", "comparison_by_cell.csv", "comparison_by_route.csv", "spm.csv"),
    *(
        "points.geojson",
        "points.kmz",
        "exposure.html",
        "exposure.csv",
        "exposure-services.csv",
        "exposure.json",
    ),
    *("summary.json", "index.html"),
)


def report(project: Project, ingested: Ingested, prepared: Prepared, calibrated: Calibrated) -> Stored:
    project.workers.progress("Writing the report", 0, 1)
    reports = project.folder / "reports"
    staging = reports / ".staging"
    shutil.rmtree(staging, ignore_errors=True)
    staging.mkdir(parents=True)
    try:
        summary = summary_of(project, ingested, prepared, calibrated)
        provenance = provenance_html(project, ingested, summary)
        _write_exposure(project, ingested, prepared, summary, provenance, staging)
        if calibrated.outcome:
            _write_calibration(project, calibrated.outcome, calibrated.terrain, summary, provenance, staging)
        write_text(staging / "summary.json", to_json(summary))
        keep_summary(staging / "summary.json", reports)
        written = publish(staging, reports, _OUTPUTS)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
    project.workers.progress("Writing the report", 1, 1)
    return Stored(outputs=tuple(f"reports/{name}" for name in written))


def _write_exposure(
    project: Project,
    ingested: Ingested,
    prepared: Prepared,
    summary: Document,
    provenance: Markup,
    staging: Path,
) -> None:
    """With a calibration beside it, an exposure report that cannot be made is a warning; alone, an error."""
    alone = summary["best"] is None
    if not prepared.exposure:
        if alone:
            causes = " ".join([*ingested.warnings, *prepared.exposure_warnings][:5])
            cause = "there is no cell table to calibrate with, and no field strength to judge exposure by"
            remedy = "Add cells.csv with the columns cell_id, lat, lon, height_m and freq_mhz."
            raise InputError(f"{cause}. {remedy} {causes}".strip(), project.folder / "raw")
        return
    from fieldfit.studies.exposure import exposure_report

    sums = pd.concat([read_table(project.folder / name) for name in prepared.exposure], ignore_index=True)
    try:
        output = exposure_report(
            with_plain_text(sums),
            project.settings.exposure,
            project.folder,
            title=summary["title"],
            warnings=[*(summary["warnings"] if alone else ingested.warnings), *prepared.exposure_warnings],
            provenance=provenance,
            calibration_link=None if alone else "index.html",
        )
    except InputError as error:
        if alone:
            raise
        summary["warnings"].append(f"There is no exposure report: {error}.")
        return
    summary["exposure"] = output.summary
    summary["warnings"] += prepared.exposure_warnings if alone else []
    for name, text in {"index.html" if alone else "exposure.html": output.html, **output.files}.items():
        write_text(staging / name, text)


def _write_calibration(
    project: Project,
    outcome: CalibrationOutcome,
    terrain: TerrainUse,
    summary: Document,
    provenance: Markup,
    staging: Path,
) -> None:
    model, points = read_model(project.folder / MODEL_FILE), read_table(project.folder / PREDICTIONS_FILE)
    groups = {name: read_table(project.folder / file) for name, file in SCORES_FILES.items()}
    coverage, planning = project.settings.coverage, project.settings.planning
    page = calibration_page(
        summary,
        outcome,
        model,
        points,
        groups,
        no_terrain=None if terrain.used else terrain.note,
        limits=project.settings.calibration,
        coverage=coverage,
        planning=planning,
        provenance=provenance,
    )
    write_text(staging / "index.html", page)
    shutil.copyfile(project.folder / MODEL_FILE, staging / "model.json")
    write_text(staging / "comparison.csv", comparison_csv(summary["models"]))
    write_text(staging / "spm.csv", spm_csv(summary["spm"]))
    for name, table in groups.items():
        write_text(staging / f"comparison_by_{name}.csv", to_csv(table.round(4)))
    if points["lat"].count():
        # The held-out prediction, as in the report's map: in sample, a local tuning leaves almost nothing.
        held_out = points.assign(predicted_path_loss_db=points["held_out_db"])
        write_points(
            held_out.assign(residual_db=points["path_loss_db"] - points["held_out_db"]), model.cells, staging
        )
