"""Rasters on disk: tiles that share a pixel grid, and the window of them that some paths need."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.geo import distance_and_bearing, wrap_deg
from fieldfit.terrain.raster_file import metres_per_unit, opened, read_values


class Box(NamedTuple):
    """Pixels from `left` and `top` up to, but not including, `right` and `bottom`."""

    left: int
    top: int
    right: int
    bottom: int

    @property
    def pixels(self) -> int:
        return max(self.right - self.left, 0) * max(self.bottom - self.top, 0)

    def within(self, other: "Box") -> "Box":
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def slices(self, origin: "Box") -> tuple[slice, slice]:
        """Where this box lies in an array that holds `origin`."""
        rows = slice(self.top - origin.top, self.bottom - origin.top)
        return rows, slice(self.left - origin.left, self.right - origin.left)


@dataclass(frozen=True)
class Window:
    """Part of a grid in memory, with NaN for voids and missing tiles."""

    box: Box
    values: NDArray[np.float32]


class PixelGrid(ABC):
    """Values on a grid of pixels, known within `extents`."""

    pixel_m: float

    def __init__(self, extents: list[Box]) -> None:
        self.extents = extents
        self._window: Window | None = None

    @abstractmethod
    def locate(self, lat: Floats, lon: Floats) -> Floats:
        """Column and row, with pixel centres at whole numbers, of points shaped (along a path, paths)."""

    @abstractmethod
    def _fill(self, values: NDArray[np.float32], box: Box) -> None:
        """Write what is known of the box over the NaNs of `values`."""

    def box_around(self, pixels: Floats) -> Box:
        """The part of the tiles needed for the paths whose start, middle and end `locate` gave."""
        # A curve through three points stays inside the triangle of its ends and this control point.
        control = 2 * pixels[:, 1] - (pixels[:, 0] + pixels[:, 2]) / 2
        points = np.concatenate([pixels.reshape(2, -1), control], axis=1)
        low, high = points.min(axis=1), points.max(axis=1)
        wanted = Box(int(low[0]) - 2, int(low[1]) - 2, int(high[0]) + 3, int(high[1]) + 3)
        parts = [part for tile in self.extents if (part := wanted.within(tile)).pixels]
        if not parts:
            return Box(0, 0, 0, 0)
        left, top, right, bottom = zip(*parts, strict=True)
        return Box(min(left), min(top), max(right), max(bottom))

    def read(self, box: Box) -> Window:
        """A window that holds the box. The last one is kept, because maps ask for the same ground again."""
        window = self._window
        if window is None or box.within(window.box) != box:
            values = np.full((box.bottom - box.top, box.right - box.left), np.nan, dtype=np.float32)
            self._fill(values, box)
            window = self._window = Window(box, values)
        return window


class Grid(PixelGrid):
    """Tiles with one coordinate system and aligned pixels, read as a single raster and never resampled.

    `lowest` holds the least value read so far from each file.
    """

    def __init__(self, path: Path, raster: Any, valid: tuple[float, float], heights: bool) -> None:
        super().__init__([Box(0, 0, raster.width, raster.height)])
        self._crs, self._transform, self._valid, self._heights = raster.crs, raster.transform, valid, heights
        self.files, self.lowest, self.void_is_zero = [path], dict[Path, float](), False
        try:
            self._project = Transformer.from_crs(4326, CRS(raster.crs.to_wkt()).to_2d(), always_xy=True)
        except ProjError:
            raise InputError(
                "its coordinate system cannot be related to latitude and longitude", path
            ) from None
        column, row = raster.width / 2 + floats([0, 1, 0]), raster.height / 2 + floats([0, 0, 1])
        x, y = _apply(self._transform, column, row)
        lon, lat = self._project.transform(x, y, direction="INVERSE")
        self._centre_x = float(x[0])
        self.pixel_m = float(distance_and_bearing(lat[0], lon[0], lat[1:], lon[1:])[0].min())
        if not self.pixel_m > 0:
            raise InputError("its coordinates lie outside its coordinate system", path)

    def join(self, path: Path, raster: Any) -> bool:
        """Take in another tile, if its pixels line up with this grid's."""
        if raster.crs != self._crs:
            return False
        corners = floats([[0, raster.width, 0], [0, 0, raster.height]])
        x, y = _apply(raster.transform, corners[0], corners[1])
        offsets = floats(_apply(~self._transform, self._unwrapped(x), y)) - corners
        left, top = (round(offset) for offset in offsets[:, 0])
        if np.abs(offsets - [[left], [top]]).max() > 0.01:
            return False
        self.files.append(path)
        self.extents.append(Box(left, top, left + raster.width, top + raster.height))
        return True

    def locate(self, lat: Floats, lon: Floats) -> Floats:
        x, y = self._project.transform(lon, lat)
        with np.errstate(invalid="ignore"):
            pixels = floats(_apply(~self._transform, self._unwrapped(x), y)) - 0.5
        # Far from its own zone a projection gives infinities; any place off the raster will do.
        return np.clip(np.nan_to_num(pixels, nan=-1e9), -1e9, 1e9)

    def _unwrapped(self, x: Floats) -> Floats:
        """Longitudes brought near this grid's, so that nothing tears at the 180th meridian."""
        if not self._crs.is_geographic:
            return x
        turns = x[0] - self._centre_x - wrap_deg(x[0] - self._centre_x)
        return x - 360 * np.round(turns / 360) - 360 * np.round((x - x[0]) / 360.001)

    def _fill(self, values: NDArray[np.float32], box: Box) -> None:
        tiles = zip(self.files, self.extents, strict=True)
        parts = [(path, tile, part) for path, tile in tiles if (part := box.within(tile)).pixels]
        for path, tile, part in parts:
            found = read_values(path, part.slices(tile), self._heights)
            # Many files mark voids with -9999 or -32768 and do not declare it.
            found[(found < self._valid[0]) | (found > self._valid[1])] = np.nan
            self.lowest[path] = float(np.fmin.reduce(found, axis=None, initial=self.lowest.get(path, np.inf)))
            target = values[part.slices(box)]
            np.copyto(target, found, where=np.isnan(target))
        if self.void_is_zero:
            for _, _, part in parts:
                np.nan_to_num(values[part.slices(box)], copy=False)


def grids_of(paths: Iterable[Path], valid: tuple[float, float], heights: bool = True) -> list[Grid]:
    """The files sorted into grids, finest first. Values outside `valid` will read as voids."""
    grids: list[Grid] = []
    for path in paths:
        with opened(path) as raster:
            if not raster.crs or raster.transform.is_identity or raster.transform.is_degenerate:
                raise InputError(
                    "the raster has no coordinate system or position; assign them in a GIS", path
                )
            if raster.count > 2:
                raise InputError(f"the raster has {raster.count} bands: it is a picture, not terrain", path)
            if heights:
                metres_per_unit(raster, path)
            if not any(grid.join(path, raster) for grid in grids):
                grids.append(Grid(path, raster, valid, heights))
    return sorted(grids, key=lambda grid: grid.pixel_m)


def _apply(transform: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f
