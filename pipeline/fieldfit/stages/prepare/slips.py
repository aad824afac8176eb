"""Slips of unit that show only beside the cell table: GHz as MHz, a height above the sea, km as m, a lost sign."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column
from fieldfit.errors import InputError, some_of
from fieldfit.geo import distance_and_bearing
from fieldfit.points.cell_table import known_reference_dbm
from fieldfit.points.paths import PLAUSIBLE_M
from fieldfit.project.folder import Project
from fieldfit.project.tables import read_table
from fieldfit.propagation.free_space import friis_db
from fieldfit.stages.records import Ingested, IngestedFile, Prepared

# None of the models holds below 30 MHz, and a mobile network "below 100 MHz" is in GHz.
_LOWEST_MHZ, _LOWEST_CELLULAR_MHZ = 30.0, 100.0
# Few antennas of a mobile network are above 300 m. The tallest broadcast masts, below 700 MHz, reach 630 m.
_HIGHEST_M, _HIGHEST_BROADCAST_M, _BROADCAST_MHZ = 300.0, 650.0, 700.0
_HIGH_M = 150.0
# Distances in km are below this number, and taking them for metres adds 60 dB to the excess over free space.
_FARTHEST_KM, _EXCESS_DB = 200.0, 65.0
_FILES_LOOKED_AT = 20
_ROWS_LOOKED_AT = 1000
_ABOVE_GROUND = (
    "It must be the antenna's height above the ground, not above the sea; "
    "if it is, set heights_above_ground = true under [input]."
)


def with_slips(result: Prepared, project: Project, ingested: Ingested, cells: pd.DataFrame) -> Prepared:
    """The result with its slips, which come first among its warnings too."""
    slips = (*_frequencies(cells), *_heights(project, cells), *_distances(project, ingested, cells))
    return replace(
        result, slips=slips, warnings=(*slips, *_doubtful_heights(project, cells), *result.warnings)
    )


def require_no_certain_slip(project: Project, ingested: Ingested, cells: pd.DataFrame, used: int) -> None:
    """Stop where the positions prove distances to be in kilometres, or a lost sign to have left no reading `used`."""
    placed = [file for file in ingested.files if "lat" in file.column_types]
    for file in islice((file for file in placed if "distance_m" in file.column_types), _FILES_LOOKED_AT):
        table, cell = _sample(project, file, cells)
        ends = (column(own, name) for own in (cell, table) for name in ("lat", "lon"))
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = _median(distance_and_bearing(*ends)[0] / column(table, "distance_m"))
        if 700 < ratio < 1400:
            cause = "its distances are in kilometres, not metres: the positions are 1000 times as far from the cell"
            raise InputError(f"{cause}. {_in_kilometres(file)}", project.folder / "raw" / file.name)
    if placed and not used:
        _require_signs(project, placed[0], cells)


def _require_signs(project: Project, file: IngestedFile, cells: pd.DataFrame) -> None:
    table = _readings(project, file)
    lat, lon = _median(column(table, "lat")), _median(column(table, "lon"))

    def is_near(north: int, east: int) -> bool:
        apart_m = distance_and_bearing(column(cells, "lat"), column(cells, "lon"), north * lat, east * lon)[0]
        return bool((apart_m < PLAUSIBLE_M).any())

    for name, north, east in (
        ("longitudes", 1, -1),
        ("latitudes", -1, 1),
        ("latitudes and longitudes", -1, -1),
    ):
        if is_near(north, east) and not is_near(1, 1):
            cause = f"a minus sign is missing from the {name}, here or in {cells['file'].iloc[0]}"
            raise InputError(
                f"{cause}: as they stand, the readings are far from every cell",
                project.folder / "raw" / file.name,
            )


def _doubtful_heights(project: Project, cells: pd.DataFrame) -> Iterator[str]:
    """Warnings of heights that a tower can have, but a hill has more often."""
    high = _unconfirmed(project, cells) & (cells["height_m"] > _HIGH_M) & ~_too_high(cells)
    if high.any():
        yield f"height_m is over {_HIGH_M:g} m for {some_of(cells['cell_id'][high])}. {_ABOVE_GROUND}"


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


def _readings(project: Project, file: IngestedFile) -> pd.DataFrame:
    stored = next(part.table for part in file.parts if part.kind == "readings" and part.table)
    table = read_table(project.folder / stored)
    return table.iloc[:: 1 + len(table) // _ROWS_LOOKED_AT]


def _sample(project: Project, file: IngestedFile, cells: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Some of a file's readings, and each one's cell: the one that it names, or the only one."""
    table = _readings(project, file)
    rows = np.full(len(table), 0 if len(cells) == 1 else -1)
    if "cell_id" in table:
        rows = pd.Index(cells["cell_id"]).get_indexer(pd.Index(table["cell_id"].astype("str")))
    return table[rows >= 0], cells.iloc[rows[rows >= 0]]


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
