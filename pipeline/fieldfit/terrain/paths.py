"""What the terrain does to each of many paths."""

import copy
import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields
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
    from fieldfit.terrain.raster import PixelGrid
    from fieldfit.terrain.windows import Neighbourhood

INSTALL_HINT = 'install the terrain extra with `pip install ".[terrain]"` in the fieldfit folder'
# Finer steps cost time for little gain, and coarser ones step over ridges and buildings.
_DEFAULT_STEP_M = (5.0, 30.0)
# A longer path is a wrong position, and its profile would need a vast window.
_LONGEST_PATH_M = 1e6
# One thread's share of work at a time, which bounds its memory.
_SAMPLES_AT_ONCE = 100_000


class TerrainWarning(UserWarning):
    """A doubt about the terrain's files. `Terrain.layers.warnings` holds the same sentences."""


@dataclass(frozen=True)
class Paths:
    """One value a path; NaN throughout where the terrain does not cover it.

    A path is covered when both ends have ground and at most a tenth of its samples are void.
    `fresnel_clearance` is the least clearance in radii of the first Fresnel zone, negative when blocked.
    `roof_height_m` is the mean height of the buildings crossed, and NaN if there are none.
    The three figures after `diffraction_db` are of the bare ground, and NaN without elevation. The rest are of
    the buildings, and NaN where those are unknown. docs/terrain.md describes each.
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
    ground_diffraction_db: Floats
    tx_horizon_deg: Floats
    rx_horizon_deg: Floats
    obstruction_m: Floats
    buildings_crossed: Floats
    tx_roof_deg: Floats
    rx_roof_deg: Floats
    indoors: Floats
    building_spacing_m: Floats
    street_width_m: Floats
    street_angle_deg: Floats


class Terrain:
    """Ground, buildings and clutter, read a window at a time.

    Parameters
    ----------
    files : the rasters and footprints, as from `terrain_in` or `find_terrain`
    threads : how many threads follow paths; one for each core if None
    warn : whether to raise a `TerrainWarning` for each doubt about the files
    """

    def __init__(self, files: TerrainFiles, threads: int | None = None, warn: bool = True) -> None:
        try:
            from fieldfit.terrain import kernels
            from fieldfit.terrain.layers import Layers

            self.layers = Layers(files)
        except ImportError as error:
            raise InputError(f"terrain needs {error.name or 'rasterio and Numba'}: {INSTALL_HINT}") from None
        self.files = self.layers.files
        self._threads = threads or cores()
        self._figures = (*kernels.FIGURES, *profile.METHODS)
        self._rays_around: int | None = None
        self._warns, self._warned = warn, set[str]()
        self.step_m = self._step_over([*self.layers.ground, *self.layers.obstacles])
        self._warn()

    def _step_over(self, grids: "list[PixelGrid]") -> float:
        finest_m = min((grid.pixel_m for grid in grids), default=_DEFAULT_STEP_M[1])
        return self.files.step_m or float(np.clip(round(finest_m), *_DEFAULT_STEP_M))

    def _warn(self) -> None:
        for sentence in self.layers.warnings:
            if self._warns and sentence not in self._warned:
                self._warned.add(sentence)
                warnings.warn(sentence, TerrainWarning, stacklevel=3)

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
        if not self.files.has_maps:
            file, why = next(iter(self.layers.unused.items()))
            raise InputError(f"there is no terrain to follow paths over: {why}", file)
        given = (tx_lat, tx_lon, tx_height_m, rx_lat, rx_lon, rx_height_m, freq_mhz)
        ends = Ends(*(column.ravel() for column in np.broadcast_arrays(*map(floats, given))))
        with ThreadPoolExecutor(self._threads) as pool:
            length_m, bearing_deg = self._measure(pool, ends)
            usable = np.logical_and.reduce([np.isfinite(column) for column in ends])
            rows = np.flatnonzero(usable & (ends.freq_mhz > 0) & (length_m <= _LONGEST_PATH_M))
            follow = partial(self._follow, pool, ends, rows, length_m, bearing_deg)
            figures, buildings = follow(self.layers.obstacles)
            bare = follow([])[0] if buildings and self.layers.ground else figures
        covered = np.isfinite(figures["void_share"])
        if self.layers.ground:
            figures["ground_diffraction_db"] = bare["bullington-itu"]
            figures |= {f"{name}_deg": _degrees(bare[name]) for name in ("tx_horizon", "rx_horizon")}
        if buildings:
            figures |= self._with_streets(buildings, ends, bearing_deg, covered)
        self._warn()
        found = figures | {
            "covered": covered,
            "clutter": self._classes(ends, covered),
            "diffraction_db": {name: figures[name] for name in profile.METHODS},
        }
        unknown = np.broadcast_to(np.nan, len(covered))
        return Paths(*(found.get(field.name, unknown) for field in fields(Paths)))  # type: ignore[arg-type]

    def _measure(self, pool: ThreadPoolExecutor, ends: Ends) -> Floats:
        columns = (ends.tx_lat, ends.tx_lon, ends.rx_lat, ends.rx_lon)
        parts = pool.map(distance_and_bearing, *(np.array_split(column, self._threads) for column in columns))
        return np.concatenate(list(parts), axis=1)

    def _follow(
        self,
        pool: ThreadPoolExecutor,
        ends: Ends,
        rows: Ints,
        length_m: Floats,
        bearing_deg: Floats,
        obstacles: "list[PixelGrid]",
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The figures of the profiles over the ground and these obstacles, and those of the obstacles alone."""
        from fieldfit.terrain import building_kernels
        from fieldfit.terrain.windows import neighbourhoods

        grids, names = [*self.layers.ground, *obstacles], building_kernels.FIGURES if obstacles else ()
        table, of_buildings = (np.full((len(length_m), len(n)), np.nan) for n in (self._figures, names))
        if len(rows):
            rays = lay_rays(ends, rows, length_m, bearing_deg, self._step_over(grids), self._rays_around)
            for near in neighbourhoods(grids, rays.lat, rays.lon):
                cuts = np.flatnonzero(np.diff(np.cumsum(rays.samples[near.rows]) // _SAMPLES_AT_ONCE)) + 1
                list(
                    pool.map(
                        partial(self._analyse, near, rays, table, of_buildings), np.split(near.rows, cuts)
                    )
                )
        return dict(zip(self._figures, table.T, strict=True)), dict(zip(names, of_buildings.T, strict=True))

    def _analyse(
        self, near: "Neighbourhood", rays: Rays, table: Floats, of_buildings: Floats, rows: Ints
    ) -> None:
        from fieldfit.terrain import building_kernels, kernels

        starts = np.concatenate([[0], np.cumsum(rays.samples[rows])])
        ground, heights = self.layers.sample(near, rows, starts, with_obstacles=bool(of_buildings.size))
        radius_m = np.full(len(rows), 1000 * profile.EARTH_RADIUS_KM * self.files.k_factor)
        figures = np.column_stack([rays.step_m[rows], rays.mast_m[rows], radius_m])
        layout, longest = (starts, figures, rays.spans[rows], rays.receivers), rays.samples[rows].max()
        # This bridges the ground's voids, which the next needs, and forgets which heights were unknown.
        kernels.analyse(ground, heights.copy(), *layout, kernels.workspace(longest), table)
        if len(heights):
            building_kernels.obstruct(ground, heights, *layout, np.empty((longest, 3)), of_buildings)

    def _with_streets(
        self, figures: dict[str, Floats], ends: Ends, bearing_deg: Floats, covered: Bools
    ) -> dict[str, Floats]:
        figures = {name: np.where(covered, values, np.nan) for name, values in figures.items()}
        figures |= {name: _degrees(figures[name]) for name in ("tx_roof_deg", "rx_roof_deg")}
        if self.layers.footprint_grid is None:
            # A raster's pixels are seldom fine enough to tell one street from the next.
            del figures["building_spacing_m"]
            return figures
        outdoors, (width_m, along_deg) = figures["indoors"] == 0, np.full((2, len(covered)), np.nan)
        found = self.layers.footprint_grid.streets(ends.rx_lat[outdoors], ends.rx_lon[outdoors])
        width_m[outdoors], along_deg[outdoors] = found
        angle_deg = 90 - np.abs((bearing_deg - along_deg) % 180 - 90)
        return figures | {"street_width_m": width_m, "street_angle_deg": angle_deg}

    def _classes(self, ends: Ends, covered: Bools) -> Floats:
        from fieldfit.terrain.windows import neighbourhoods

        classes, chosen = np.full(len(covered), np.nan), np.flatnonzero(covered)
        if self.layers.clutter and len(chosen):
            for near in neighbourhoods(
                self.layers.clutter, ends.rx_lat[None, chosen], ends.rx_lon[None, chosen]
            ):
                starts = np.arange(len(near.rows) + 1)
                classes[chosen[near.rows]] = near.sample(self.layers.clutter, near.rows, starts, smooth=False)
        return classes


def _degrees(tangent: Floats) -> Floats:
    return np.degrees(np.arctan(np.maximum(tangent, 0)))
