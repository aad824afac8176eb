"""Slips of unit that show only beside the cell table: GHz as MHz, a height above the sea, km as m, a lost sign."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column
from fieldfit.errors import InputError, some_of
from fieldfit.geo import distance_and_bearing
from fieldfit.notices import Notice, warning
from fieldfit.points.account import Tally
from fieldfit.points.paths import PLAUSIBLE_M
from fieldfit.propagation.free_space import friis_db
from fieldfit.readers import ReadOptions

# None of the models holds below 30 MHz, and a mobile network "below 100 MHz" is in GHz.
_LOWEST_MHZ, _LOWEST_CELLULAR_MHZ = 30.0, 100.0
# Few antennas of a mobile network are above 300 m. The tallest broadcast masts, below 700 MHz, reach 630 m.
_HIGHEST_M, _HIGHEST_BROADCAST_M, _BROADCAST_MHZ = 300.0, 650.0, 700.0
_HIGH_M = 150.0
# Distances in km are below this number, and taking them for metres adds 60 dB to the excess over free space.
_FARTHEST_KM, _EXCESS_DB = 200.0, 65.0
_ABOVE_GROUND = (
    "It must be the antenna's height above the ground, not above the sea; "
    "if it is, set heights_above_ground = true under [input]."
)


@dataclass(frozen=True)
class Inputs:
    """Where the files lie and how they were read. `columns` gives our name for each heading of each file."""

    folder: Path
    options: ReadOptions
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def to_kilometres(self, file: str) -> str:
        headings = (heading for heading, name in self.columns.get(file, {}).items() if name == "distance_m")
        return f"Rename the column '{next(headings, 'distance_m')}' to distance_km"


def in_kilometres(stated: pd.DataFrame) -> tuple[list[int], list[int]]:
    """The files whose positions prove their distances to be in km, and those whose losses alone suggest it.

    stated: readings with `file`, `stated_m`, `geodesic_m`, `freq_mhz`, and `loss_db` where the power is known.
    """
    excess_db = stated["loss_db"].where(stated["freq_mhz"] >= _LOWEST_MHZ) - friis_db(
        stated["freq_mhz"], stated["stated_m"]
    )
    files = stated.assign(ratio=stated["geodesic_m"] / stated["stated_m"], excess_db=excess_db).groupby(
        "file"
    )
    ratio = files["ratio"].median()
    is_likely = (
        ratio.isna() & (files["stated_m"].max() < _FARTHEST_KM) & (files["excess_db"].median() > _EXCESS_DB)
    )
    return list(ratio.index[ratio.between(700, 1400)]), list(ratio.index[is_likely])


def require_no_certain_slip(
    cells: pd.DataFrame, tallies: Sequence[Tally], inputs: Inputs, is_any_used: bool
) -> None:
    """Stop where the positions prove distances to be in kilometres, or a lost sign to have left no reading."""
    for file in (file for tally in tallies for file in tally.in_km):
        cause = (
            "its distances are in kilometres, not metres: the positions are 1000 times as far from the cell"
        )
        raise InputError(f"{cause}. {inputs.to_kilometres(file)}", inputs.folder / file)
    placed = [(tally.files[0], *tally.middle) for tally in tallies if tally.middle]
    if is_any_used or not placed:
        return
    file, lat, lon = placed[0]

    def is_near(north: int, east: int) -> bool:
        apart_m = distance_and_bearing(column(cells, "lat"), column(cells, "lon"), north * lat, east * lon)[0]
        return bool((apart_m < PLAUSIBLE_M).any())

    for name, signs in {
        "longitudes": (1, -1),
        "latitudes": (-1, 1),
        "latitudes and longitudes": (-1, -1),
    }.items():
        if is_near(*signs) and not is_near(1, 1):
            cause = f"a minus sign is missing from the {name}, here or in {cells['file'].iloc[0]}"
            raise InputError(
                f"{cause}: as they stand, the readings are far from every cell", inputs.folder / file
            )


def likely_slips(cells: pd.DataFrame, tallies: Sequence[Tally], inputs: Inputs) -> Iterator[Notice]:
    """Those of the kind "unit-slip" make any model wrong, so that no verdict may pass."""
    yield from cell_slips(cells, inputs.options)
    if slipped := list(dict.fromkeys(file for tally in tallies for file in tally.likely_in_km)):
        yield warning(
            "unit-slip",
            f"The distances in {some_of(slipped)} look like kilometres: as metres, the losses are over "
            f"{_EXCESS_DB:g} dB above free space.",
            f"{inputs.to_kilometres(slipped[0])}.",
        )


def has_slip(cells: pd.DataFrame) -> bool:
    """Whether some of these cells have a value that `cell_slips` may have called a slip of unit."""
    return any(own.kind == "unit-slip" for own in cell_slips(cells.assign(file=""), ReadOptions()))


def cell_slips(cells: pd.DataFrame, options: ReadOptions) -> Iterator[Notice]:
    """Those of `likely_slips` that a cell table shows by itself. A slip's subject is its file."""
    lowest_mhz = np.where(cells["technology"].notna(), _LOWEST_CELLULAR_MHZ, _LOWEST_MHZ)
    if len(low := cells[cells["freq_mhz"] < lowest_mhz]):
        freq, file = low["freq_mhz"].iloc[0], low["file"].iloc[0]
        yield warning(
            "unit-slip",
            f"The frequency of {some_of(low['cell_id'])} is {freq:g} MHz, where no model holds.",
            f"It looks like GHz: write {1000 * freq:g} under freq_mhz in {file}, or head the column freq_ghz.",
            file,
        )
    confirmed = [name for name in cells["file"].unique() if options.for_file(name).heights_above_ground]
    high = cells[(cells["height_m"] > _HIGH_M) & ~cells["file"].isin(confirmed)]
    too_high = high["height_m"] > np.where(
        high["freq_mhz"] < _BROADCAST_MHZ, _HIGHEST_BROADCAST_M, _HIGHEST_M
    )
    if too_high.any():
        found = f"height_m of {some_of(high['cell_id'][too_high])} is up to {high['height_m'][too_high].max():g} m"
        yield warning(
            "unit-slip",
            f"{found}, which looks like a height above the sea.",
            _ABOVE_GROUND,
            high["file"].iloc[0],
        )
    if not too_high.all():
        # A tower can be this high, but a hill is more often.
        yield warning(
            "height",
            f"height_m is over {_HIGH_M:g} m for {some_of(high['cell_id'][~too_high])}.",
            _ABOVE_GROUND,
        )
