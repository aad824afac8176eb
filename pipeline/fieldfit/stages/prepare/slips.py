"""Slips of unit that show only beside the cell table: GHz as MHz, a height above the sea, km as m, a lost sign."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column
from fieldfit.errors import InputError, some_of
from fieldfit.geo import distance_and_bearing
from fieldfit.network.cell_table import known_reference_dbm
from fieldfit.network.paths import PLAUSIBLE_M
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.propagation.free_space import friis_db
from fieldfit.stages.records import Ingested, IngestedFile

# None of the models holds below 30 MHz, and no mobile network works below 380 MHz.
_LOWEST_MHZ, _LOWEST_CELLULAR_MHZ = 30.0, 100.0
# Few antennas of a mobile network are above 300 m. The tallest broadcast masts, below 700 MHz, reach 630 m.
_HIGHEST_M, _HIGHEST_BROADCAST_M, _BROADCAST_MHZ = 300.0, 650.0, 700.0
_HIGH_M = 150.0
# Distances in km are below this number, and taking them for metres adds 60 dB to the excess over free space.
_FARTHEST_KM, _EXCESS_DB = 200.0, 65.0
_FILES_LOOKED_AT = 20
_ROWS_LOOKED_AT = 1000


def require_no_certain_slip(project: Project, ingested: Ingested, cells: pd.DataFrame) -> None:
    """Stop where the positions prove that distances are in kilometres, or that a coordinate has lost its sign."""
    placed = (file for file in ingested.files if "lat" in file.column_types)
    for file in islice(placed, _FILES_LOOKED_AT):
        table, cell = _sample(project, file, cells)
        lat, lon, path = column(table, "lat"), column(table, "lon"), project.folder / "raw" / file.name

        def apart_m(lat: Floats, lon: Floats, cell: pd.DataFrame = cell) -> Floats:
            return distance_and_bearing(column(cell, "lat"), column(cell, "lon"), lat, lon)[0]

        geodesic_m = apart_m(lat, lon)
        with np.errstate(divide="ignore", invalid="ignore"):
            if 700 < _median(geodesic_m / column(table, "distance_m")) < 1400:
                cause = "its distances are in kilometres, not metres: the positions are 1000 times as far from the cell"
                raise InputError(f"{cause}. {_in_kilometres(file)}", path)
        if not _median(geodesic_m) > max(PLAUSIBLE_M, project.settings.filters.max_distance_m or 0):
            continue
        for name, north, east in (
            ("longitudes", 1, -1),
            ("latitudes", -1, 1),
            ("latitudes and longitudes", -1, -1),
        ):
            if _median(apart_m(north * lat, east * lon)) < PLAUSIBLE_M / 4:
                cause = f"a minus sign is missing from the {name}, here or in {cells['file'].iloc[0]}"
                raise InputError(f"{cause}: as they stand, the readings are far from their cells", path)


def likely_slips(project: Project, ingested: Ingested, cells: pd.DataFrame) -> tuple[str, ...]:
    """A sentence for each slip that would make any model of these cells wrong."""
    return (*_frequencies(cells), *_heights(project, cells), *_distances(project, ingested, cells))


def doubtful_heights(project: Project, cells: pd.DataFrame) -> Iterator[str]:
    """Warnings of heights that a tower can have, but a hill has more often."""
    high = _unconfirmed(project, cells) & (cells["height_m"] > _HIGH_M) & ~_too_high(cells)
    if high.any():
        yield f"height_m is over {_HIGH_M:g} m for {some_of(cells['cell_id'][high])}. {_ABOVE_GROUND}"


_ABOVE_GROUND = (
    "It must be the antenna's height above the ground, not above the sea; "
    "if it is, set heights_above_ground = true under [input]."
)


def _frequencies(cells: pd.DataFrame) -> Iterator[str]:
    lowest_mhz = np.where(cells["technology"].notna(), _LOWEST_CELLULAR_MHZ, _LOWEST_MHZ)
    if len(low := cells[cells["freq_mhz"] < lowest_mhz]):
        freq = low["freq_mhz"].iloc[0]
        yield (
            f"The frequency of {some_of(low['cell_id'])} is {freq:g} MHz, where no model holds. It looks like GHz: "
            f"write {1000 * freq:g} under freq_mhz in {low['file'].iloc[0]}, or head the column freq_ghz."
        )


def _too_high(cells: pd.DataFrame) -> pd.Series:
    return cells["height_m"] > np.where(cells["freq_mhz"] < _BROADCAST_MHZ, _HIGHEST_BROADCAST_M, _HIGHEST_M)


def _unconfirmed(project: Project, cells: pd.DataFrame) -> pd.Series:
    files = [
        name for name in cells["file"].unique() if project.settings.input.for_file(name).heights_above_ground
    ]
    return ~cells["file"].isin(files)


def _heights(project: Project, cells: pd.DataFrame) -> Iterator[str]:
    if len(high := cells[_too_high(cells) & _unconfirmed(project, cells)]):
        yield (
            f"height_m of {some_of(high['cell_id'])} is up to {high['height_m'].max():g} m, which looks like a "
            f"height above the sea. {_ABOVE_GROUND}"
        )


def _distances(project: Project, ingested: Ingested, cells: pd.DataFrame) -> Iterator[str]:
    """Without positions, only the size of the losses can show that distances are too short."""
    unplaced = (f for f in ingested.files if "distance_m" in f.column_types and "lat" not in f.column_types)
    cells = cells.assign(reference_dbm=known_reference_dbm(cells, "carrier"))
    slipped = []
    for file in islice(unplaced, _FILES_LOOKED_AT):
        table, cell = _sample(project, file, cells)
        distance_m, freq_mhz = column(table, "distance_m"), column(cell, "freq_mhz")
        loss_db = column(table, "path_loss_db", column(cell, "reference_dbm") - column(table, "level_dbm"))
        usable = (distance_m > 0) & (freq_mhz >= _LOWEST_MHZ)
        if usable.any() and distance_m[usable].max() < _FARTHEST_KM:
            excess_db = _median(loss_db[usable] - friis_db(freq_mhz[usable], distance_m[usable]))
            slipped += [file] if excess_db > _EXCESS_DB else []
    if slipped:
        yield (
            f"The distances in {some_of(file.name for file in slipped)} look like kilometres: as metres, the losses "
            f"are over {_EXCESS_DB:g} dB above free space. {_in_kilometres(slipped[0])}."
        )


def _in_kilometres(file: IngestedFile) -> str:
    heading = next((heading for heading, name in file.columns.items() if name == "distance_m"), "distance_m")
    return f"Rename the column '{heading}' to distance_km"


def _sample(project: Project, file: IngestedFile, cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Some of a file's readings, and each one's cell: the one that it names, or else the first."""
    stored = next(part.table for part in file.parts if part.kind == "readings" and part.table)
    table = read_table(project.folder / stored)
    table = table.iloc[:: 1 + len(table) // _ROWS_LOOKED_AT]
    rows = np.zeros(len(table), int)
    if (
        "cell_id" in table
        and (named := pd.Index(cells["cell_id"]).get_indexer(table["cell_id"].astype("str"))).max() >= 0
    ):
        table, rows = table[named >= 0], named[named >= 0]
    elif len(cells) > 1:
        # Another cell's position is near enough to show a lost sign, but proves nothing about a distance.
        table = table.drop(columns="distance_m", errors="ignore") if "lat" in table else table
    return table, cells.iloc[rows]


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
