"""What the terrain does to each of many paths."""

import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.errors import InputError
from fieldfit.geo import distance_and_bearing
from fieldfit.propagation import profile
from fieldfit.terrain.files import TerrainFiles
from fieldfit.units import wavelength_m

if TYPE_CHECKING:
    from fieldfit.terrain.raster import Grid, Window

INSTALL_HINT = 'install the terrain extra with `pip install ".[terrain]"` in the fieldfit folder'
_DEFAULT_STEP_M = (5.0, 30.0)
# Enough that one step is never mistaken for the gap between two listed edges.
_FEWEST_STEPS = 16
_LONGEST_PATH_M = 1e6
_PATHS_AT_ONCE = 20_000
_SAMPLES_AT_ONCE = 200_000
_WINDOW_PIXELS, _MOST_WINDOW_PIXELS = 32_000_000, 400_000_000


@dataclass(frozen=True)
class Paths:
    """One value a path; NaN throughout where the terrain does not cover it.

    A path is covered when both ends have ground and at most a tenth of its samples are void.
    `fresnel_clearance` is the least clearance in radii of the first Fresnel zone, negative when blocked.
    `roof_height_m` is the mean height of the buildings crossed, and NaN if there are none.
    """

    covered: Bools
    void_share: Floats
    tx_ground_m: Floats
    rx_ground_m: Floats
    effective_height_m: Floats
    line_of_sight: Floats
    fresnel_clearance: Floats
    roof_height_m: Floats
    clutter: Floats
    diffraction_db: Mapping[str, Floats]


