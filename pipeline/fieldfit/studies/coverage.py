"""From a saved model to coverage maps on disk."""

import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fieldfit.arrays import Bools
from fieldfit.coverage.change_notes import change_notes, list_changes
from fieldfit.coverage.changes import NEW, origins
from fieldfit.coverage.maps import Coverage, CoverageSettings, Progress, compute_coverage
from fieldfit.errors import InputError, some_of
from fieldfit.notices import Notice, warned
from fieldfit.output import all_or_none, to_json, write_text
from fieldfit.report.coverage import export
from fieldfit.studies.area_file import area_km2, read_area
from fieldfit.terrain.paths import INSTALL_HINT

if TYPE_CHECKING:
    from fieldfit.calibration.model.tuned import TunedModel

FORMAT_VERSION = 1
_ALWAYS = ("best_server.csv", "coverage.kmz", "coverage.html", "coverage.json")
# A smaller change in level would go unnoticed in a drive test.
_NOTICEABLE_DB = 1.0
# Pixels along its edge can miss this share of a polygon.
_EDGE_SHARE = 0.03


@dataclass(frozen=True)
class CoverageChange:
    """What new and changed cells do. `cells` says what was changed in each.

    `gained_km2` and `lost_km2` cross the chosen level; `stronger_km2` and `weaker_km2` move by 1 dB or more.
    After a change of tilt, `covered_range_km2` is the least and the most area that may be covered.
    """

    cells: dict[str, str]
    covered_before_km2: float | None
    gained_km2: float | None
    lost_km2: float | None
    stronger_km2: float | None
    weaker_km2: float | None
    covered_range_km2: tuple[float, float] | None = None


@dataclass(frozen=True)
class CoverageSummary:
    """What coverage.json holds. `likely_km2` is the area with a probability of 0.9 or more.

    `area_km2` is that of the polygon, if one was given. The counted areas are None if the pixels are too coarse.
    """

    format_version: int
    model: str
    tuning: str
    cells: int
    rx_height_m: float
    level_dbm: float
    radius_km: float
    resolution_m: float
    mapped_km2: float | None
    covered_km2: float | None
    likely_km2: float | None
    terrain_missing_km2: float | None
    area_probability: float | None
    files: tuple[str, ...]
    warnings: tuple[Notice, ...]
    extrapolated_km2: float | None = None
    area_km2: float | None = None
    change: CoverageChange | None = None
    group: str | None = None


