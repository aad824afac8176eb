"""The transmitters, and the geometry of the path from each to a point, computed once for all models."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit import antenna
from fieldfit.antenna import DEFAULT_BEAMWIDTH_DEG as DEFAULT_BEAMWIDTH_DEG
from fieldfit.antenna import Pattern
from fieldfit.arrays import Floats, Ints, column, floats
from fieldfit.geo import LocalPlane, distance_and_bearing
from fieldfit.points.surroundings import STREET_COLUMNS as STREET_COLUMNS
from fieldfit.points.surroundings import over_terrain, typical_lines, with_typical
from fieldfit.points.surroundings import straight_line as straight_line
from fieldfit.propagation import MODELS, Link
from fieldfit.propagation.free_space import friis_db

if TYPE_CHECKING:
    from fieldfit.terrain import Terrain

DIFFRACTION_METHODS = tuple(name for name, model in MODELS.items() if model.needs_terrain)
# The formulas take the logarithm of the mast's height, which runs away below this.
LOWEST_MAST_M = 1.0
# A reading farther than this from its cell is likelier a wrong position than a real path.
PLAUSIBLE_M = 100_000.0
# A typical panel's vertical beamwidth, for a cell that states its tilt alone.
_NOMINAL_VERTICAL_DEG = 10.0
# Sectors on one mast or roof are often listed a few metres apart.
_SAME_SITE_M = 15.0
# The columns that change places when a path is turned round.
_ENDS = (("tx_height_m", "rx_height_m"), ("tx_horizon_deg", "rx_horizon_deg"), ("tx_roof_deg", "rx_roof_deg"))


@dataclass(frozen=True)
class Network:
    """Cells as `read_cells` gives them, with three more columns: `measured`, `reference_dbm` (the EIRP that
    predicted levels refer to) and `assumed_power` (whether that EIRP is a guess).

    `typical_diffraction` holds the campaign's line (value at 1 km, change a decade) for each diffraction method
    and each other figure of the surroundings. It stands in where the terrain has no answer, because zero would
    mean flat, open ground.
    """

    cells: pd.DataFrame
    plane: LocalPlane | None
    patterns: Mapping[str, Pattern] = field(default_factory=dict)
    rx_height_m: float = 1.5
    typical_diffraction: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def index_of(self, cell_ids: pd.Series) -> Ints:
        """Each id's row in the cell table, or −1."""
        named = self.cells["cell_id"].dropna().astype("str")
        return np.append(named.index, -1)[pd.Index(named).get_indexer(pd.Index(cell_ids.astype("str")))]

    def sites(self) -> Ints:
        """A site number for each cell. Cells that share a site id or a mast are one site."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components
        from scipy.spatial import KDTree

        rows = pd.Series(np.arange(len(self.cells)))
        first_of_site = rows.groupby(self.cells["site_id"].to_numpy()).transform("first").fillna(rows)
        pairs = np.c_[rows, first_of_site].astype(int)
        if self.plane is not None:
            placed = np.flatnonzero(self.cells["lat"].notna())
            masts = np.column_stack(self.plane.to_xy(self.cells["lat"], self.cells["lon"]))[placed]
            pairs = np.r_[pairs, placed[KDTree(masts).query_pairs(_SAME_SITE_M, output_type="ndarray")]]
        links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(rows), len(rows)))
        return connected_components(links, directed=False)[1].astype(np.int64)

    def paths(self, points: pd.DataFrame, terrain: "Terrain | None" = None) -> pd.DataFrame:
        """The points, which have `cell` (a row of the cell table) and a position or `distance_m`, as paths.

        A stated distance is used as it is. Without a position the bearing is NaN and the beam is assumed.
        """
        paths = points.reset_index(drop=True)
        paths = paths.assign(**{name: column(paths, name) for name in ("lat", "lon")})
        cell = self.cells.select_dtypes("number").iloc[paths["cell"].to_numpy()].reset_index(drop=True)
        distance_m, bearing_deg = distance_and_bearing(cell["lat"], cell["lon"], paths["lat"], paths["lon"])
        x_m, y_m = self.plane.to_xy(paths["lat"], paths["lon"]) if self.plane else (np.nan, np.nan)
        paths = paths.assign(
            site=self.sites()[paths["cell"]],
            x_m=x_m,
            y_m=y_m,
            distance_m=np.maximum(column(paths, "distance_m", distance_m), 1.0),
            bearing_deg=bearing_deg,
            freq_mhz=column(paths, "freq_mhz", cell["freq_mhz"]),
            tx_height_m=np.maximum(cell["height_m"], LOWEST_MAST_M),
            rx_height_m=np.maximum(column(paths, "rx_height_m", self.rx_height_m), 0.1),
        )
        paths["lg_km"] = np.log10(paths["distance_m"] / 1000)
        if terrain is not None:
            paths = over_terrain(paths, cell, terrain)
        return self.with_typical_diffraction(paths.assign(**self._pattern_losses(paths, cell)))

    def learning_diffraction(self, paths: pd.DataFrame, with_streets: bool = False) -> "Network":
        """This network, with the typical surroundings of the paths that the terrain covers."""
        return replace(self, typical_diffraction=typical_lines(paths, with_streets))

    def with_typical_diffraction(self, paths: pd.DataFrame) -> pd.DataFrame:
        return with_typical(paths, self.typical_diffraction)

    def _pattern_losses(self, paths: pd.DataFrame, cell: pd.DataFrame) -> dict[str, Floats]:
        """Attenuation by the stated pattern, and by a nominal beam where only the tilt is stated."""
        drop_m = paths["tx_height_m"] - paths["rx_height_m"] + column(paths, "ground_drop_m", 0.0)
        depression = np.degrees(np.arctan2(drop_m, paths["distance_m"]))
        off_azimuth = np.nan_to_num(floats(paths["bearing_deg"] - cell["azimuth_deg"]))
        mechanical = floats(cell["mechanical_tilt_deg"].fillna(0))
        total = floats(cell["tilt_deg"].fillna(0))
        across, below = antenna.antenna_angles(off_azimuth, depression, mechanical)
        below_beam = below - (total - mechanical)

        width = floats(cell["h_beamwidth_deg"].fillna(DEFAULT_BEAMWIDTH_DEG))
        horizontal = np.where(width < 360, antenna.horizontal_db(across, width), 0.0)
        vertical = np.nan_to_num(antenna.vertical_db(below_beam, cell["v_beamwidth_deg"]))
        only_tilt = (cell["tilt_deg"].notna() & cell["v_beamwidth_deg"].isna()).to_numpy()
        nominal = antenna.vertical_db(below_beam, _NOMINAL_VERTICAL_DEG) * only_tilt
        for name, pattern in self.patterns.items():
            rows = (self.cells["pattern"] == name).to_numpy(bool, na_value=False)[paths["cell"]]
            horizontal[rows], vertical[rows] = _from_pattern(
                pattern, cell[rows], off_azimuth[rows], floats(depression)[rows]
            )
            nominal[rows] = 0
        aimed = (paths["bearing_deg"].notna() & cell["azimuth_deg"].notna()).to_numpy()
        return {"horizontal_db": horizontal * aimed, "vertical_db": vertical, "tilt_db": nominal}


def _from_pattern(
    pattern: Pattern, cell: pd.DataFrame, off_azimuth_deg: Floats, depression_deg: Floats
) -> tuple[Floats, Floats]:
    """The file holds its own electrical tilt, so only the difference from the stated tilt is applied."""
    built_in = pattern.electrical_tilt_deg
    stated_electrical, stated_mechanical = cell["electrical_tilt_deg"], cell["mechanical_tilt_deg"]
    # A lone total is the file's electrical tilt, with the rest on the bracket.
    mechanical = stated_mechanical.fillna(cell["tilt_deg"] - stated_electrical.fillna(built_in)).fillna(0)
    across, below = antenna.antenna_angles(off_azimuth_deg, depression_deg, mechanical)
    shift = floats(stated_electrical.fillna(built_in)) - built_in
    return pattern.horizontal(across), pattern.vertical(below - shift)


def free_space_db(paths: pd.DataFrame) -> Floats:
    """The loss in free space over the straight line between each path's two antennas, and never negative."""
    drop_m = floats(paths["tx_height_m"] - paths["rx_height_m"]) + column(paths, "ground_drop_m", 0.0)
    slant_m = np.hypot(floats(paths["distance_m"]), drop_m)
    return np.maximum(friis_db(paths["freq_mhz"], slant_m), 0)


