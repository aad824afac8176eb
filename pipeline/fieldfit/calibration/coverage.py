"""Coverage maps from a tuned model: level, best server and coverage probability."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from fieldfit.arrays import Bools, Floats, Ints, floats
from fieldfit.config import Section
from fieldfit.errors import InputError, some_of

if TYPE_CHECKING:
    import pandas as pd

    from fieldfit.calibration import TunedModel
    from fieldfit.terrain.map_grid import MapGrid

# Pixels along a map's longer side, and along a block's. Kriging makes a prediction many times dearer.
_SIDES, _KRIGED_SIDES = (400, 256), (160, 40)
# A preview is drawn in every report, so its work is capped whatever the number of cells.
_PREVIEW_PREDICTIONS = 60_000
# The default radius over the readings' reach: enough to show the cells' edges, with little extrapolation.
_BEYOND_MEASURED = 1.5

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
    """

    level_dbm: float = Field(-104.0, ge=-200, le=50)
    resolution_m: float | None = Field(None, ge=1, le=10_000)
    radius_km: float | None = Field(None, ge=0.01, le=200)
    cells_per_pixel: int = Field(9, ge=1, le=200)
    eirp_dbm: float | None = Field(None, ge=-50, le=120)
    fill_missing_terrain: bool = False


@dataclass(frozen=True)
class Coverage:
    """Maps on a grid, with rows from north to south. Where there is no value they hold NaN, or −1.

    `server` indexes `cell_ids`. `probability` is that of the best server reaching `threshold_dbm`.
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

    @property
    def mapped_km2(self) -> float:
        return self.grid.area_km2(self.server >= 0)

    @property
    def covered_km2(self) -> float:
        """The area where the median level reaches the threshold."""
        return self.grid.area_km2(self.level_dbm >= self.threshold_dbm)

    @property
    def served_km2(self) -> Floats:
        """The covered area in which each cell is the best server."""
        covered = self.level_dbm >= self.threshold_dbm
        return floats(np.bincount(self.server[covered], self.grid.pixel_km2[covered], len(self.cell_ids)))


def compute_coverage(
    model: "TunedModel",
    settings: CoverageSettings | None = None,
    *,
    pixels: int | None = None,
    progress: Progress | None = None,
) -> Coverage:
    """Map the ground within a radius of the model's cells.

    Parameters
    ----------
    model : the tuned model, with the cells to map
    settings : threshold, radius and resolution; the defaults if None
    pixels : asks for a quick preview with this many along the longer side, and fewer cells tried at each
    progress : called as `progress(task, done, total)` while the work advances

    Returns
    -------
    Coverage : maps of the best server, its median level in dBm, and its chance (0 to 1) of reaching the threshold
    """
    from scipy.special import ndtr

    from fieldfit.terrain.map_grid import Candidates, MapGrid

    settings = settings or CoverageSettings()
    cells, notes = _usable_cells(model, settings)
    measured_km = model.planning.measured_km[1]
    radius_km = settings.radius_km or min(max(float(f"{_BEYOND_MEASURED * measured_km:.2g}"), 0.2), 200)
    side, block_side = _KRIGED_SIDES if model.tuning == "local" and not pixels else _SIDES
    resolution_m = None if pixels else settings.resolution_m
    grid = MapGrid.around(cells["lat"], cells["lon"], 1000 * radius_km, resolution_m, pixels or side)
    tried = min(settings.cells_per_pixel, len(cells))
    if pixels:
        tried = min(tried, max(_PREVIEW_PREDICTIONS // math.prod(grid.shape), 4))
    candidates = Candidates(cells, grid.plane, max(1000 * radius_km, grid.resolution_m), tried)
    # Rays half a pixel apart at the radius.
    model = model.for_maps(math.ceil(4 * math.pi * 1000 * radius_km / grid.resolution_m))

    level, sigma = np.full((2, *grid.shape), np.nan)
    server, missing = np.full(grid.shape, -1), np.zeros(grid.shape, dtype=bool)
    corners = list(product(*(range(0, size, block_side) for size in grid.shape)))
    for done, (top, left) in enumerate(corners):
        if progress:
            progress("Mapping coverage", done, len(corners))
        block = np.s_[top : top + block_side, left : left + block_side]
        lat, lon = np.meshgrid(grid.lat[block[0]], grid.lon[block[1]], indexing="ij")
        near, chosen = candidates.at(lat, lon)
        if near.any():
            found = _best_servers(model, cells, chosen, lat[near], lon[near], settings)
            for layer, values in zip((level, sigma, server, missing), found, strict=True):
                layer[block][near] = values
    if progress:
        progress("Mapping coverage", len(corners), len(corners))

    notes += _cautions(settings, radius_km, measured_km, grid.area_km2(missing))
    probability = ndtr((level - settings.level_dbm) / np.maximum(sigma, 1e-9))
    cell_ids = tuple(map(str, cells["cell_id"]))
    return Coverage(
        grid, radius_km, settings.level_dbm, cell_ids, level, server, probability, missing, tuple(notes)
    )


def _usable_cells(model: "TunedModel", settings: CoverageSettings) -> tuple["pd.DataFrame", list[str]]:
    """The cells that have a position and a level, and notes on the others."""
    cells = model.cells[np.isfinite(model.cells["lat"]) & np.isfinite(model.cells["lon"])]
    if cells.empty:
        raise InputError("a coverage map needs cells with a position (lat, lon)")
    notes = _naming("Left out, with no position", model.cells.drop(cells.index))
    unknown = cells["reference_dbm"].isna()
    # Where k absorbed an unknown power, the loss is no true path loss, and an EIRP cannot be set against it.
    if settings.eirp_dbm is not None and model.absolute:
        return cells, notes + _naming(f"Taken to radiate {settings.eirp_dbm:g} dBm EIRP", cells[unknown])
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


def _cautions(
    settings: CoverageSettings, radius_km: float, measured_km: float, missing_km2: float
) -> list[str]:
    cautions = []
    if radius_km > measured_km:
        cautions.append(
            f"Readings reach {measured_km:.1f} km from their cells; beyond that the map is extrapolated."
        )
    if missing_km2:
        outcome = (
            "take the campaign's typical diffraction" if settings.fill_missing_terrain else "have no value"
        )
        cautions.append(f"{missing_km2:,.2f} km² {outcome}, because terrain is missing there.")
    return cautions


def _naming(what: str, cells: "pd.DataFrame") -> list[str]:
    return [f"{what}: {some_of(cells['cell_id'])}."] if len(cells) else []


def _best_servers(
    model: "TunedModel",
    cells: "pd.DataFrame",
    chosen: Ints,
    lat: Floats,
    lon: Floats,
    settings: CoverageSettings,
) -> tuple[Floats, Floats, Ints, Bools]:
    """Level, σ and index of the strongest of each pixel's chosen cells, and where terrain was missing."""
    loss_db, sigma_db, missing = _predictions(model, cells, chosen, lat, lon)
    level = floats(cells["reference_dbm"].fillna(settings.eirp_dbm or 0.0))[chosen] - loss_db
    if not settings.fill_missing_terrain:
        # Without the likeliest server, a distant cell would win and the level would be far too low.
        level[missing | missing[:, :1]] = np.nan
    best = np.arange(len(chosen)), np.nan_to_num(level, nan=-np.inf).argmax(axis=1)
    return level[best], sigma_db[best], np.where(np.isnan(level[best]), -1, chosen[best]), missing[best]


def _predictions(
    model: "TunedModel", cells: "pd.DataFrame", chosen: Ints, lat: Floats, lon: Floats
) -> tuple[Floats, Floats, Bools]:
    import pandas as pd
    from threadpoolctl import threadpool_limits

    # Cell by cell, so that paths from one mast can share their terrain profiles.
    order = np.argsort(chosen, axis=None, kind="stable")
    pixel, cell_ids = order // chosen.shape[1], cells["cell_id"].array.take(chosen.flat[order])
    # The matrices are small, so more threads only wait for each other.
    with threadpool_limits(1):
        found = model.predict(pd.DataFrame({"cell_id": cell_ids, "lat": lat[pixel], "lon": lon[pixel]}))
    back = np.argsort(order).reshape(chosen.shape)
    loss_db, sigma_db = floats(found["predicted_path_loss_db"])[back], floats(found["sigma_db"])[back]
    return loss_db, sigma_db, found["terrain_missing"].to_numpy(bool)[back]