class Terrain:
    """Elevation, building and clutter rasters, read a window at a time. It uses every core by default."""

    def __init__(self, files: TerrainFiles, threads: int | None = None) -> None:
        try:
            from fieldfit.terrain import kernels, raster
        except ImportError as error:
            raise InputError(f"terrain needs {error.name or 'rasterio and Numba'}: {INSTALL_HINT}") from None
        if not files.elevation:
            raise InputError("terrain needs at least one elevation raster")
        self.files = files
        self._threads = threads or _cores()
        self._figures = kernels.FIGURES
        self._ground = raster.grids_of(files.elevation, (profile.LOWEST_GROUND_M, profile.HIGHEST_GROUND_M))
        self._buildings = raster.grids_of(files.buildings, (0, profile.TALLEST_BUILDING_M))
        self._clutter = raster.grids_of(files.clutter, (0, 2**24))
        finest_m = min(grid.pixel_m for grid in self._ground + self._buildings)
        self.step_m = files.step_m or float(np.clip(round(finest_m), *_DEFAULT_STEP_M))

    def paths(
        self,
        tx_lat: ArrayLike,
        tx_lon: ArrayLike,
        tx_height_m: ArrayLike,
        rx_lat: ArrayLike,
        rx_lon: ArrayLike,
        rx_height_m: ArrayLike,
        freq_mhz: ArrayLike,
    ) -> Paths:
        """Profile every path. Heights are above the ground, and a path with a NaN in it is not covered."""
        given = (tx_lat, tx_lon, tx_height_m, rx_lat, rx_lon, rx_height_m, freq_mhz)
        columns = [column.ravel() for column in np.broadcast_arrays(*map(floats, given))]
        usable = np.logical_and.reduce([np.isfinite(column) for column in columns]) & (columns[6] > 0)
        chosen = np.flatnonzero(usable)
        table = np.full((len(self._figures) + len(profile.METHODS) + 1, len(usable)), np.nan)
        with ThreadPoolExecutor(self._threads) as pool:
            for start in range(0, len(chosen), _PATHS_AT_ONCE):
                part = chosen[start : start + _PATHS_AT_ONCE]
                table[:, part] = self._batch(pool, *(column[part] for column in columns)).T
        covered = np.isfinite(table[0])
        table[-1, ~covered] = np.nan
        figures = dict(zip(self._figures, table, strict=False))
        losses = dict(zip(profile.METHODS, table[len(figures) : -1], strict=True))
        return Paths(covered=covered, clutter=table[-1], diffraction_db=losses, **figures)

    def _batch(self, pool: ThreadPoolExecutor, *columns: Floats) -> Floats:
        tx_lat, tx_lon, tx_height, rx_lat, rx_lon, rx_height, freq = columns
        measured = pool.submit(distance_and_bearing, tx_lat, tx_lon, rx_lat, rx_lon)
        lat, lon = _through_middle(tx_lat, tx_lon, rx_lat, rx_lon)
        curves = {grid: grid.locate(lat, lon) for grid in self._ground + self._buildings}
        curves |= {grid: grid.locate(lat[2:], lon[2:]).repeat(3, axis=1) for grid in self._clutter}
        length = np.maximum(measured.result()[0], 0.01)
        links = np.column_stack([length, tx_height, rx_height, wavelength_m(freq)])
        table = np.full((len(links), len(self._figures) + len(profile.METHODS) + 1), np.nan)
        for group in _neighbourhoods(curves, np.flatnonzero(length <= _LONGEST_PATH_M)):
            boxes = {grid: grid.box_around(pixels[:, :, group]) for grid, pixels in curves.items()}
            windows = {grid: grid.read(box) for grid, box in boxes.items() if box.pixels}
            counts = np.maximum(np.ceil(length[group] / self.step_m), _FEWEST_STEPS).astype(np.int64) + 1
            cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _SAMPLES_AT_ONCE)) + 1
            jobs = [
                (rows, pool.submit(self._analyse, windows, curves, rows, counts[a:b], links[rows]))
                for a, b in pairwise([0, *cuts, len(group)])
                for rows in [group[a:b]]
            ]
            for rows, job in jobs:
                table[rows] = job.result()
        return table

    def _analyse(
        self,
        windows: Mapping["Grid", "Window"],
        curves: Mapping["Grid", Floats],
        rows: Ints,
        counts: Ints,
        links: Floats,
    ) -> Floats:
        from fieldfit.terrain import kernels

        def along(grids: list["Grid"], starts: Ints, smooth: bool) -> Floats:
            values = np.full(starts[-1] if grids else 0, np.nan)
            for grid in grids:
                if window := windows.get(grid):
                    inside = curves[grid][:, :, rows].transpose(2, 0, 1) - floats(window.box[:2])[:, None]
                    kernels.sample(window.values, np.ascontiguousarray(inside), starts, smooth, values)
            return values

        starts = np.concatenate([[0], np.cumsum(counts)])
        table = np.full((len(rows), len(self._figures) + len(profile.METHODS) + 1), np.nan)
        ground, buildings = along(self._ground, starts, True), along(self._buildings, starts, False)
        radius_m = 1000 * profile.EARTH_RADIUS_KM * self.files.k_factor
        kernels.analyse(ground, buildings, starts, links, radius_m, table)
        if self._clutter:
            table[:, -1] = along(self._clutter, np.arange(len(rows) + 1), False)
        return table


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _through_middle(lat_1: Floats, lon_1: Floats, lat_2: Floats, lon_2: Floats) -> tuple[Floats, Floats]:
    """Start, middle and end of each great circle, which is a curve in a raster's own coordinates."""
    phi_1, phi_2, turn = np.radians(lat_1), np.radians(lat_2), np.radians(lon_2 - lon_1)
    radius_2 = np.cos(phi_2)
    ahead, east = np.cos(phi_1) + radius_2 * np.cos(turn), radius_2 * np.sin(turn)
    lat = np.degrees(np.arctan2(np.sin(phi_1) + np.sin(phi_2), np.hypot(ahead, east)))
    lon = lon_1 + np.degrees(np.arctan2(east, ahead))
    return np.stack([lat_1, lat, lat_2]), np.stack([lon_1, lon, lon_2])


def _neighbourhoods(curves: Mapping["Grid", Floats], rows: Ints) -> Iterator[Ints]:
    """The paths in groups whose windows fit in memory, however far apart the transmitters are."""
    if not len(rows):
        return
    sizes = {grid: grid.box_around(pixels[:, :, rows]).pixels for grid, pixels in curves.items()}
    grid = max(sizes, key=sizes.__getitem__)
    if sizes[grid] > _WINDOW_PIXELS:
        pixels = curves[grid][:, :, rows]
        # Halving a group gains nothing once its window is little more than its longest path needs.
        longest = int(np.ptp(pixels, axis=1).prod(axis=0).argmax())
        alone = grid.box_around(pixels[:, :, [longest]]).pixels
        if alone > _MOST_WINDOW_PIXELS:
            raise InputError(
                f"a raster with {grid.pixel_m:.1f} m pixels is too fine for paths this long; resample it"
            )
        if sizes[grid] > min(2 * alone, _MOST_WINDOW_PIXELS):
            middles = pixels[:, 1]
            for half in np.array_split(rows[middles[np.ptp(middles, axis=1).argmax()].argsort()], 2):
                yield from _neighbourhoods(curves, half)
            return
    yield rows
