"""A model with new or changed cells."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.antenna import Pattern
from fieldfit.calibration.tunings.local.covariance import CELL, SITE
from fieldfit.geo import LocalPlane

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel

# A cell that differs in any of these is no longer the cell that was measured.
_INSTALLATION = {
    "lat": 1e-5,
    "lon": 1e-5,
    "height_m": 0.1,
    "freq_mhz": 5,
    "azimuth_deg": 0.5,
    "tilt_deg": 0.1,
}


def with_cells(model: "TunedModel", cells: pd.DataFrame, patterns: Mapping[str, Pattern]) -> "TunedModel":
    """The model with more cells. One that has a known id but was moved, turned or tilted counts as new."""
    old, rows = model.network.cells.copy(), model.network.index_of(cells["cell_id"])
    cells = cells.reset_index(drop=True).assign(measured=False, assumed_power=False)
    before = old.iloc[rows].reset_index(drop=True)
    same = rows >= 0
    for name, tolerance in _INSTALLATION.items():
        same &= np.isclose(before[name], cells[name], rtol=0, atol=tolerance, equal_nan=True)
    # Levels follow a change of power, whichever kind of power they refer to.
    change = (cells["rs_power_dbm"] - before["rs_power_dbm"]).fillna(cells["eirp_dbm"] - before["eirp_dbm"])
    reference = (before["reference_dbm"] + change.fillna(0)).fillna(cells["reference_dbm"])
    old.loc[pd.Index(rows[same]), "reference_dbm"] = reference[same].to_numpy()
    # A replaced cell keeps its row, without an id, because its measurements still speak for the ground.
    old.loc[pd.Index(rows[~same & (rows >= 0)]), "cell_id"] = None
    joined = pd.concat([old, cells[~same]], ignore_index=True)[old.columns]
    plane = model.plane or (LocalPlane.around(cells["lat"], cells["lon"]) if cells["lat"].count() else None)
    network = replace(
        model.network, cells=joined, plane=plane, patterns={**patterns, **model.network.patterns}
    )
    field = model.field
    if field is not None:
        places = field.places.copy()
        places[:, SITE] = network.sites()[places[:, CELL].astype(int)]
        field = replace(field, places=places)
    return replace(model, network=network, field=field)
