"""The readings that ingest stored, as the later stages look at them."""

from collections.abc import Iterator

import pandas as pd

from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.schemas.common import NO_SERVICE
from fieldfit.stages.prepare.stage import companions_of
from fieldfit.stages.records import CELLS_FILE, Ingested


def stored_batches(ingested: Ingested) -> list[tuple[str, str, str]]:
    """The file, part and stored table of each batch of readings."""
    return [
        (f.name, p.part, p.table) for f in ingested.files for p in f.parts if p.kind == "readings" and p.table
    ]


def placed_readings(project: Project, ingested: Ingested) -> Iterator[pd.DataFrame]:
    """Each batch, with the positions that a points table or a track gives it."""
    companions, options = companions_of(project, ingested), project.settings.input
    for file, _, table in stored_batches(ingested):
        yield companions.placed(read_table(project.folder / table), file, options.for_file(file))


def lost_service(project: Project, ingested: Ingested) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """The file, the part and the rejected rows that say that there was no service at their position."""
    for file in (file for file in ingested.files if NO_SERVICE in file.reasons):
        for part in (part for part in file.parts if part.rejected):
            rows = read_table(project.folder / str(part.rejected))
            yield file.name, part.part, rows[rows["reason"] == NO_SERVICE]


def unplaced_cells(project: Project, ingested: Ingested) -> list[str]:
    """The ids of cells with no position, where the readings have positions and no distances to use instead."""
    columns = {name for file in ingested.files for name in file.column_types}
    if ingested.cells is None or "lat" not in columns or "distance_m" in columns:
        return []
    cells = read_table(project.folder / CELLS_FILE)
    return list(cells["cell_id"][cells["lat"].isna()])
