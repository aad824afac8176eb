"""What the terrain does to each of many paths."""

import copy
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.cores import cores
from fieldfit.errors import InputError
from fieldfit.geo import distance_and_bearing
from fieldfit.propagation import profile
from fieldfit.terrain.files import TerrainFiles
from fieldfit.terrain.rays import Ends, Rays, lay_rays

if TYPE_CHECKING:
    from fieldfit.terrain.windows import Neighbourhood

INSTALL_HINT = 'install the terrain extra with `pip install ".[terrain]"` in the fieldfit folder'
# Finer steps cost time for little gain, and coarser ones step over ridges and buildings.
_DEFAULT_STEP_M = (5.0, 30.0)
# A longer path is a wrong position, and its profile would need a vast window.
_LONGEST_PATH_M = 1e6
# One thread's share of work at a time, which bounds its memory.
_SAMPLES_AT_ONCE = 100_000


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
    """Elevation, building and clutter rasters, read a window at a time.

    Parameters
    ----------
    files : the rasters, as from `terrain_in` or `find_terrain`
    threads : how many threads follow paths; one for each core if None
    """

    def __init__(self, files: TerrainFiles, threads: int | None = None) -> None:
        try:
            from fieldfit.terrain import kernels, raster
        except ImportError as error:
            raise InputError(f"terrain needs {error.name or 'rasterio and Numba'}: {INSTALL_HINT}") from None
        if not files.elevation:
            raise InputError("terrain needs at least one elevation raster")
        self.files = files
        self._threads = threads or cores()
        self._figures = kernels.FIGURES
        self._rays_around: int | None = None
        self._ground = raster.grids_of(files.elevation, (profile.LOWEST_GROUND_M, profile.HIGHEST_GROUND_M))
        self._buildings = raster.grids_of(files.buildings, (0, profile.TALLEST_BUILDING_M))
        self._clutter = raster.grids_of(files.clutter, (0, 2**24))
        finest_m = min(grid.pixel_m for grid in self._ground + self._buildings)
        self.step_m = files.step_m or float(np.clip(round(finest_m), *_DEFAULT_STEP_M))

    def with_shared_rays(self, rays_around: int) -> "Terrain":
        """The same terrain for maps: paths from one transmitter share this many profiles around it.

        Each receiver counts as standing on the nearest sample of the nearest ray. That is many times faster
        when there are many more receivers than rays.
        """
        shared = copy.copy(self)
        shared._rays_around = rays_around
        return shared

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
        """Profile every path. The arguments broadcast together, and a path with a NaN in it is not covered.

        Parameters
        ----------
        tx_lat, tx_lon, rx_lat, rx_lon : the two ends, degrees (WGS 84)
        tx_height_m, rx_height_m : the antennas' heights above the ground, m
        freq_mhz : frequency, MHz

        Returns
        -------
        Paths : heights in m, line of sight, and the loss in dB by each method of `diffract`
        """
        given = (tx_lat, tx_lon, tx_height_m, rx_lat, rx_lon, rx_height_m, freq_mhz)
        ends = Ends(*(column.ravel() for column in np.broadcast_arrays(*map(floats, given))))
        table = np.full((len(ends.tx_lat), len(self._figures) + len(profile.METHODS)), np.nan)
        with ThreadPoolExecutor(self._threads) as pool:
            length_m, bearing_deg = self._measure(pool, ends)
            usable = np.logical_and.reduce([np.isfinite(column) for column in ends])
            rows = np.flatnonzero(usable & (ends.freq_mhz > 0) & (length_m <= _LONGEST_PATH_M))
            if len(rows):
                self._follow(
                    pool, lay_rays(ends, rows, length_m, bearing_deg, self.step_m, self._rays_around), table
                )
        figures = dict(zip(self._figures, table.T, strict=False))
        losses = dict(zip(profile.METHODS, table.T[len(figures) :], strict=True))
        covered = np.isfinite(figures["void_share"])
        return Paths(covered=covered, clutter=self._classes(ends, covered), diffraction_db=losses, **figures)

    def _measure(self, pool: ThreadPoolExecutor, ends: Ends) -> Floats:
        columns = (ends.tx_lat, ends.tx_lon, ends.rx_lat, ends.rx_lon)
        parts = pool.map(distance_and_bearing, *(np.array_split(column, self._threads) for column in columns))
        return np.concatenate(list(parts), axis=1)

    def _follow(self, pool: ThreadPoolExecutor, rays: Rays, table: Floats) -> None:
        from fieldfit.terrain.windows import neighbourhoods

        for near in neighbourhoods(self._ground + self._buildings, rays.lat, rays.lon):
            cuts = np.flatnonzero(np.diff(np.cumsum(rays.samples[near.rows]) // _SAMPLES_AT_ONCE)) + 1
            list(pool.map(partial(self._analyse, near, rays, table), np.split(near.rows, cuts)))

    def _analyse(self, near: "Neighbourhood", rays: Rays, table: Floats, rows: Ints) -> None:
        from fieldfit.terrain import kernels

        starts = np.concatenate([[0], np.cumsum(rays.samples[rows])])
        ground = near.sample(self._ground, rows, starts, smooth=True)
        buildings = near.sample(self._buildings, rows, starts, smooth=False)
        radius_m = np.full(len(rows), 1000 * profile.EARTH_RADIUS_KM * self.files.k_factor)
        figures = np.column_stack([rays.step_m[rows], rays.mast_m[rows], radius_m])
        room = kernels.workspace(rays.samples[rows].max())
        kernels.analyse(ground, buildings, starts, figures, rays.spans[rows], rays.receivers, room, table)

    def _classes(self, ends: Ends, covered: Bools) -> Floats:
        from fieldfit.terrain.windows import neighbourhoods

        classes, chosen = np.full(len(covered), np.nan), np.flatnonzero(covered)
        if self._clutter and len(chosen):
            for near in neighbourhoods(self._clutter, ends.rx_lat[None, chosen], ends.rx_lon[None, chosen]):
                starts = np.arange(len(near.rows) + 1)
                classes[chosen[near.rows]] = near.sample(self._clutter, near.rows, starts, smooth=False)
        return classes
