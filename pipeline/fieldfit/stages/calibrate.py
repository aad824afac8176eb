"""The calibrate stage: points to a comparison of models and the tuned model."""

from dataclasses import dataclass, field

import pandas as pd

from fieldfit import schemas
from fieldfit.calibration.outcome import CalibrationOutcome
from fieldfit.calibration.tune import LEAST_POINTS
from fieldfit.errors import InputError
from fieldfit.notices import Notice, warning
from fieldfit.points.terrain_use import TerrainUse
from fieldfit.project.folder import Project
from fieldfit.project.store import Stored
from fieldfit.project.tables import read_table, write_table
from fieldfit.stages.ingest.equipment import stored_cells
from fieldfit.stages.records import (
    MODEL_FILE,
    POINTS_FILE,
    PREDICTIONS_FILE,
    SCORES_FILES,
    Ingested,
    IngestedFile,
    Prepared,
)
from fieldfit.stages.stored_readings import placed_readings, unplaced_cells
from fieldfit.studies.calibration import Measurements, calibrate_points, is_serving_only


@dataclass(frozen=True)
class Calibrated(Stored):
    """There is no `outcome` where there is nothing to calibrate, but exposure to report.

    `notices` begin with those of the prepare stage.
    """

    outcome: CalibrationOutcome | None = None
    terrain: TerrainUse = field(default_factory=TerrainUse)
    notices: tuple[Notice, ...] = ()


def calibrate(project: Project, ingested: Ingested, prepared: Prepared) -> Calibrated:
    if ingested.cells is None:
        return Calibrated(notices=prepared.notices)
    if prepared.points < LEAST_POINTS:
        cause, is_survey = prepared.too_few(LEAST_POINTS), unplaced_cells(project, ingested)
        if not (is_survey or prepared.exposure):
            raise InputError(cause, project.folder / "raw")
        only = warning("few-points", f"Only {'a survey' if is_survey else 'exposure'} is reported: {cause}")
        return Calibrated(notices=(*prepared.notices, only))
    is_timed = any("timing_advance" in file.column_types for file in ingested.files)
    measured = Measurements(
        points=read_table(project.folder / POINTS_FILE),
        account=prepared,
        cells=stored_cells(project, ingested.cells),
        timed=placed_readings(project, ingested) if is_timed else (),
        is_phone_log=2 * sum(_serving_readings(project, file) for file in ingested.files) > ingested.accepted,
    )
    result, terrain = calibrate_points(
        measured, project.settings, project.terrain, project.workers, project.folder
    )
    saved = [f"processed/{file.name}" for file in result.save(project.folder / MODEL_FILE)]
    write_table(project.folder / PREDICTIONS_FILE, result.points, schemas.PREDICTIONS)
    write_table(project.folder / SCORES_FILES["cell"], result.by_cell, schemas.SCORES)
    write_table(project.folder / SCORES_FILES["route"], result.by_route, schemas.SCORES)
    return Calibrated(
        result.outcome, terrain, result.notices, outputs=(*saved, PREDICTIONS_FILE, *SCORES_FILES.values())
    )


def _serving_readings(project: Project, file: IngestedFile) -> int:
    """All of a file's readings if it logs serving cells only, for which its first batch speaks, and else none."""
    parts = [part for part in file.parts if part.kind == "readings" and part.table]
    first = (
        read_table(project.folder / str(parts[0].table))
        if "neighbour" in file.column_types
        else pd.DataFrame()
    )
    return file.accepted * is_serving_only(first, (part.format for part in parts))
