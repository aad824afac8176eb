"""How far the cell table's positions hold: those that are missing, estimated, or at odds with the readings."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.calibration.diagnostics.findings import Finding
from fieldfit.drives.masts import misplaced_masts
from fieldfit.drives.points import survey_points
from fieldfit.errors import some_of
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.stages.log_sums import summed_log
from fieldfit.stages.records import CELLS_FILE, Ingested


def unplaced_cells(project: Project, ingested: Ingested) -> list[str]:
    """The ids of cells with no position, where the readings have positions and no distances to use instead."""
    columns = {name for file in ingested.files for name in file.column_types}
    if ingested.cells is None or "lat" not in columns or "distance_m" in columns:
        return []
    cells = read_table(project.folder / CELLS_FILE)
    return list(cells["cell_id"][cells["lat"].isna()])


def mast_findings(
    project: Project, ingested: Ingested, cells: pd.DataFrame, points: pd.DataFrame
) -> list[Finding]:
    """The masts that are not where the table says."""
    points = points.filter(["cell_id", "lat", "lon", "path_loss_db"])
    estimated = cells[np.isfinite(column(cells, "position_error_m"))]
    is_timed = any("timing_advance" in file.column_types for file in ingested.files)
    if is_timed and len(estimated) < cells["lat"].count() and (log := summed_log(project, ingested)):
        # A calibration's points hold no timing advance, so the cells that have it bring the survey's.
        own = survey_points(log).points
        timed = own["cell_id"][own["range_m"].notna()].unique()
        points = pd.concat([points[~points["cell_id"].isin(timed)], own[own["cell_id"].isin(timed)]])
    return misplaced_masts(points, cells)


def estimate_warnings(cells: pd.DataFrame) -> Iterator[str]:
    estimated = cells[np.isfinite(column(cells, "position_error_m"))]
    if len(estimated):
        yield (
            f"The positions of {some_of(estimated['cell_id'])} are estimates, typically within "
            f"{estimated['position_error_m'].median():,.0f} m, and their heights are assumed unless you have "
            "corrected them. Once a cell's true values are in, empty its position_error_m."
        )
