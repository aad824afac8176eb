"""Coverage maps from a tuned model: level, best server, σ and coverage probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.config import Section
from fieldfit.errors import InputError, some_of

if TYPE_CHECKING:
    import pandas as pd
    from shapely import Geometry

    from fieldfit.calibration.model.tuned import TunedModel
    from fieldfit.coverage.extent import View
    from fieldfit.coverage.servers import Servers
    from fieldfit.terrain.map_grid import MapGrid

# Pixels along a map's longer side, and along a block's. Kriging makes a prediction many times dearer.
_SIDES, _KRIGED_SIDES = (400, 256), (160, 40)
# A preview is drawn in every report, so its work is capped whatever the number of cells.
_PREVIEW_PREDICTIONS = 60_000
_PREVIEW_PIXELS, _KRIGED_PREVIEW_PIXELS = 120, 80
# The default radius over the readings' reach: enough to show the cells' edges, with little extrapolation.
_BEYOND_MEASURED = 1.5
# Ground counts as extrapolated this far from every reading, or at this share of the readings' reach if more.
_UNMEASURED_M, _UNMEASURED_SHARE = 500.0, 0.1
# An area is not counted from fewer pixels than this, nor with fewer than this along a cell's radius.
_LEAST_PIXELS, _LEAST_PIXELS_A_RADIUS = 30, 3
# The smallest change in level that a map shows.
_LEAST_CHANGE_DB = 0.5

Progress = Callable[[str, int, int], None]


class CoverageSettings(Section):
    """The `[coverage]` table. Without a radius or a resolution, they follow from the model.

    Parameters
    ----------
    level_dbm : the level that counts as covered, dBm
    resolution_m : the side of a pixel, m
    radius_km : the map holds the ground this near to any cell, km
    cells_per_pixel : how many cells are tried at each pixel
    eirp_dbm : EIRP of cells whose power is unknown, dBm; without it they are left out
    fill_missing_terrain : where terrain is missing, use the campaign's typical diffraction loss
    planning : map with the planning model, which takes every cell as a new site
    """

    level_dbm: float = Field(-104.0, ge=-200, le=50)
    resolution_m: float | None = Field(None, ge=1, le=10_000)
    radius_km: float | None = Field(None, ge=0.01, le=200)
    cells_per_pixel: int = Field(9, ge=1, le=200)
    eirp_dbm: float | None = Field(None, ge=-50, le=120)
    fill_missing_terrain: bool = False
    planning: bool = False


@dataclass(frozen=True)
class Coverage:
    """Maps on a grid, with rows from north to south. Where there is no value they hold NaN, or −1.

    `server` indexes `cell_ids`. `probability` is that of the best server reaching `threshold_dbm`, and
    `sigma_db` that of its level. `extrapolated` marks ground beyond the measured distances or far from every
    reading. If `too_coarse`, the pixels are too large for the areas to mean anything. `before` holds the same
    maps without the model's new and changed cells, and `views` the box of each separate cluster of cells.
    After a change of tilt, `range_dbm` holds the lowest and the highest level that its effect may give.
    `sinr_db` is calibrated on measured SINR. Without any, `sir_db` has the modelled ratio of signal to interference
    instead, if some cells share a carrier.
    """

    grid: "MapGrid"
    radius_km: float
    threshold_dbm: float
    cell_ids: tuple[str, ...]
    level_dbm: Floats
    server: Ints
    probability: Floats
    terrain_missing: Bools
    notes: tuple[str, ...]
    sigma_db: Floats
    extrapolated: Bools
    too_coarse: bool = False
    views: tuple["View", ...] = ()
    before: "Coverage | None" = None
    range_dbm: tuple[Floats, Floats] | None = None
    sinr_db: Floats | None = None
    sir_db: Floats | None = None

    @property
    def ratio(self) -> tuple[str, str, Floats] | None:
        """Whichever of those two it has: a name for files, a label, and the map."""
        if self.sinr_db is not None:
            return "sinr", "SINR, calibrated on that measured (dB)", self.sinr_db
        return None if self.sir_db is None else ("sir", "Modelled signal to interference (dB)", self.sir_db)

    @property
    def covered(self) -> Bools:
        return self.level_dbm >= self.threshold_dbm

    @property
    def difference_db(self) -> Floats | None:
        """The level after less the level before; None without a change of cells."""
        return None if self.before is None else self.level_dbm - self.before.level_dbm

    @property
    def change_too_fine(self) -> bool:
        """Whether a change of cells moves some pixels by 0.5 dB, but too few to give its area."""
        moved = 0 if self.difference_db is None else np.sum(np.abs(self.difference_db) >= _LEAST_CHANGE_DB)
        return bool(0 < moved < _LEAST_PIXELS)

    @property
    def mapped_km2(self) -> float:
        return self.grid.area_km2(self.server >= 0)

    @property
    def covered_km2(self) -> float:
        """The area where the median level reaches the threshold."""
        return self.grid.area_km2(self.covered)

    @property
    def served_km2(self) -> Floats:
        """The covered area in which each cell is the best server."""
        covered = self.covered
        return floats(np.bincount(self.server[covered], self.grid.pixel_km2[covered], len(self.cell_ids)))


def compute_coverage(
    model: "TunedModel",
    settings: CoverageSettings | None = None,
    *,
    pixels: int | None = None,
    progress: Progress | None = None,
    area: "Geometry | None" = None,
) -> Coverage:
    """Map the ground within a radius of the model's cells, in the clusters that were measured or changed.

    Parameters
    ----------
    model : the tuned model, with the cells to map
    settings : threshold, radius and resolution; the defaults if None
    pixels : asks for a quick preview with this many along the longer side, and fewer cells tried at each
    progress : called as `progress(task, done, total)` while the work advances
    area : a shapely polygon in degrees of longitude and latitude; only the ground inside it is mapped

    Returns
    -------
    Coverage : maps of the best server, its median level in dBm, and its chance (0 to 1) of reaching the threshold
    """
    from fieldfit.calibration.model.carriers import carriers
    from fieldfit.coverage.extent import around_area, around_clusters
    from fieldfit.coverage.servers import Servers

    settings = settings or CoverageSettings()
    cells, notes = usable_cells(model, settings)
    measured_km = model.uncertainty.measured_km[1]
    radius_km = settings.radius_km or min(max(float(f"{_BEYOND_MEASURED * measured_km:.2g}"), 0.2), 200)
    side, block_side = _KRIGED_SIDES if model.is_kriged and not (pixels or settings.planning) else _SIDES
    sizes = (1000 * radius_km, None if pixels else settings.resolution_m, pixels or side)
    if area is None:
        extent = around_clusters(cells, *sizes, preview=bool(pixels))
        outlying = "Left out, far from the mapped cells (check the position, or map it with --area)"
        notes += _naming(outlying, cells[~extent.mapped])
    else:
        extent = around_area(cells, area, *sizes)
    cells, grid = cells[extent.mapped], extent.grid
    tried = min(settings.cells_per_pixel, len(cells))
    if pixels:
        tried = min(tried, max(_PREVIEW_PREDICTIONS // min(math.prod(grid.shape), pixels**2), 4))
    # Rays half a pixel apart at the radius.
    model = model.for_maps(math.ceil(4 * math.pi * 1000 * radius_km / grid.resolution_m))
    servers = Servers(model, cells, grid.plane, tried, settings.fill_missing_terrain, settings.planning)
    layers = _layers(servers, grid, max(1000 * radius_km, grid.resolution_m), area, block_side, progress)

    cell_ids, unmeasured = tuple(map(str, cells["cell_id"])), _unmeasured(model, grid, layers)
    after, *before = (
        _coverage(grid, radius_km, settings.level_dbm, cell_ids, found, unmeasured, measured_km)
        for found in layers
    )
    is_calibrated = bool(model.sinr) and not settings.planning
    after = replace(
        after,
        sinr_db=layers[0, -1] if is_calibrated and np.isfinite(layers[0, -1]).any() else None,
        sir_db=layers[0, -1] if not is_calibrated and len(set(carriers(cells))) < len(cells) else None,
        too_coarse=_too_coarse(after, measured_km),
        views=extent.views,
        before=before[0] if before else None,
    )
    notes += _cautions(after, settings, measured_km, preview=bool(pixels))
    return replace(after, notes=tuple(notes))


def coverage_preview(model: "TunedModel", settings: CoverageSettings) -> Coverage | str:
    """The coarse map that a run's report and its interactive map share, or why there can be none."""
    try:
        pixels = _KRIGED_PREVIEW_PIXELS if model.is_kriged else _PREVIEW_PIXELS
        return compute_coverage(model, settings, pixels=pixels)
    except InputError as error:
        return error.cause


