"""Distances, bearings and local metric coordinates on WGS84."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats


@cache
def _wgs84() -> Any:
    from pyproj import Geod

    return Geod(ellps="WGS84")


def distance_and_bearing(
    from_lat: ArrayLike, from_lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike
) -> tuple[Floats, Floats]:
    """Geodesic distance in metres and initial bearing in degrees clockwise from north. NaN stays NaN."""
    ends = np.broadcast_arrays(*map(floats, (from_lon, from_lat, to_lon, to_lat)))
    lon_1, lat_1, lon_2, lat_2 = map(_for_proj, ends)
    bearing, _, distance = _wgs84().inv(lon_1, lat_1, lon_2, lat_2)
    return floats(distance).reshape(ends[0].shape), floats(bearing).reshape(ends[0].shape) % 360


def destination(
    lat: ArrayLike, lon: ArrayLike, bearing_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[Floats, Floats]:
    """Latitude and longitude reached along a geodesic."""
    start = np.broadcast_arrays(*map(floats, (lon, lat, bearing_deg, distance_m)))
    from_lon, from_lat, bearing, distance = map(_for_proj, start)
    to_lon, to_lat, _ = _wgs84().fwd(from_lon, from_lat, bearing, distance)
    return floats(to_lat).reshape(start[0].shape), floats(to_lon).reshape(start[0].shape)


def _for_proj(values: Floats) -> Any:
    # pyproj takes a one-element array for a scalar, which NumPy deprecates.
    return values.item() if values.size == 1 else values.ravel()


def wrap_deg(angle_deg: ArrayLike) -> Floats:
    """An angle brought into [−180, 180)."""
    return (floats(angle_deg) + 180) % 360 - 180


@dataclass(frozen=True)
class LocalPlane:
    """Metres east and north of an origin, for squares, neighbours and maps; never for path lengths.

    The projection is sinusoidal about the origin, so equal squares cover equal ground everywhere.
    """

    lat: float
    lon: float

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike) -> "LocalPlane":
        """The plane centred on some positions, also across the 180th meridian."""
        lons = floats(lon).ravel()
        first = lons[np.isfinite(lons)][0]
        return cls(float(np.nanmedian(floats(lat))), float(first + np.nanmedian(wrap_deg(lons - first))))

    def to_xy(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        north_m, east_m = self._metres_per_degree(floats(lat))
        return wrap_deg(floats(lon) - self.lon) * east_m, (floats(lat) - self.lat) * north_m

    def to_lat_lon(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
        lat = self.lat + floats(y_m) / self._metres_per_degree(floats(self.lat))[0]
        return lat, wrap_deg(self.lon + floats(x_m) / self._metres_per_degree(lat)[1])

    def _metres_per_degree(self, lat: Floats) -> tuple[float, Floats]:
        flattened = 1 - _wgs84().es * np.sin(np.radians(self.lat)) ** 2
        east_m = np.radians(_wgs84().a / np.sqrt(flattened))
        return east_m * (1 - _wgs84().es) / flattened, east_m * np.cos(np.radians(lat))
