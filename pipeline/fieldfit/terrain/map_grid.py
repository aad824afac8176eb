"""The pixels of a coverage map, and the cells worth trying at each."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from fieldfit.antenna import DEFAULT_BEAMWIDTH_DEG, horizontal_db
from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane, wrap_deg

# Every layer of a map is held in memory, at 200 MB each for this many pixels.
MOST_PIXELS = 25_000_000


@dataclass(frozen=True)
class MapGrid:
    """Equal steps of latitude and longitude, square at the centre. `lon` may run past ±180°."""

    plane: LocalPlane
    resolution_m: float
    shape: tuple[int, int]

    @classmethod
    def around(
        cls, lat: ArrayLike, lon: ArrayLike, radius_m: float, resolution_m: float | None, pixels: int
    ) -> "MapGrid":
        """A grid over some sites and a radius. Without a resolution, its longer side has about `pixels`."""
        lats, start = floats(lat), LocalPlane.around(lat, lon).lon
        turns = wrap_deg(floats(lon) - start)
        plane = LocalPlane(
            float(lats.min() + lats.max()) / 2, float(wrap_deg(start + (turns.min() + turns.max()) / 2))
        )
        north_m, east_m = _metres_per_degree(plane)
        spans_m = np.ptp(lats) * north_m + 2 * radius_m, np.ptp(turns) * east_m + 2 * radius_m
        if abs(plane.lat) + spans_m[0] / 2 / north_m > 89:
            raise InputError("the map would reach a pole; lower the radius")
        resolution_m = resolution_m or float(f"{max(spans_m) / pixels:.2g}")
        rows, columns = (max(math.ceil(span / resolution_m - 1e-6), 2) for span in spans_m)
        if rows * columns > MOST_PIXELS:
            raise InputError(
                f"the map would have {columns:,} × {rows:,} pixels, and the limit is {MOST_PIXELS:,}; "
                "raise resolution_m or lower radius_km"
            )
        return cls(plane, resolution_m, (rows, columns))

    @property
    def step_deg(self) -> tuple[float, float]:
        """A pixel's height and width."""
        north_m, east_m = _metres_per_degree(self.plane)
        return self.resolution_m / north_m, self.resolution_m / east_m

    @property
    def lat(self) -> Floats:
        return self.plane.lat - (np.arange(self.shape[0]) - (self.shape[0] - 1) / 2) * self.step_deg[0]

    @property
    def lon(self) -> Floats:
        return self.plane.lon + (np.arange(self.shape[1]) - (self.shape[1] - 1) / 2) * self.step_deg[1]

    @property
    def bounds_deg(self) -> tuple[float, float, float, float]:
        """The outer edges: west, south, east and north."""
        up, across = (size * step / 2 for size, step in zip(self.shape, self.step_deg, strict=True))
        return self.plane.lon - across, self.plane.lat - up, self.plane.lon + across, self.plane.lat + up

    @property
    def pixel_km2(self) -> Floats:
        narrowing = np.cos(np.radians(self.lat)) / math.cos(math.radians(self.plane.lat))
        return np.broadcast_to((self.resolution_m / 1000) ** 2 * narrowing[:, None], self.shape)

    def area_km2(self, where: Bools) -> float:
        return float(where.sum(axis=1) @ self.pixel_km2[:, 0])

    def to_km(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """East and north of the centre, on axes along which the pixels are evenly spaced."""
        north_m, east_m = _metres_per_degree(self.plane)
        return wrap_deg(floats(lon) - self.plane.lon) * east_m / 1000, (
            floats(lat) - self.plane.lat
        ) * north_m / 1000


def _metres_per_degree(plane: LocalPlane) -> tuple[float, float]:
    east_m, north_m = plane.to_xy([plane.lat, plane.lat + 1], [plane.lon + 1, plane.lon])
    return float(north_m[1]), float(east_m[0])


class Candidates:
    """Picks the few cells likeliest to serve a place, so that a map's cost does not grow with the network."""

    def __init__(self, cells: pd.DataFrame, plane: LocalPlane, radius_m: float, count: int) -> None:
        self._plane, self._radius_m, self._count = plane, radius_m, count
        self._x, self._y = plane.to_xy(cells["lat"], cells["lon"])
        self._tree = KDTree(np.column_stack([self._x, self._y]))
        self._azimuth_deg = floats(cells["azimuth_deg"])
        power_dbm = cells["reference_dbm"].fillna(cells["reference_dbm"].median()).fillna(0)
        height_gain_db = 15 * np.log10(cells["height_m"].fillna(30).clip(lower=1))
        self._strength_db = floats(power_dbm + height_gain_db - 30 * np.log10(cells["freq_mhz"].fillna(1000)))

    def at(self, lat: Floats, lon: Floats) -> tuple[Bools, Ints]:
        """Which places lie within the radius of a cell, and for each of those its cells, likeliest first."""
        x, y = self._plane.to_xy(lat, lon)
        places = np.stack([x, y], axis=-1)
        near = self._tree.query(places)[0] <= self._radius_m
        pool = min(max(3 * self._count, 18), len(self._x))
        distance_m, cell = self._tree.query(places[near], k=list(range(1, pool + 1)))
        bearing_deg = np.degrees(
            np.arctan2(x[near][:, None] - self._x[cell], y[near][:, None] - self._y[cell])
        )
        # Half the pattern, because scattering fills in what the beam leaves out. This only ranks the cells.
        pattern_db = (
            np.nan_to_num(horizontal_db(bearing_deg - self._azimuth_deg[cell], DEFAULT_BEAMWIDTH_DEG)) / 2
        )
        weakness_db = 35 * np.log10(distance_m + 1) + pattern_db - self._strength_db[cell]
        return near, np.take_along_axis(
            cell, weakness_db.argsort(axis=1, kind="stable")[:, : self._count], axis=1
        )