def _layers(
    servers: "Servers",
    grid: "MapGrid",
    radius_m: float,
    area: "Geometry | None",
    block_side: int,
    progress: Progress | None,
) -> Floats:
    """What `Servers.at` gives, for the whole grid, block by block."""
    from fieldfit.coverage.servers import PIXEL_LAYERS

    layers = np.full((servers.maps, PIXEL_LAYERS, *grid.shape), np.nan)
    corners = list(product(*(range(0, size, block_side) for size in grid.shape)))
    for done, (top, left) in enumerate(corners):
        if progress:
            progress("Mapping coverage", done, len(corners))
        rows, columns = slice(top, top + block_side), slice(left, left + block_side)
        lat, lon = np.meshgrid(grid.lat[rows], grid.lon[columns], indexing="ij")
        near = servers.nearest_m(lat, lon) <= radius_m
        if area is not None:
            from shapely import contains_xy

            near[near] = contains_xy(area, lon[near], lat[near])
        if near.any():
            layers[:, :, rows, columns][:, :, near] = servers.at(lat[near], lon[near])
    if progress:
        progress("Mapping coverage", len(corners), len(corners))
    return layers


def _unmeasured(model: "TunedModel", grid: "MapGrid", layers: Floats) -> Bools:
    """The mapped pixels that are far from every reading. Readings without positions mark none."""
    from scipy.spatial import KDTree

    footprint, far = model.uncertainty.footprint, np.zeros(grid.shape, dtype=bool)
    if len(footprint) and model.plane is not None:
        rows, columns = np.nonzero(np.isfinite(layers[:, 0]).any(axis=0))
        places = np.column_stack(model.plane.to_xy(grid.lat[rows], grid.lon[columns]))
        limit_m = max(_UNMEASURED_M, _UNMEASURED_SHARE * 1000 * model.uncertainty.measured_km[1])
        far[rows, columns] = np.isinf(KDTree(footprint[:, :2]).query(places, distance_upper_bound=limit_m)[0])
    return far


