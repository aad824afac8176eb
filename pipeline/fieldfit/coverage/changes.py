"""A model with new or changed cells, and what was changed.

The rows that the model was tuned with are never altered, because all that was learned refers to them. A
changed cell gets a further row, which takes over its id and points back through the column `ORIGIN`.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.antenna import Pattern
from fieldfit.arrays import Ints
from fieldfit.geo import LocalPlane

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel

# The row of the cell as it was at tuning: a tuned row's own number, or NEW for a cell that was not there.
ORIGIN, NEW = "origin_row", -1
_TILTS = ["tilt_deg", "mechanical_tilt_deg", "electrical_tilt_deg"]
# All that a prediction depends on.
_INSTALLATION = [
    *("lat", "lon", "height_m", "freq_mhz", "azimuth_deg", "h_beamwidth_deg", "v_beamwidth_deg", "pattern"),
    *("reference_dbm", *_TILTS),
]


def origins(cells: pd.DataFrame) -> Ints:
    """For each row of a model's cells, the row that it had at tuning, or `NEW`."""
    return np.asarray(cells.get(ORIGIN, cells.index), dtype=np.int64)


def with_cells(model: "TunedModel", cells: pd.DataFrame, patterns: Mapping[str, Pattern]) -> "TunedModel":
    """The model with more cells. A row with a known id changes that cell, and its blanks change nothing."""
    old = model.network.cells.assign(**{ORIGIN: origins(model.network.cells)})
    given, rows = cells.reset_index(drop=True), model.network.index_of(cells["cell_id"])
    given, known = given.reindex(columns=old.columns), rows >= 0
    before = old.iloc[rows[known]].set_axis(given.index[known])
    after = _changed(before, given[known], model.conditions.quantity)
    same = (after[_INSTALLATION].eq(before[_INSTALLATION]) | after[_INSTALLATION].isna()).all(axis=1)
    old.loc[pd.Index(rows[known][~same]), "cell_id"] = None
    added = pd.concat([after[~same], given[~known].assign(assumed_power=False, **{ORIGIN: NEW})]).sort_index()
    joined = pd.concat([old, added.assign(measured=False)], ignore_index=True)
    plane = model.plane or (LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None)
    network = replace(
        model.network,
        cells=joined.astype({"measured": bool, "assumed_power": bool, ORIGIN: int}),
        plane=plane,
        patterns={**patterns, **model.network.patterns},
    )
    return replace(model, network=network)


def without_changes(model: "TunedModel") -> "TunedModel":
    """The model with the cells that it was tuned with."""
    cells, origin = model.network.cells, origins(model.network.cells)
    tuned = cells[origin == cells.index].drop(columns=ORIGIN, errors="ignore")
    ids = cells["cell_id"].groupby(origin).last().reindex(tuned.index)
    return replace(model, network=replace(model.network, cells=tuned.assign(cell_id=ids)))


def _changed(before: pd.DataFrame, given: pd.DataFrame, quantity: str) -> pd.DataFrame:
    after = given.where(given.notna(), before)
    # A new total alone leaves the bracket where it was.
    lone = given["tilt_deg"].notna() & given["mechanical_tilt_deg"].isna()
    turn_deg = given["tilt_deg"] - before["tilt_deg"]
    after.loc[lone, "electrical_tilt_deg"] = (before["electrical_tilt_deg"] + turn_deg)[lone]
    reference_dbm = before["reference_dbm"] + _power_change_db(before, given, quantity)
    return after.assign(reference_dbm=reference_dbm.fillna(given["reference_dbm"]))


def _power_change_db(before: pd.DataFrame, given: pd.DataFrame, quantity: str) -> pd.Series:
    """How far levels of the measured quantity move, whichever of the powers the table changes."""
    names = ["eirp_dbm", "power_dbm", "rs_power_dbm", "gain_dbi", "feeder_loss_db"]
    eirp, power, pilot, gain, feeder = ((given[name] - before[name]).astype(float).round(6) for name in names)
    antenna = gain.fillna(0) - feeder.fillna(0)
    carrier = eirp.where(eirp != 0).fillna(power.where(power != 0).fillna(pilot).fillna(0) + antenna)
    if quantity == "carrier":
        return carrier
    return (pilot + antenna.where(antenna != 0).fillna(eirp - power).fillna(0)).fillna(carrier)
