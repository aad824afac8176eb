"""Grouping rays so that the ground under each group fits in memory, however far apart the groups are."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.errors import InputError
from fieldfit.terrain import kernels
from fieldfit.terrain.raster import PixelGrid, Window

# To bound memory, a raster window is split above the first size, and one path is refused above the second.
WINDOW_PIXELS, MOST_WINDOW_PIXELS = 32_000_000, 400_000_000


@dataclass(frozen=True)
class Neighbourhood:
    """Some of the rays, the windows that they need, and where all the rays lie on each grid."""

    rows: Ints
    windows: Mapping[PixelGrid, Window]
    curves: Mapping[PixelGrid, Floats]

    def sample(self, grids: Sequence[PixelGrid], rows: Ints, starts: Ints, smooth: bool) -> Floats:
        """The rays' samples end to end, each from the first grid that has a value there."""
        values = np.full(starts[-1] if grids else 0, np.nan)
        for grid in grids:
            if window := self.windows.get(grid):
                inside = self.curves[grid][:, :, rows].transpose(2, 0, 1) - floats(window.box[:2])[:, None]
                kernels.sample(window.values, np.ascontiguousarray(inside), starts, smooth, values)
        return values


def neighbourhoods(grids: Sequence[PixelGrid], lat: Floats, lon: Floats) -> Iterator[Neighbourhood]:
    """Read the ground group by group, for rays shaped (3, rays) or single points shaped (1, points)."""
    curves = {grid: np.broadcast_to(grid.locate(lat, lon), (2, 3, lat.shape[1])) for grid in grids}
    for rows in _groups(curves, np.arange(lat.shape[1])):
        boxes = {grid: grid.box_around(pixels.take(rows, axis=2)) for grid, pixels in curves.items()}
        yield Neighbourhood(rows, {grid: grid.read(box) for grid, box in boxes.items() if box.pixels}, curves)


def _groups(curves: Mapping[PixelGrid, Floats], rows: Ints) -> Iterator[Ints]:
    sizes = {grid: grid.box_around(pixels.take(rows, axis=2)).pixels for grid, pixels in curves.items()}
    grid = max(sizes, key=sizes.__getitem__)
    if sizes[grid] > WINDOW_PIXELS:
        pixels = curves[grid].take(rows, axis=2)
        longest = int(np.ptp(pixels, axis=1).prod(axis=0).argmax())
        alone = grid.box_around(pixels[:, :, [longest]]).pixels
        if alone > MOST_WINDOW_PIXELS:
            raise InputError(
                f"a raster of {grid.pixel_m:.1f} m pixels is too fine for paths this long; resample it"
            )
        # Halving a group gains nothing once its window is little more than its longest ray needs.
        if sizes[grid] > min(2 * alone, MOST_WINDOW_PIXELS):
            middles = pixels[:, 1]
            for half in np.array_split(rows[middles[np.ptp(middles, axis=1).argmax()].argsort()], 2):
                yield from _groups(curves, half)
            return
    yield rows
