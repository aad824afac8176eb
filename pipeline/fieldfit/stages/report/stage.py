"""The report stage: everything under reports/, made aside and then moved into place."""

from pathlib import Path

import pandas as pd
from markupsafe import Markup

from fieldfit.errors import InputError, some_of
from fieldfit.exposure.measured.assessment import Assessment
from fieldfit.exposure.settings import ExposureSettings
from fieldfit.notices import Notice, of_severity, warning
from fieldfit.output import all_or_none, staged, to_json, write_text
from fieldfit.project.folder import Project
from fieldfit.project.history import keep_summary
from fieldfit.project.store import Stored
from fieldfit.project.tables import read_table, with_plain_text
from fieldfit.report.handover.figure_files import write_page
from fieldfit.stages.calibrate import Calibrated
from fieldfit.stages.records import Ingested, Prepared
from fieldfit.stages.report.calibration import write_calibration
from fieldfit.stages.report.map import MAP_FILE, map_parts, write_map
from fieldfit.stages.report.optimisation import TILTS_FILE
from fieldfit.stages.report.summary import Document, provenance_html, summary_of, tell
from fieldfit.stages.report.survey import SURVEY_FILES, SURVEY_POINTS_FILE, add_survey, write_survey

# All that a run may write. Whatever of it a run does not write is from an earlier one, and is removed.
_OUTPUTS = (
    *("model-points.parquet", "model.json", "spm.csv", "cells-corrected.csv", "points.geojson", "points.kmz"),
    *("comparison.csv", "comparison_by_cell.csv", "comparison_by_route.csv", "comparison.tex", "tables.xlsx"),
    *("exposure.html", "exposure.csv", "exposure-services.csv", "exposure.json"),
    *("figures/calibration-*", "figures/exposure-*", "figures/survey-*"),
    *SURVEY_FILES,
    *(TILTS_FILE, MAP_FILE, "summary.json", "index.html"),
)


def report(project: Project, ingested: Ingested, prepared: Prepared, calibrated: Calibrated) -> Stored:
    project.workers.progress("Writing the report", 0, 1)
    reports = project.folder / "reports"
    with all_or_none(reports, _OUTPUTS) as staging:
        summary = summary_of(project, ingested, prepared, calibrated)
        survey = add_survey(project, ingested, summary)
        provenance = provenance_html(project, ingested, summary)
        exposure = _write_exposure(project, ingested, prepared, summary, provenance, staging)
        mapped = map_parts(survey, exposure)
        summary["map_file"] = MAP_FILE if mapped else None
        if survey:
            summary["survey"]["report"] = (
                "survey.html" if summary["exposure"] or summary["best"] else "index.html"
            )
        if calibrated.outcome:
            mapped[:0] = write_calibration(
                project, ingested, prepared, calibrated, summary, provenance, staging
            )
        if survey:
            write_survey(survey, summary, provenance, staging)
        write_map(project, summary, mapped, staging)
        write_text(staging / "summary.json", to_json(summary))
        written = staged(staging)
        keep_summary(staging / "summary.json", reports)
    project.workers.progress("Writing the report", 1, 1)
    stored = [SURVEY_POINTS_FILE] if survey else []
    return Stored(outputs=(*stored, *(f"reports/{name}" for name in written)))


def _no_antenna(files: tuple[str, ...]) -> Notice:
    found = f"The levels in {some_of(dict.fromkeys(files), 4)} are in dBm and no receiving antenna is given"
    remedy = "Set antenna_gain_dbi or antenna_table under [input]."
    return warning("antenna", f"{found}, so their field strength is unknown.", remedy)


def _not_assessed(ingested: Ingested, prepared: Prepared, assessed: set[str]) -> dict[str, str]:
    """Files that may hold fields and are in no verdict, with the cause. No survey complies without them."""
    causes = dict.fromkeys(prepared.no_antenna, "levels in dBm, and no receiving antenna")
    for file in ingested.files:
        if file.error:
            causes[file.name] = "the file could not be read"
        elif any(part.unreadable for part in file.parts):
            causes[file.name] = "a sheet or file in it could not be read"
        elif file.holds("readings") and file.rejected and not file.accepted and file.name not in assessed:
            causes[file.name] = "every row was rejected"
    return causes


def _exposure_settings(project: Project, ingested: Ingested, is_timed: bool) -> ExposureSettings:
    """With what a survey workbook in raw/ adds. Logs were averaged before it was read."""
    from fieldfit.studies.exposure_workbook import with_workbook

    books = [file.name for file in ingested.files if any(p.format == "survey-workbook" for p in file.parts)]
    stated = project.settings.exposure
    settings = with_workbook(stated, [project.folder / "raw" / name for name in books])
    if is_timed and settings.window_s(0) != stated.window_s(0):
        cause = "its limits have another averaging time than the project's; name them under [exposure] too"
        raise InputError(cause, books[0])
    return settings


def _write_exposure(
    project: Project,
    ingested: Ingested,
    prepared: Prepared,
    summary: Document,
    provenance: Markup,
    staging: Path,
) -> Assessment | None:
    """An exposure report that cannot be made is a warning beside another report, and otherwise an error."""
    alone, of_files = summary["best"] is None, of_severity("warning", ingested.notices)
    no_antenna = [_no_antenna(prepared.no_antenna)] if prepared.no_antenna else []
    if not prepared.exposure:
        if alone and not summary["survey"]:
            causes = " ".join([*of_files, *no_antenna][:5])
            cause = (
                "there is no cell table to calibrate with, no level with a position to survey, and no field "
                "strength to judge exposure by"
            )
            remedy = "Add cells.csv with the columns cell_id, lat, lon, height_m and freq_mhz."
            raise InputError(f"{cause}. {remedy} {causes}".strip(), project.folder / "raw")
        return None
    from fieldfit.studies.exposure import exposure_report

    sums = pd.concat([read_table(project.folder / name) for name in prepared.exposure], ignore_index=True)
    try:
        output = exposure_report(
            with_plain_text(sums),
            _exposure_settings(project, ingested, bool(sums["time_s"].notna().any())),
            project.folder,
            title=summary["title"],
            warnings=[*(summary["warnings"] if alone else of_files), *no_antenna],
            provenance=provenance,
            calibration_link=None if alone else "index.html",
            left_out=_not_assessed(ingested, prepared, set(sums["source"].unique())),
            map_file=MAP_FILE,
        )
    except InputError as error:
        if alone and not summary["survey"]:
            raise
        tell(summary, warning("exposure", f"There is no exposure report: {error}."))
        return None
    write_page(
        output.page.linking([*output.files, "summary.json"]),
        staging / ("index.html" if alone else "exposure.html"),
    )
    summary["exposure"] = output.summary
    tell(summary, *no_antenna * alone)
    for name, text in output.files.items():
        write_text(staging / name, text)
    return output.assessment
