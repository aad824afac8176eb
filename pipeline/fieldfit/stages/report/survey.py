"""The survey of a drive, from the readings that ingest stored."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from fieldfit import schemas
from fieldfit.drives.outcome import SurveyOutcome
from fieldfit.drives.points import SurveyPoints, named_as_listed, survey_points
from fieldfit.drives.squares import LogSums, as_lost, sum_squares
from fieldfit.errors import some_of
from fieldfit.notices import Notice, note, warning
from fieldfit.output import to_csv, write_text
from fieldfit.project.folder import Project
from fieldfit.project.tables import printable, write_table
from fieldfit.report.handover.figure_files import write_page
from fieldfit.report.handover.workbook import write_workbook
from fieldfit.report.survey.page import survey_page
from fieldfit.report.survey.sheets import survey_sheets
from fieldfit.stages.ingest.equipment import stored_cells
from fieldfit.stages.records import Ingested
from fieldfit.stages.report.optimisation import TILTS_FILE
from fieldfit.stages.report.summary import Document, tell
from fieldfit.stages.stored_readings import lost_service, placed_readings, stored_batches, unplaced_cells

SURVEY_POINTS_FILE = "processed/survey_points.parquet"
_TABLES = ("cells-estimated.csv", "survey-cells.csv", "survey-weak-stretches.csv")
SURVEY_FILES = (*_TABLES, "survey.html", "survey.xlsx")
# Beyond this share, rejected rows can hide the worst of a route.
_MANY_REJECTED = 0.02
# So many readings of exactly 0 dB, and no other, come from a phone that does not report the value.
_LEAST_STUCK = 20
_AS_LOGGED = note(
    "antenna", "The survey's levels are as logged, with no allowance for the antenna, the body or a vehicle."
)


def add_survey(project: Project, ingested: Ingested, summary: Document) -> SurveyOutcome | None:
    """Survey the readings, store their points, and add the result, its warnings and its notes to the summary.

    There is none if no reading is a cell's level at a position. Masts are estimated without a cell table, or if it
    places too few of its cells for a calibration.
    """
    if unplaced := unplaced_cells(project, ingested):
        tell(
            summary,
            warning(
                "cell-table",
                f"The cell table gives no position for {some_of(unplaced)}, so no model uses them.",
            ),
        )
    with_masts = ingested.cells is None or bool(unplaced and summary["best"] is None)
    batches = placed_readings(project, ingested)
    if ingested.cells and not with_masts:
        batches = named_as_listed(batches, stored_cells(project, ingested.cells).network(1.5))
    lost = list(lost_service(project, ingested))
    log = sum_squares(chain(batches, (as_lost(rows) for *_, rows in lost)), project.settings.survey)
    if log is None:
        (project.folder / SURVEY_POINTS_FILE).unlink(missing_ok=True)
        return None
    survey, stuck = _without_stuck_quality(
        _with_origins(survey_points(log), [*stored_batches(ingested), *lost])
    )
    write_table(project.folder / SURVEY_POINTS_FILE, survey.points, schemas.SURVEY_POINTS)
    outcome = SurveyOutcome.of(survey, log.square_m, project.settings.survey, with_masts)
    doubts = list(_warnings(ingested, log, sum(len(rows) for *_, rows in lost)))
    summary["survey"] = outcome.summary() | {"warnings": doubts}
    # Beside a calibration, which has its own account of the rows, only the survey's page gives them.
    tell(summary, *stuck, *[*doubts, _AS_LOGGED] * (summary["best"] is None), *_notes(project, log))
    if outcome.estimated is not None:
        schemas.ESTIMATED_CELLS.validate(outcome.estimated)
        tell(summary, *_mast_notes(project, ingested, log, survey))
    return outcome


def write_survey(outcome: SurveyOutcome, summary: Document, provenance: Markup, staging: Path) -> None:
    """Beside a calibration's workbook, the survey's is survey.xlsx."""
    workbook = "survey.xlsx" if summary["best"] else "tables.xlsx"
    write_workbook(staging / workbook, survey_sheets(outcome, summary["optimisation"]))
    for name, table in zip(_TABLES, (outcome.estimated, outcome.by_cell, outcome.stretches), strict=True):
        if table is not None:
            write_text(staging / name, to_csv(table))
    files = [name for name in (workbook, *_TABLES, TILTS_FILE) if (staging / name).exists()]
    page = survey_page(summary, outcome, provenance).linking([*files, "summary.json"])
    write_page(page, staging / summary["survey"]["report"])


def _with_origins(survey: SurveyPoints, batches: list[tuple[str, str, object]]) -> SurveyPoints:
    files, parts, _ = zip(*batches, strict=True)
    origins = {"file": pd.Categorical(list(map(printable, files))), "part": pd.Categorical(parts)}

    def named(points: pd.DataFrame) -> pd.DataFrame:
        labels = {name: own.take(points["source"].to_numpy()) for name, own in origins.items()}
        return points.assign(**labels)[list(schemas.SURVEY_POINTS.columns)]

    return replace(survey, points=named(survey.points), lost=named(survey.lost))


def _without_stuck_quality(survey: SurveyPoints) -> tuple[SurveyPoints, list[Notice]]:
    points, told = survey.points, []
    for name, label in (("rsrq_db", "RSRQ"), ("sinr_db", "SINR")):
        given = points[points[name].notna()]
        files = given.assign(size=given[name].abs()).groupby("file", observed=True)
        is_stuck = (files["size"].max() == 0) & (files["count"].sum() >= _LEAST_STUCK)
        if len(stuck := is_stuck.index[is_stuck]):
            points = points.assign(**{name: points[name].mask(points["file"].isin(stuck))})
            told.append(note("stuck-value", f"{label} is always 0 in {some_of(stuck)}, so it is not used."))
    return replace(survey, points=points), told


def _warnings(ingested: Ingested, log: LogSums, lost: int) -> Iterator[Notice]:
    """`lost` of the rejected rows say that there was no service, and do count."""
    if (share := (ingested.rejected - lost) / (ingested.accepted + ingested.rejected)) > _MANY_REJECTED:
        yield warning(
            "rejected",
            f"{ingested.rejected - lost:,} rows ({share:.0%}) were rejected and count in no figure of the survey. "
            "Where they mean no service, coverage is worse than shown; processed/rejected.csv has the reasons.",
        )
    yield from (
        warning("set-aside", f"{count:,} readings are not in the survey: {why}.")
        for why, count in log.left_out.items()
    )


def _notes(project: Project, log: LogSums) -> Iterator[Notice]:
    settings = project.settings.survey
    if log.square_m > settings.square_m:
        yield note(
            "squares",
            f"Squares were enlarged to {log.square_m:g} m to keep within max_points under [survey] "
            f"({settings.max_points:,}), which hides smaller weak spots.",
        )


def _mast_notes(project: Project, ingested: Ingested, log: LogSums, survey: SurveyPoints) -> Iterator[Notice]:
    settings, batches = project.settings.survey, stored_batches(ingested)
    if log.stuck:
        files = some_of(dict.fromkeys(batches[source][0] for source in log.stuck))
        yield note("stuck-value", f"Timing advance is always 0 in {files}, so it is not used.")
    yield note(
        "height",
        f"Every estimated cell is given a height of {settings.height_m:g} m; set height_m under [survey].",
    )
    if len(unknown := survey.cells.index[survey.cells["freq_mhz"].isna()]):
        yield note(
            "frequency",
            f"The log gives no frequency for {some_of(unknown)}, so {settings.freq_mhz:g} MHz is assumed; set "
            "freq_mhz under [survey].",
        )
