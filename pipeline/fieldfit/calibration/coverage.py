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
from fieldfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from fieldfit.calibration import TunedModel
    from fieldfit.terrain.map_grid import MapGrid

DEFAULT_PIXELS = 400
_BLOCK_PIXELS = 256
_PREDICTIONS_AT_ONCE = 200_000
_PREVIEW_PREDICTIONS = 60_000
_BEYOND_MEASURED = 1.5

Progress = Callable[[str, int, int], None]


class CoverageSettings(Section):
    """The `[coverage]` table. Without a radius or a resolution, they follow from the model."""

    level_dbm: float = Field(-104.0, ge=-200, le=50)
    resolution_m: float | None = Field(None, ge=1, le=10_000)
    radius_km: float | None = Field(None, ge=0.01, le=200)
    cells_per_pixel: int = Field(9, ge=1, le=200)
    eirp_dbm: float | None = Field(None, ge=-50, le=120)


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

    `pixels` asks for a quick preview with that many along the longer side, and fewer cells tried at each.
    """
    from scipy.special import ndtr

    from fieldfit.terrain.map_grid import Candidates, MapGrid

    settings = settings or CoverageSettings()
    cells, notes = _usable_cells(model, settings)
    measured_km = model.planning.measured_km[1]
    radius_km = settings.radius_km or min(max(float(f"{_BEYOND_MEASURED * measured_km:.2g}"), 0.2), 200)
    resolution_m = None if pixels else settings.resolution_m
    grid = MapGrid.around(
        cells["lat"], cells["lon"], 1000 * radius_km, resolution_m, pixels or DEFAULT_PIXELS
    )
    tried = min(settings.cells_per_pixel, len(cells))
    if pixels:
        tried = min(tried, max(_PREVIEW_PREDICTIONS // math.prod(grid.shape), 4))
    candidates = Candidates(cells, grid.plane, max(1000 * radius_km, grid.resolution_m), tried)
    model = _for_maps(model, math.ceil(4 * math.pi * 1000 * radius_km / grid.resolution_m))

    level, sigma = np.full((2, *grid.shape), np.nan)
    server, missing = np.full(grid.shape, -1), np.zeros(grid.shape, dtype=bool)
    corners = list(product(*(range(0, size, _BLOCK_PIXELS) for size in grid.shape)))
    for done, (top, left) in enumerate(corners):
        if progress:
            progress("Mapping coverage", done, len(corners))
        block = np.s_[top : top + _BLOCK_PIXELS, left : left + _BLOCK_PIXELS]
        lat, lon = np.meshgrid(grid.lat[block[0]], grid.lon[block[1]], indexing="ij")
        near, chosen = candidates.at(lat, lon)
        if near.any():
            found = _best_servers(model, cells, chosen, lat[near], lon[near], settings.eirp_dbm)
            for layer, values in zip((level, sigma, server, missing), found, strict=True):
                layer[block][near] = values
    if progress:
        progress("Mapping coverage", len(corners), len(corners))

    if radius_km > measured_km:
        notes.append(
            f"Readings reach {measured_km:.2g} km from their cells; beyond that the map is extrapolated."
        )
    if missing.any():
        notes.append(f"{grid.area_km2(missing):,.2f} km² have no value, because terrain is missing there.")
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
    # Only the model knows whether measured levels made up for a power that was never stated.
    probe = model.predict(cells[["cell_id"]].assign(distance_m=1000.0))
    unknown = np.isnan(floats(probe["predicted_level_dbm"])) & np.isnan(floats(cells["reference_dbm"]))
    if settings.eirp_dbm is not None:
        return cells, notes + _naming(f"Taken to radiate {settings.eirp_dbm:g} dBm EIRP", cells[unknown])
    if unknown.all():
        raise InputError(
            "a coverage map needs the cells' power: give eirp_dbm in the cell table or under [coverage], "
            "or use --eirp-dbm"
        )
    return cells[~unknown], notes + _naming("Left out, with no known power", cells[unknown])


def _naming(what: str, cells: "pd.DataFrame") -> list[str]:
    names = [str(name) for name in cells["cell_id"]]
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return [f"{what}: {', '.join(names[:8])}{more}."] if names else []


def _for_maps(model: "TunedModel", rays_around: int) -> "TunedModel":
    return model


def _best_servers(
    model: "TunedModel", cells: "pd.DataFrame", chosen: Ints, lat: Floats, lon: Floats, eirp_dbm: float | None
) -> tuple[Floats, Floats, Ints, Bools]:
    """Level, σ and index of the strongest of each pixel's chosen cells, and where terrain was missing."""
    import pandas as pd

    level, sigma = np.empty((2, chosen.size))
    missing, cell_ids = np.empty(chosen.size, dtype=bool), cells["cell_id"].array
    # Cell by cell, so that paths from one mast can share their terrain profiles.
    order = np.argsort(chosen, axis=None, kind="stable")
    for part in np.array_split(order, math.ceil(chosen.size / _PREDICTIONS_AT_ONCE)):
        pixel = part // chosen.shape[1]
        points = pd.DataFrame(
            {"cell_id": cell_ids.take(chosen.flat[part]), "lat": lat[pixel], "lon": lon[pixel]}
        )
        found = model.predict(points)
        level[part], sigma[part], missing[part] = (
            found["predicted_level_dbm"],
            found["sigma_db"],
            found["terrain_missing"],
        )
        if eirp_dbm is not None:
            assumed = eirp_dbm - floats(found["predicted_path_loss_db"])
            level[part] = np.where(np.isnan(level[part]), assumed, level[part])
    level = np.where(missing | np.isnan(level), -np.inf, level).reshape(chosen.shape)
    best = np.arange(len(chosen)), level.argmax(axis=1)
    # Without the likeliest server, a distant cell would win and the level would be far too low.
    blind = missing.reshape(chosen.shape)[:, 0]
    known = np.isfinite(level[best]) & ~blind
    best_sigma = sigma.reshape(chosen.shape)[best]
    return np.where(known, level[best], np.nan), best_sigma, np.where(known, chosen[best], -1), blind