def from_higher_end(paths: pd.DataFrame) -> pd.DataFrame:
    """The paths with the higher antenna as the mast. Loss is reciprocal, but the models assume that order."""
    turned = floats(paths["rx_height_m"]) > floats(paths["tx_height_m"])
    if not turned.any():
        return paths
    ends = [pair for tx, rx in _ENDS if tx in paths for pair in ((tx, rx), (rx, tx))]
    columns = {own: floats(paths[other]) for own, other in ends}
    if "ground_drop_m" in paths:
        rise_m = floats(paths["rx_height_m"] - paths["tx_height_m"] - paths["ground_drop_m"])
        columns["ground_drop_m"] = -floats(paths["ground_drop_m"])
        columns["effective_height_m"] = np.maximum(
            column(paths, "effective_height_m") + rise_m, LOWEST_MAST_M
        )
    return paths.assign(**{name: np.where(turned, own, column(paths, name)) for name, own in columns.items()})


def link_of(paths: pd.DataFrame) -> Link:
    """Paths as the propagation models take them."""
    optional = (*STREET_COLUMNS, "effective_height_m", "clutter")
    return Link(
        freq_mhz=floats(paths["freq_mhz"]),
        tx_height_m=floats(paths["tx_height_m"]),
        rx_height_m=floats(paths["rx_height_m"]),
        distance_km=floats(paths["distance_m"]) / 1000,
        diffraction_db={name: floats(paths[name]) for name in DIFFRACTION_METHODS if name in paths},
        **{name: floats(paths[name]) for name in optional if name in paths},
    )
