"""The level of each cell that matters at each place: measured where it was logged, and modelled elsewhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.calibration.areas import group_numbers
from fieldfit.calibration.model.carriers import CarrierLevels, carriers
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.observation.rivals import powers_dbm

# Squares start at about one building, and double until there are no more than so many for each cell.
_LEAST_SQUARE_M, _SQUARES_A_CELL = 40.0, 150
# The undriven ground between the streets is sampled at so many places for each cell, within this share of the
# distance between sites from the drive.
_FILLED_A_CELL, _FILLED_REACH = 50, 0.4
_MOST_SQUARES, _MOST_FILLED = 10_000, 4000


@dataclass(frozen=True)
class CarrierGround:
    """One carrier. `places` have lat, lon, x_m, y_m and rx_height_m, and are `driven` squares or lie between them.

    `is_measured` marks the `levels` that were logged. `spacing_m` is the usual distance between neighbouring sites.
    """

    model: TunedModel
    cells: pd.DataFrame
    places: pd.DataFrame
    levels: CarrierLevels
    is_measured: Bools
    square_m: float
    spacing_m: float

    @cached_property
    def server(self) -> Ints:
        return self.levels.of(self.levels.strongest)[0]

    @cached_property
    def under_db(self) -> Floats:
        """How far each level lies under the strongest there; infinite for no cell."""
        level_dbm = self.levels.level_dbm
        return np.nan_to_num(np.nanmax(level_dbm, axis=1, keepdims=True) - level_dbm, nan=np.inf)

    def name(self, cell: int) -> str:
        return str(self.cells["cell_id"][cell])

    def middle(self, rows: Bools | Ints) -> tuple[float, float]:
        """The latitude and longitude of the one of these places that is nearest their median."""
        own = self.places.iloc[rows]
        metres = floats(own[["x_m", "y_m"]])
        lat, lon = own[["lat", "lon"]].iloc[np.hypot(*(metres - np.median(metres, axis=0)).T).argmin()]
        return round(float(lat), 6), round(float(lon), 6)


def carrier_grounds(model: TunedModel, points: pd.DataFrame) -> list[CarrierGround]:
    """One for each measured carrier that several cells share. `points` are the calibration's."""
    network, points = model.network, points[points["bearing_deg"].notna()]
    if network.plane is None:
        return []
    x_m, y_m = network.plane.to_xy(network.cells["lat"], network.cells["lon"])
    cells = network.cells.assign(x_m=x_m, y_m=y_m, site=network.sites(), carrier=carriers(network.cells))
    shared = cells.dropna(subset=["cell_id", "lat"]).groupby("carrier")
    return [
        _ground(model, own, points[points["cell"].isin(own.index)])
        for _, own in shared
        if len(own) > 1 and points["cell"].isin(own.index).any()
    ]


def _ground(model: TunedModel, cells: pd.DataFrame, points: pd.DataFrame) -> CarrierGround:
    most, square_m = min(_SQUARES_A_CELL * points["cell"].nunique(), _MOST_SQUARES), _LEAST_SQUARE_M
    storey = np.log2(floats(points["rx_height_m"])).round()
    while (
        square := group_numbers(storey, points["x_m"] // square_m, points["y_m"] // square_m)
    ).max() >= most:
        square_m *= 2
    power_dbm = powers_dbm(model.network.cells)[points["cell"]]
    points = points.assign(square=square, level=power_dbm - points["path_loss_db"])
    # One point stands for its square, since a mean would mix streets.
    middles = (
        points.sort_values("count", ascending=False, kind="stable")
        .drop_duplicates("square")
        .set_index("square")
    )
    apart_m = np.hypot(*(floats(points[name]) - floats(middles[name][square]) for name in ("x_m", "y_m")))
    logged = points[apart_m <= _LEAST_SQUARE_M / 2].groupby(["square", "cell"], as_index=False)
    heard = logged.agg(level=("level", "mean"), count=("count", "sum"))
    is_serving = model.observation == "serving"
    first = heard.sort_values(
        "count" if is_serving else "level", ascending=False, kind="stable"
    ).drop_duplicates("square")
    driven = (
        middles[["lat", "lon", "x_m", "y_m", "rx_height_m"]]
        .join(first.set_index("square")["cell"])
        .sort_index()
    )

    masts = floats(cells.drop_duplicates("site")[["x_m", "y_m"]])
    reach_m = float(points["distance_m"].median())
    spacing_m = float(np.median(KDTree(masts).query(masts, [2])[0])) if len(masts) > 1 else 2 * reach_m
    between = _between(model, driven, min(_FILLED_A_CELL * points["cell"].nunique(), _MOST_FILLED), spacing_m)
    places = pd.concat([driven.assign(driven=True), between.assign(driven=False)], ignore_index=True)
    levels = model.carrier_levels(places)
    found = pd.DataFrame(
        {"square": np.arange(levels.cell.size) // levels.cell.shape[1], "cell": levels.cell.ravel()}
    )
    measured_dbm = floats(found.merge(heard, "left")["level"]).reshape(levels.cell.shape)
    level_dbm = np.where(np.isnan(measured_dbm), levels.level_dbm, measured_dbm)
    if is_serving:
        # No cell was stronger than the one that served.
        level_dbm = np.where(level_dbm > measured_dbm[:, :1], measured_dbm[:, :1], level_dbm)
    levels = CarrierLevels(levels.cell, level_dbm)
    return CarrierGround(model, cells, places, levels, np.isfinite(measured_dbm), square_m, spacing_m)


def _between(model: TunedModel, driven: pd.DataFrame, count: int, spacing_m: float) -> pd.DataFrame:
    """An even grid over the ground near the drive. Each place takes the cell and height of the nearest square."""
    metres, reach_m = floats(driven[["x_m", "y_m"]]), _FILLED_REACH * spacing_m
    blocks = np.unique(metres // reach_m, axis=0)
    blocks = np.unique((blocks[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1).reshape(-1, 2), axis=0)
    side = max(round((count / len(blocks)) ** 0.5), 1)
    grid = ((blocks[:, None] + (np.indices((side, side)).reshape(2, -1).T + 0.5) / side) * reach_m).reshape(
        -1, 2
    )
    grid = grid[:: len(grid) // (2 * count) + 1]
    gap_m, nearest = KDTree(metres).query(grid)
    x_m, y_m = grid[gap_m <= reach_m].T
    assert model.plane
    lat, lon = model.plane.to_lat_lon(x_m, y_m)
    return driven.iloc[np.asarray(nearest)[gap_m <= reach_m]].assign(lat=lat, lon=lon, x_m=x_m, y_m=y_m)
