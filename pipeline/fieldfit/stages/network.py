"""The network that ingest stored, as prepare and calibrate use it."""

from fieldfit.geo import LocalPlane
from fieldfit.points.cell_table import CellTable
from fieldfit.points.paths import Network
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table, with_plain_text
from fieldfit.stages.records import CELLS_FILE, IngestedCells


def stored_cells(project: Project, ingested: IngestedCells) -> CellTable:
    cells = with_plain_text(read_table(project.folder / CELLS_FILE))
    return CellTable(cells, ingested.patterns, ingested.notes)


def network_of(project: Project, table: CellTable) -> Network:
    cells = table.cells.drop(columns=["file", "line"])
    plane = LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None
    return Network(cells, plane, table.patterns, project.settings.prepare.rx_height_m)
