"""From a saved model to coverage maps on disk."""

import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fieldfit.calibration.coverage import CoverageSettings, Progress, compute_coverage
from fieldfit.errors import InputError
from fieldfit.output import to_json, write_text
from fieldfit.report.coverage import export
from fieldfit.terrain.paths import INSTALL_HINT

if TYPE_CHECKING:
    from fieldfit.calibration import TunedModel

FORMAT_VERSION = 1
_ALWAYS = ("best_server.csv", "coverage.kmz", "coverage.html", "coverage.json")


@dataclass(frozen=True)
class CoverageSummary:
    """What coverage.json holds. `likely_km2` is the area with a probability of 0.9 or more."""

    format_version: int
    model: str
    tuning: str
    cells: int
    rx_height_m: float
    level_dbm: float
    radius_km: float
    resolution_m: float
    mapped_km2: float
    covered_km2: float
    likely_km2: float
    terrain_missing_km2: float
    area_probability: float
    files: tuple[str, ...]
    warnings: tuple[str, ...]


def write_coverage(
    model: "TunedModel",
    folder: str | os.PathLike[str],
    settings: CoverageSettings | None = None,
    progress: Progress | None = None,
) -> CoverageSummary:
    """Map a model's coverage into a folder. Without rasterio, everything but the GeoTIFFs is written.

    Parameters
    ----------
    model : the tuned model, with the cells to map
    folder : where the maps go; it is made if need be
    settings : threshold, radius and resolution; the defaults if None
    progress : called as `progress(task, done, total)` while the work advances

    Returns
    -------
    CoverageSummary : what coverage.json holds: the areas in km², the files and the warnings
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    coverage = compute_coverage(model, settings, progress=progress)
    if not coverage.mapped_km2:
        raise InputError(
            "the terrain covers no path on this map; check that it holds the cells' own positions"
        )
    grid, mapped, with_geotiffs = coverage.grid, coverage.server >= 0, find_spec("rasterio") is not None
    summary = CoverageSummary(
        format_version=FORMAT_VERSION,
        model=model.name,
        tuning=model.tuning,
        cells=len(coverage.cell_ids),
        rx_height_m=model.rx_height_m,
        level_dbm=coverage.threshold_dbm,
        radius_km=coverage.radius_km,
        resolution_m=grid.resolution_m,
        mapped_km2=coverage.mapped_km2,
        covered_km2=coverage.covered_km2,
        likely_km2=grid.area_km2(coverage.probability >= 0.9),
        terrain_missing_km2=grid.area_km2(coverage.terrain_missing),
        area_probability=float(np.average(coverage.probability[mapped], weights=grid.pixel_km2[mapped])),
        files=export.GEOTIFFS + _ALWAYS if with_geotiffs else _ALWAYS,
        warnings=coverage.notes + (() if with_geotiffs else (f"No GeoTIFF was written: {INSTALL_HINT}.",)),
    )
    if with_geotiffs:
        export.write_geotiffs(coverage, folder)
    else:
        # Maps of an earlier run would pass for this one's.
        for name in export.GEOTIFFS:
            (folder / name).unlink(missing_ok=True)
    export.write_server_table(coverage, folder / "best_server.csv")
    export.write_coverage_kmz(coverage, model.cells, folder / "coverage.kmz")
    export.write_coverage_page(coverage, model.cells, summary, folder / "coverage.html")
    write_text(folder / "coverage.json", to_json(summary))
    return summary