def _coverage(
    grid: "MapGrid",
    radius_km: float,
    threshold_dbm: float,
    cell_ids: tuple[str, ...],
    layers: Floats,
    unmeasured: Bools,
    measured_km: float,
) -> Coverage:
    from scipy.special import ndtr

    level_dbm, sigma_db, missing, distance_m, server, low_dbm, high_dbm, _ = layers
    return Coverage(
        grid=grid,
        radius_km=radius_km,
        threshold_dbm=threshold_dbm,
        cell_ids=cell_ids,
        level_dbm=level_dbm,
        server=np.nan_to_num(server, nan=-1).astype(np.int64),
        probability=ndtr((level_dbm - threshold_dbm) / np.maximum(sigma_db, 1e-9)),
        terrain_missing=missing == 1,
        notes=(),
        sigma_db=sigma_db,
        extrapolated=np.isfinite(level_dbm) & (unmeasured | (distance_m > 1000 * measured_km)),
        range_dbm=(low_dbm, high_dbm) if (low_dbm < high_dbm).any() else None,
    )


def _too_coarse(coverage: Coverage, measured_km: float) -> bool:
    least_km = _LEAST_PIXELS_A_RADIUS * coverage.grid.resolution_m / 1000
    # On a map far wider than the cells' reach, all that they cover may fall between the pixels.
    counted = coverage.covered if measured_km < least_km else coverage.server >= 0
    return bool(coverage.radius_km < least_km or counted.sum() < _LEAST_PIXELS)


def usable_cells(model: "TunedModel", settings: CoverageSettings) -> tuple["pd.DataFrame", list[str]]:
    """The cells that have a position and a level, and notes on the others."""
    from fieldfit.coverage.changes import with_switched_off

    every = with_switched_off(model)
    cells = every[np.isfinite(every["lat"]) & np.isfinite(every["lon"])]
    if cells.empty:
        raise InputError("a coverage map needs cells with a position (lat, lon)")
    notes = _naming("Left out, with no position", every.drop(cells.index))
    unknown = cells["reference_dbm"].isna()
    # Where k absorbed an unknown power, the loss is no true path loss, and an EIRP cannot be set against it.
    if settings.eirp_dbm is not None and model.absolute:
        notes += _naming(f"Taken to radiate {settings.eirp_dbm:g} dBm EIRP", cells[unknown])
        return cells.fillna({"reference_dbm": settings.eirp_dbm}), notes
    if settings.eirp_dbm is not None:
        notes.append(
            "eirp_dbm was not used, because the model was tuned on levels from cells of unknown power."
        )
    if unknown.all():
        raise InputError(
            "a coverage map needs the cells' power: give eirp_dbm in the cell table or under [coverage], "
            "or use --eirp-dbm"
        )
    return cells[~unknown], notes + _naming("Left out, with no known power", cells[unknown])


def _cautions(coverage: Coverage, settings: CoverageSettings, measured_km: float, preview: bool) -> list[str]:
    cautions = []
    if coverage.extrapolated.any():
        share = coverage.grid.area_km2(coverage.extrapolated) / coverage.mapped_km2
        cautions.append(
            f"{max(share, 0.01):.0%} of the map is extrapolated, and hatched: it lies far from every reading, or "
            f"beyond the {measured_km:.1f} km that readings reach from their cells."
        )
    if coverage.too_coarse and not preview:
        cautions.append(
            f"No area is given, because pixels of {coverage.grid.resolution_m:,g} m are too coarse for it. "
            "Lower resolution_m or radius_km, or map a part with --area."
        )
    elif coverage.change_too_fine:
        cautions.append(
            f"The change shows in too few pixels of {coverage.grid.resolution_m:,g} m to give the area gained or "
            "lost. Lower resolution_m or radius_km, or map the cells' surroundings with --area."
        )
    if missing_km2 := coverage.grid.area_km2(coverage.terrain_missing):
        outcome = (
            "take the campaign's typical diffraction" if settings.fill_missing_terrain else "have no value"
        )
        cautions.append(f"{missing_km2:,.2f} km² {outcome}, because terrain is missing there.")
    return cautions


def _naming(what: str, cells: "pd.DataFrame") -> list[str]:
    return [f"{what}: {some_of(cells['cell_id'])}."] if len(cells) else []
