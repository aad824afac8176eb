"""The terrain's files opened as layers: the ground, what stands on it, and its classes."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fieldfit.arrays import Floats, Ints
from fieldfit.errors import InputError, some_of
from fieldfit.propagation.profile import HIGHEST_GROUND_M, LOWEST_GROUND_M, TALLEST_BUILDING_M
from fieldfit.terrain.checks import check_rasters
from fieldfit.terrain.files import TerrainFiles
from fieldfit.terrain.raster import PixelGrid, grids_of
from fieldfit.terrain.windows import Neighbourhood

if TYPE_CHECKING:
    from fieldfit.terrain.footprint_grid import FootprintGrid

# Polders and the noise of a coast reach about this low. Deeper ground is far more often the sea's floor.
_SEA_FLOOR_M = -10.0
# A surface model lies this far above the ground through noise, cars and hedges alone.
_LEAST_OBSTACLE_M = 2.5


class Layers:
    """`files` are those in use, `unused` says why any other is not, and `heights` is `Footprints.counts`."""

    def __init__(self, files: TerrainFiles) -> None:
        self.unused, self._warnings = check_rasters(files)
        self.heights: dict[str, int] = {}
        self.footprint_grid = self._footprints(files) if files.footprints else None
        self.files = files = replace(
            files,
            elevation=tuple(file for file in files.elevation if file not in self.unused),
            footprints=tuple(file for file in files.footprints if file not in self.unused),
        )
        heights = (LOWEST_GROUND_M, HIGHEST_GROUND_M)
        self._terrain = grids_of(
            files.elevation, heights if files.sea_level_m is None else (-9000, heights[1])
        )
        self._surface = grids_of(files.surface, heights)
        self._buildings = grids_of(files.buildings, (0, TALLEST_BUILDING_M))
        if self._buildings:
            # No data is no building, but only once every finer raster has been asked.
            self._buildings[-1].void_is_zero = True
        self.clutter = grids_of(files.clutter, (0, 2**24), heights=False)
        self.ground: list[PixelGrid] = [*self._terrain, *self._surface]
        self.obstacles: list[PixelGrid] = [
            *self._buildings,
            *self._surface,
            *filter(None, [self.footprint_grid]),
        ]
        if not files.has_maps and not self.unused:
            raise InputError("terrain needs at least one elevation raster or file of buildings")

    def _footprints(self, files: TerrainFiles) -> "FootprintGrid | None":
        from fieldfit.terrain.footprint_grid import FootprintGrid
        from fieldfit.terrain.footprints import read_footprints

        found = read_footprints(files)
        self.unused |= found.unused
        self._warnings += found.warnings
        if not len(found.height_m):
            return None
        self.heights = found.counts
        return FootprintGrid(found)

    @property
    def warnings(self) -> list[str]:
        """Doubts about the files, and about the ground that has been read from them so far."""
        lowest = {
            file: low for grid in self._terrain for file, low in grid.lowest.items() if low < _SEA_FLOOR_M
        }
        if not lowest or self.files.sea_level_m is not None:
            return self._warnings
        return [
            *self._warnings,
            f"The ground in {some_of(file.name for file in lowest)} lies over {-_SEA_FLOOR_M:g} m below sea level "
            "in places. If that is the sea floor, paths over water look clearer than they are: set "
            "terrain.sea_level_m = 0.",
        ]

    def sample(
        self, near: Neighbourhood, rows: Ints, starts: Ints, with_obstacles: bool
    ) -> tuple[Floats, Floats]:
        """The ground under some rays, and if wanted the height of what stands on it. NaN is unknown."""
        ground = (
            near.sample(self._terrain, rows, starts, smooth=True) if self._terrain else np.zeros(starts[-1])
        )
        if self.files.sea_level_m is not None:
            ground = np.maximum(ground, self.files.sea_level_m)
        heights = []
        if self._surface:
            surface = near.sample(self._surface, rows, starts, smooth=True)
            heights.append(np.where(surface - ground < _LEAST_OBSTACLE_M, 0, surface - ground))
            ground = np.where(np.isnan(ground), surface, ground)
        if not with_obstacles:
            return ground, np.empty(0)
        sources = (self._buildings, [self.footprint_grid] if self.footprint_grid else [])
        heights += [near.sample(grids, rows, starts, smooth=False) for grids in sources if grids]
        return ground, np.fmax.reduce(heights) if len(heights) > 1 else heights[0]
