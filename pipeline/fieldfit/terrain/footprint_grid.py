"""Footprints drawn as a raster of heights, a window at a time, so that paths cross them as they cross rasters."""

import numpy as np
import shapely

from fieldfit.arrays import Floats, floats
from fieldfit.geo import LocalPlane
from fieldfit.terrain import building_kernels
from fieldfit.terrain.footprints import Footprints
from fieldfit.terrain.raster import Box, PixelGrid
from fieldfit.terrain.windows import neighbourhoods

# Fine enough to measure a street. A region's buildings get coarser pixels, to keep its windows small.
_PIXEL_M, _PIXELS_ACROSS = (2.0, 5.0), 4000
# A file's extent is that of its buildings, and of the streets and yards around the outermost.
_MARGIN_M = 100.0
# A town no larger is drawn whole and once, in 64 MB.
_WHOLE_PIXELS = 16_000_000
# Walls further from a point than this are not those of its street.
_STREET_REACH_M = 60.0
_DIRECTIONS = np.radians(np.arange(0, 180, 15))


class FootprintGrid(PixelGrid):
    """Heights above the ground: zero between the buildings, and NaN outside every file's extent."""

    def __init__(self, footprints: Footprints) -> None:
        # Shapely 2.1.0 refuses the read-only arrays that pandas gives.
        polygons, building = shapely.get_parts(footprints.outlines.copy(), return_index=True)
        rings, polygon = shapely.get_rings(polygons, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        self._plane = LocalPlane.around(corners[:, 1], corners[:, 0])
        across_m = np.ptp(self._plane.to_xy(corners[:, 1], corners[:, 0]), axis=1).max()
        self.pixel_m = float(np.clip(across_m / _PIXELS_ACROSS, *_PIXEL_M))
        pixels = self.locate(corners[:, 1], corners[:, 0]).T
        same_ring = ring[1:] == ring[:-1]
        self._walls = np.column_stack([pixels[:-1], pixels[1:]])[same_ring]
        self._first_wall = np.searchsorted(polygon[ring[1:][same_ring]], np.arange(len(polygons) + 1))
        self._height_m = footprints.height_m[building]
        file, margin = footprints.file[building[polygon[ring]]], _MARGIN_M / self.pixel_m
        extents = ((pixels[file == n].min(axis=0), pixels[file == n].max(axis=0)) for n in np.unique(file))
        super().__init__([Box(*map(int, (*(low - margin), *(high + margin)))) for low, high in extents])

    def locate(self, lat: Floats, lon: Floats) -> Floats:
        east_m, north_m = self._plane.to_xy(lat, lon)
        return floats([east_m, -north_m]) / self.pixel_m

    def box_around(self, pixels: Floats) -> Box:
        """With room to look across the streets at the ends."""
        left, top, right, bottom = zip(*self.extents, strict=True)
        whole, reach = Box(min(left), min(top), max(right), max(bottom)), int(_STREET_REACH_M / self.pixel_m)
        box = super().box_around(pixels)
        if not box.pixels:
            return box
        wider = Box(box.left - reach, box.top - reach, box.right + reach, box.bottom + reach)
        return whole if whole.pixels <= _WHOLE_PIXELS else wider.within(whole)

    def streets(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """The width in m and the bearing in degrees of the street at each outdoor place; NaN in open ground.

        Lines are drawn through the place, from wall to wall, in twelve directions. The shortest is the width,
        and the street runs along their principal axis.
        """
        reach = int(_STREET_REACH_M / self.pixel_m)
        steps = np.column_stack([np.sin(_DIRECTIONS), -np.cos(_DIRECTIONS)])
        spans = np.full((len(lat), len(steps)), 2.0 * reach)
        for near in neighbourhoods([self], lat[None], lon[None]) if len(lat) else ():
            if window := near.windows.get(self):
                places = np.ascontiguousarray(near.curves[self][:, 0, near.rows].T - window.box[:2])
                found = np.empty((len(places), len(steps)))
                building_kernels.streets(window.values, places, steps, reach, found)
                spans[near.rows] = found
        width = spans.min(axis=1)
        bearing = np.arctan2(spans @ np.sin(2 * _DIRECTIONS), spans @ np.cos(2 * _DIRECTIONS)) / 2
        walled = np.where(width < 2 * reach, 1.0, np.nan)
        return walled * width * self.pixel_m, walled * np.degrees(bearing)

    def _fill(self, values: np.ndarray, box: Box) -> None:
        for extent in self.extents:
            if (part := box.within(extent)).pixels:
                values[part.slices(box)] = 0
        building_kernels.draw(self._walls, self._first_wall, self._height_m, box.left, box.top, values)
