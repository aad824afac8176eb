"""Cells that the cell table leaves without a position, as a table estimated from a log may."""

from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.stages.records import CELLS_FILE, Ingested


def unplaced_cells(project: Project, ingested: Ingested) -> list[str]:
    """The ids of cells with no position, where the readings have positions and no distances to use instead."""
    columns = {name for file in ingested.files for name in file.column_types}
    if ingested.cells is None or "lat" not in columns or "distance_m" in columns:
        return []
    cells = read_table(project.folder / CELLS_FILE)
    return list(cells["cell_id"][cells["lat"].isna()])
