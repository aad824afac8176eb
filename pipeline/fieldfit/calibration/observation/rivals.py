"""The cells that a phone could have chosen in place of the one that it logged."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Bools, Floats, Ints, column, floats
from fieldfit.calibration.areas import group_numbers
from fieldfit.geo import wrap_deg
from fieldfit.points.paths import Network

# Carriers further apart than this ratio differ by over 1 dB, and are different bands.
BAND_GAP = 1.12
# Ten three-sector sites: the ring round a place and part of the next. Others seldom compete.
_NEAREST_CELLS = 30
# With five the slope of a dense network comes out 1 dB a decade too flat; more than this only cost time.
_RIVALS = 8
# A first guess that serves only to rank the rivals: a usual slope, and the share of a pattern that a city leaves.
_RANKING_SLOPE_DB, _RANKING_WEIGHT = 35.0, 0.7
# Sectors of one mast that point this nearly the same way are carriers of one sector, and no rivals.
_SAME_SECTOR_DEG = 15.0


@dataclass(frozen=True)
class Rivals:
    """A few rivals for each point. The arrays are (points, rivals), and `paths` has their rows in that order.

    `present` is False where a point has fewer. `advantage_db` is how much more power the rival has than the
    logged cell, and `lead_db` a first guess of how much stronger it arrives.
    """

    paths: pd.DataFrame
    present: Bools
    same_site: Bools
    advantage_db: Floats
    lead_db: Floats

    def of_points(self, rows: Bools) -> "Rivals":
        paths = self.paths[np.repeat(rows, self.present.shape[1])]
        return Rivals(
            paths, self.present[rows], self.same_site[rows], self.advantage_db[rows], self.lead_db[rows]
        )

    def shaped(self, values: Floats | pd.Series) -> Floats:
        """A value for each of `paths`, as (points, rivals)."""
        return floats(values).reshape(self.present.shape)


def band_numbers(freq_mhz: pd.Series) -> Ints:
    """A number from 0 for each frequency's band, a band being carriers that lie close together."""
    frequencies = np.unique(freq_mhz)
    edges = frequencies[1:][frequencies[1:] > BAND_GAP * frequencies[:-1]]
    return np.searchsorted(edges, freq_mhz, side="right").astype(np.int64)


def layers(cells: pd.DataFrame) -> Ints:
    """A number for each cell's layer: its band and technology. A phone compares levels within one."""
    return group_numbers(band_numbers(cells["freq_mhz"]), pd.factorize(cells["technology"])[0])


def powers_dbm(cells: pd.DataFrame) -> Floats:
    """The power that each cell's levels refer to. A cell that states none is taken to be like the others."""
    measured = cells["measured"].to_numpy(bool)
    for name in ("reference_dbm", "eirp_dbm", "rs_power_dbm", "power_dbm"):
        if cells[name][measured].count():
            return floats(cells[name].fillna(cells[name][measured].median()))
    return np.zeros(len(cells))


def find_rivals(network: Network, paths: pd.DataFrame) -> Rivals:
    """The likeliest rivals of each path's cell, among the nearest cells of its layer.

    A site's sectors share their shadowing, so each site is represented by its best sector alone.
    """
    cells, own = network.cells, paths["cell"].to_numpy()
    near = nearest_cells(network, paths)
    places = paths[["lat", "lon", "rx_height_m"]].iloc[np.repeat(np.arange(len(paths)), near.shape[1])]
    candidates = network.paths(places.assign(cell=near.ravel()))
    power_dbm, azimuth = powers_dbm(cells), column(cells, "azimuth_deg")
    advantage_db = power_dbm[near] - power_dbm[own, None]
    lead_db = (
        advantage_db + _guessed_loss_db(paths)[:, None] - _guessed_loss_db(candidates).reshape(near.shape)
    )
    site = candidates["site"].to_numpy().reshape(near.shape)
    same_site = site == paths["site"].to_numpy()[:, None]
    # The formula cannot tell sectors of unknown azimuth apart.
    alike = are_one_sector(network, own, near) | same_site & np.isnan(azimuth[near] + azimuth[own, None])
    lead_db[alike | np.isnan(lead_db)] = -np.inf

    order = np.argsort(-lead_db, axis=1, kind="stable")
    ranked_site, usable = (np.take_along_axis(x, order, 1) for x in (site, np.isfinite(lead_db)))
    usable &= ~np.tril(ranked_site[:, :, None] == ranked_site[:, None, :], -1).any(axis=2)
    kept = np.argsort(~usable, axis=1, kind="stable")[:, : max(min(usable.sum(axis=1).max(), _RIVALS), 1)]
    chosen, present = np.take_along_axis(order, kept, 1), np.take_along_axis(usable, kept, 1)
    rows = (chosen + near.shape[1] * np.arange(len(paths))[:, None]).ravel()
    advantage_db, lead_db = (np.take_along_axis(x, chosen, 1) for x in (advantage_db, lead_db))
    lead_db[~present] = -np.inf
    return Rivals(
        candidates.iloc[rows], present, np.take_along_axis(same_site, chosen, 1), advantage_db, lead_db
    )


def are_one_sector(network: Network, own: Ints, others: Ints) -> Bools:
    """Which of (points, others) are each point's own cell, or on its mast and stated to point the same way."""
    site, azimuth = network.sites(), column(network.cells, "azimuth_deg")
    turn_deg = np.abs(wrap_deg(azimuth[others] - azimuth[own, None]))
    return (others == own[:, None]) | (site[others] == site[own, None]) & (turn_deg <= _SAME_SECTOR_DEG)


def nearest_cells(network: Network, paths: pd.DataFrame) -> Ints:
    """(points, cells). Where there are too few, or the point has no position, its own cell fills the row."""
    cells, own = network.cells, paths["cell"].to_numpy()
    near = np.repeat(own[:, None], min(_NEAREST_CELLS, len(cells)), axis=1).astype(np.int64)
    if network.plane is None:
        return near
    layer, masts = layers(cells), np.column_stack(network.plane.to_xy(cells["lat"], cells["lon"]))
    places = paths[["x_m", "y_m"]].to_numpy(float)
    for number in np.unique(layer[own]):
        members = np.flatnonzero((layer == number) & np.isfinite(masts[:, 0]) & cells["cell_id"].notna())
        rows, count = (layer[own] == number) & np.isfinite(places[:, 0]), min(near.shape[1], len(members))
        if count and rows.any():
            near[rows, :count] = members[KDTree(masts[members]).query(places[rows], range(1, count + 1))[1]]
    return near


def _guessed_loss_db(paths: pd.DataFrame) -> Floats:
    """A rough loss, up to a constant, that owes nothing to the measurements."""
    return floats(_RANKING_SLOPE_DB * paths["lg_km"] + _RANKING_WEIGHT * paths["horizontal_db"])
