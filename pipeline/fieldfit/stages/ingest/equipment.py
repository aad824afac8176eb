"""The equipment that raw/ describes: the cells with their patterns, and the receiving antennas."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from fieldfit import schemas
from fieldfit.errors import InputError, some_of
from fieldfit.points.cell_table import CellTable, with_patterns
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table, with_plain_text, write_table
from fieldfit.readers import Kind, read_antenna_table, read_cells, receive_chain
from fieldfit.readers.equipment import with_sites
from fieldfit.readers.formats.cell_offsets import OFFSETS
from fieldfit.readers.formats.cells import COLUMNS
from fieldfit.receiver import ReceiveChain
from fieldfit.stages.records import CELLS_FILE, IngestedCells, IngestedFile, StatedAntenna

_PLACES: tuple[Kind, ...] = ("sites", "points")


def cells_in(project: Project, names: Sequence[str]) -> pd.DataFrame:
    """The cell tables as one, with each row's `file`, and their notes in `attrs`."""
    tables = [
        read_cells(project.folder / "raw" / name, project.settings.input.for_file(name)) for name in names
    ]
    cells = pd.concat([t.assign(file=n) for t, n in zip(tables, names, strict=True)], ignore_index=True)
    if (repeated := cells["cell_id"].duplicated()).any():
        cause = f"the cell tables {some_of(names)} both list {some_of(cells['cell_id'][repeated])}; keep one"
        raise InputError(cause, project.folder / "raw")
    cells.attrs["notes"] = [note for table in tables for note in table.attrs.get("notes", ())]
    return cells


def cells_on_rows(project: Project, files: Sequence[IngestedFile]) -> pd.DataFrame | None:
    """The cells that files of readings describe on their rows, as `cells_in` gives them."""
    tables = [with_plain_text(read_table(project.folder / file.cells)) for file in files if file.cells]
    if not tables:
        return None
    cells = pd.concat(tables).drop_duplicates(list(COLUMNS), ignore_index=True)
    if len(twice := cells[cells["cell_id"].duplicated(keep=False)]):
        cause = f"{some_of(twice['file'].unique())} describe {some_of(twice['cell_id'].unique())} differently"
        raise InputError(f"{cause}; put one description in raw/cells.csv", project.folder / "raw")
    cells.attrs["notes"] = []
    return cells


def store_cells(
    project: Project, cells: pd.DataFrame, files: Sequence[IngestedFile], copies: Mapping[str, str]
) -> IngestedCells:
    """Give the cells their patterns from among the files, and write them for the later stages."""
    raw, sources = project.folder / "raw", tuple(cells["file"].unique())
    sites = [file.name for kind in _PLACES for file in files if file.holds(kind)]
    cells = with_sites(cells, ((raw / name, project.settings.input.for_file(name)) for name in sites))
    cells = cells.drop(columns=list(OFFSETS), errors="ignore")
    _require_sites(cells, [file.name for file in files if file.holds("sites")], raw)
    patterns = [file.name for file in files if file.holds("pattern")]
    patterns += [copy for copy, name in copies.items() if name in patterns]
    table = with_patterns(
        cells, [raw / name for name in patterns], project.settings.input, str(raw / sources[0])
    ).in_order()
    write_table(project.folder / CELLS_FILE, table.cells, schemas.CELLS)
    told = {note for file in files for note in file.notes}
    notes = (note for note in (*cells.attrs["notes"], *table.notes) if note not in told)
    return IngestedCells(sources, table.patterns, tuple(notes))


def _require_sites(cells: pd.DataFrame, site_files: list[str], raw: Path) -> None:
    if site_files and len(lost := cells[cells["lat"].isna()]):
        names = some_of(lost["site_id"].fillna("(none given)").unique())
        cause = f"{some_of(site_files)} has no position for the site {names}"
        raise InputError(cause, raw / lost["file"].iloc[0], int(lost["line"].iloc[0]))


def antenna_among(project: Project, files: Sequence[IngestedFile]) -> ReceiveChain | None:
    """The antenna table that lies in raw/ without being named in the settings."""
    names = [file.name for file in files if file.holds("antenna-table")]
    if len(names) > 1:
        cause = f"{some_of(names)} are all antenna tables; say which files each is for, with antenna_table"
        raise InputError(f"{cause} under [[input.files]]", project.folder / "raw")
    if not names:
        return None
    return read_antenna_table(project.folder / "raw" / names[0], project.settings.input.for_file(names[0]))


def stated_antennas(project: Project, files: Sequence[IngestedFile]) -> tuple[StatedAntenna, ...]:
    """The antennas that the settings give to files of readings. Files with the same settings share one."""
    groups: dict[str, list[str]] = {}
    for file in files:
        options = project.settings.input.for_file(file.name)
        if file.holds("readings") and (options.antenna_gain_dbi, options.antenna_table) != (None, None):
            groups.setdefault(options.model_dump_json(), []).append(file.name)
    return tuple(
        StatedAntenna(chain, frozenset(names))
        for names in groups.values()
        if (chain := receive_chain(project.settings.input.for_file(names[0]), project.folder))
    )


def stored_cells(project: Project, ingested: IngestedCells) -> CellTable:
    return CellTable(
        with_plain_text(read_table(project.folder / CELLS_FILE)), ingested.patterns, ingested.notes
    )