def write_coverage(
    model: "TunedModel",
    folder: str | os.PathLike[str],
    settings: CoverageSettings | None = None,
    progress: Progress | None = None,
    area: str | os.PathLike[str] | None = None,
) -> CoverageSummary:
    """Map a model's coverage into a folder. Without rasterio, everything but the GeoTIFFs is written.

    Parameters
    ----------
    model : the tuned model, with the cells to map; with new or changed cells, the maps before are made too
    folder : where the maps go; it is made if need be
    settings : threshold, radius and resolution; the defaults if None
    progress : called as `progress(task, done, total)` while the work advances
    area : a GeoJSON, KML, GeoPackage or shapefile of polygons; only the ground inside them is mapped and counted

    Returns
    -------
    CoverageSummary : what coverage.json holds: the areas in km², the files and the warnings
    """
    folder, polygon = Path(folder), None if area is None else read_area(Path(area))
    is_planned = bool(settings and settings.planning)
    if undecided := set(model.ungrouped) & set(model.cells["cell_id"][origins(model.cells) == NEW]):
        raise InputError(
            f"the group of {some_of(sorted(undecided))} is not known; choose one with --group, or give their "
            f"morphology. The groups are {some_of((group.name for group in model.groups), 40)}"
        )
    folder.mkdir(parents=True, exist_ok=True)
    coverage = compute_coverage(model, settings, progress=progress, area=polygon)
    if not coverage.mapped_km2:
        raise InputError(
            "the terrain covers no path on this map; check that it holds the cells' own positions"
            if coverage.terrain_missing.any()
            else "no pixel of the area lies within the radius of a cell; lower resolution_m or raise radius_km"
        )
    polygon_km2 = None if polygon is None else area_km2(polygon)
    geotiffs = export.geotiff_names(coverage) if find_spec("rasterio") else ()
    warnings = [
        *(model.verdict.warnings if is_planned else model.map_warnings),
        *_group_warnings(model),
        *warned("change", change_notes(model, is_planned)),
        *_unmapped(coverage, polygon_km2),
        *coverage.notes,
    ]
    warnings += [] if geotiffs else [f"No GeoTIFF was written: {INSTALL_HINT}."]
    grid, mapped = coverage.grid, coverage.server >= 0
    probability = float(np.average(coverage.probability[mapped], weights=grid.pixel_km2[mapped]))
    summary = CoverageSummary(
        format_version=FORMAT_VERSION,
        model=model.planning.formula.model if is_planned else model.name,
        tuning="planning" if is_planned else model.tuning,
        group=model.group,
        cells=len(coverage.cell_ids),
        rx_height_m=model.rx_height_m,
        level_dbm=coverage.threshold_dbm,
        radius_km=coverage.radius_km,
        resolution_m=grid.resolution_m,
        mapped_km2=_counted(coverage, mapped),
        covered_km2=_counted(coverage, coverage.covered),
        likely_km2=_counted(coverage, coverage.probability >= 0.9),
        terrain_missing_km2=_counted(coverage, coverage.terrain_missing),
        area_probability=None if coverage.too_coarse else probability,
        files=geotiffs + _ALWAYS,
        warnings=warned("map", warnings),
        extrapolated_km2=_counted(coverage, coverage.extrapolated),
        area_km2=polygon_km2,
        change=_change(model, coverage),
    )
    with all_or_none(folder, export.OUTPUTS) as staging:
        if geotiffs:
            export.write_geotiffs(coverage, staging)
        export.write_server_table(coverage, staging / "best_server.csv")
        export.write_coverage_kmz(coverage, model.cells, summary.warnings, staging / "coverage.kmz")
        export.write_coverage_page(coverage, model.cells, summary, staging / "coverage.html")
        write_text(staging / "coverage.json", to_json(summary))
    return summary


def _group_warnings(model: "TunedModel") -> list[str]:
    if not model.groups:
        return []
    names = some_of((group.name for group in model.groups), 40)
    told = [f"All the groups are mapped together ({names}), each cell by its own. --group maps one."]
    return told + [f"In no group, and mapped by the fit to them all: {some_of(model.ungrouped)}."] * bool(
        model.ungrouped
    )


def _counted(coverage: Coverage, where: Bools) -> float | None:
    return None if coverage.too_coarse else coverage.grid.area_km2(where)


def _change(model: "TunedModel", coverage: Coverage) -> CoverageChange | None:
    before, difference_db = coverage.before, coverage.difference_db
    if before is None or difference_db is None:
        return None
    if coverage.change_too_fine:
        return CoverageChange(list_changes(model), _counted(coverage, before.covered), None, None, None, None)
    ends_km2 = [coverage.grid.area_km2(own >= coverage.threshold_dbm) for own in coverage.range_dbm or ()]
    both = np.isfinite(difference_db)
    return CoverageChange(
        cells=list_changes(model),
        covered_before_km2=_counted(coverage, before.covered),
        gained_km2=_counted(coverage, both & coverage.covered & ~before.covered),
        lost_km2=_counted(coverage, both & before.covered & ~coverage.covered),
        stronger_km2=_counted(coverage, difference_db >= _NOTICEABLE_DB),
        weaker_km2=_counted(coverage, difference_db <= -_NOTICEABLE_DB),
        covered_range_km2=(ends_km2[0], ends_km2[1]) if ends_km2 and not coverage.too_coarse else None,
    )


def _unmapped(coverage: Coverage, polygon_km2: float | None) -> list[str]:
    if polygon_km2 is None or coverage.too_coarse:
        return []
    left_km2 = polygon_km2 - coverage.grid.area_km2((coverage.server >= 0) | coverage.terrain_missing)
    if left_km2 < _EDGE_SHARE * polygon_km2:
        return []
    return [
        f"{left_km2:,.2f} of the area's {polygon_km2:,.2f} km² lie over {coverage.radius_km:g} km from every cell, "
        "and are not counted. Raise radius_km to count them."
    ]
