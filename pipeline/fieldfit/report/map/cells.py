"""The cells as the map draws them."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Floats, Ints, column
from fieldfit.geo import LocalPlane
from fieldfit.report.map.content import Detail, Shade

CELL_SHADES = [
    Shade("", colour)
    for colour in (
        *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
        *("#6A3D9A", "#C7C72E", "#8C564B", "#17BECF", "#E7298A", "#1B3A5C"),
    )
]
CELL_DETAILS = [
    Detail("site_id", "Site"),
    Detail("technology", "Technology"),
    Detail("freq_mhz", "Frequency", "MHz"),
    Detail("pci", "PCI", digits=0),
    Detail("azimuth_deg", "Azimuth", "°", 0),
    Detail("h_beamwidth_deg", "Beamwidth", "°", 0),
    Detail("tilt_deg", "Tilt", "°"),
    Detail("height_m", "Height", "m"),
    Detail("eirp_dbm", "EIRP", "dBm"),
    Detail("position_error_m", "Estimated, within", "m", 0),
    Detail("note", "Note"),
]
# Three rings of three-sector sites.
_NEIGHBOURS = 36


def drawn_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """A cell table with `shade`, the number of a colour unlike its neighbours', and `ring`.

    `ring` counts the lower frequencies that share the cell's mast and azimuth, so that all their wedges show.
    """
    table = cells.filter(["cell_id", "lat", "lon", *(detail.column for detail in CELL_DETAILS)])
    table = table.assign(cell_id=cells["cell_id"].astype("str"), lat=column(cells, "lat"))
    table = table.assign(lon=column(cells, "lon")).reset_index(drop=True)
    ring = table.groupby(["lat", "lon", column(cells, "azimuth_deg")], dropna=False)["freq_mhz"].rank(
        method="dense"
    )
    return table.assign(shade=_colouring(table), ring=ring.fillna(1) - 1)


def shades_of(cell_ids: pd.Series, cells: pd.DataFrame) -> pd.Series:
    return cell_ids.astype("str").map(cells.set_index("cell_id")["shade"]).fillna(0)


def mast_spacing_m(cells: pd.DataFrame) -> float | None:
    """The usual distance from a mast to the third nearest, which sizes the wedges. None with so few masts."""
    masts = cells[["lat", "lon"]].dropna().round(4).drop_duplicates()
    if len(masts) < 4:
        return None
    places = _places_m(masts)
    return float(np.median(KDTree(places).query(places, [4])[0]))


def _places_m(table: pd.DataFrame) -> Floats:
    lat, lon = column(table, "lat"), column(table, "lon")
    return np.column_stack(LocalPlane.around(lat, lon).to_xy(lat, lon))


def _colouring(cells: pd.DataFrame) -> Ints:
    """Greedy: each cell takes the colour whose nearest use is furthest away."""
    shade = np.arange(len(cells)) % len(CELL_SHADES)
    placed = np.flatnonzero(cells["lat"].notna())
    if len(cells) > len(CELL_SHADES) and len(placed) > 1:
        places = _places_m(cells.iloc[placed])
        nearest = placed[KDTree(places).query(places, min(_NEIGHBOURS, len(placed)))[1]]
        for cell, others in zip(placed, nearest, strict=True):
            used = list(dict.fromkeys(shade[others[others < cell]].tolist()))
            shade[cell] = min(set(range(len(CELL_SHADES))) - set(used), default=used and used[-1])
    return shade
