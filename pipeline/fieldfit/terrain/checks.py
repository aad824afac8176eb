"""Whether the elevation rasters are what they are taken for, and whether they agree with each other."""

from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from fieldfit.arrays import Floats, floats
from fieldfit.errors import some_of
from fieldfit.propagation.profile import HIGHEST_GROUND_M, LOWEST_GROUND_M
from fieldfit.terrain import names
from fieldfit.terrain.files import TerrainFiles
from fieldfit.terrain.raster import Box, grids_of
from fieldfit.terrain.raster_file import opened

# Radar models lie a few metres above lidar's ground. A median beyond this is another datum, unit or quantity.
_AGREE_WITHIN_M = 15.0
# Tiles of one set share a rim of a few pixels, which tells nothing.
_LEAST_OVERLAP_PIXELS = 3
# Two rasters are compared at this many places each way, in a patch of at most this many pixels.
_PLACES, _PATCH_PIXELS = 12, 500
# Enough pairs to show a fault; two large tile sets would give thousands.
_MOST_PAIRS = 40


@dataclass(frozen=True)
class _Header:
    """`bounds` is west, south, east and north, and `pixel_deg` about a pixel's height."""

    bounds: Floats
    pixel_deg: float
    datum: str | None
    unlike_heights: str | None


def check_rasters(files: TerrainFiles) -> tuple[dict[Path, str], list[str]]:
    """The unnamed rasters that are no elevation, each with the reason, and warnings about the others."""
    if len(files.elevation) + len(files.surface) < 2 and not files.unnamed:
        return {}, []
    headers = {file: _header(file) for file in (*files.elevation, *files.surface)}
    advice = "if it is, name it under terrain.elevation"
    unused = {
        file: f"{why}, so it does not look like elevation; {advice}"
        for file in files.unnamed
        if file in headers and (why := headers[file].unlike_heights)
    }
    warnings = _datum_warnings({file: header for file, header in headers.items() if file not in unused})
    pairs = combinations((file for file in headers if file not in unused), 2)
    patches = [(a, b, patch) for a, b in pairs if (patch := _overlap(headers[a], headers[b])) is not None]
    for a, b, patch in patches[:_MOST_PAIRS]:
        apart_m = _heights(b, patch) - _heights(a, patch)
        apart_m = apart_m[np.isfinite(apart_m)]
        if not len(apart_m) or {a, b} & set(unused):
            continue
        # A forest or a city lifts most of a surface model, but never all of it.
        typical_m = np.quantile(
            np.abs(apart_m), 0.1 if b in files.surface and a not in files.surface else 0.5
        )
        if typical_m <= _AGREE_WITHIN_M:
            continue
        doubtful, sure = (a, b) if a in files.unnamed else (b, a)
        if doubtful in files.unnamed and sure not in files.unnamed and doubtful in files.elevation:
            unused[doubtful] = f"it disagrees with {sure.name} by about {typical_m:,.0f} m"
        else:
            warnings.append(
                f"{a.name} and {b.name} disagree by about {typical_m:,.0f} m where they overlap. Check their "
                "units and vertical datums, or name the right one under terrain.elevation."
            )
    return unused, warnings


def _header(file: Path) -> _Header:
    with opened(file) as raster:
        bounds, datum = np.full(4, np.nan), None
        if raster.crs:
            crs = CRS(raster.crs.to_wkt())
            datum = "EGM96 height" if names.is_hgt(file) else _datum(crs)
            try:
                project = Transformer.from_crs(crs.to_2d(), 4326, always_xy=True)
                bounds = floats(project.transform_bounds(*raster.bounds))
            except ProjError:
                pass
        return _Header(bounds, abs(bounds[3] - bounds[1]) / raster.height, datum, _unlike_heights(raster))


def _datum(crs: CRS) -> str | None:
    """The vertical datum, where the coordinate system states one."""
    if crs.is_compound:
        return str(crs.sub_crs_list[-1].name).split(" (")[0]
    return "height above the ellipsoid" if len(crs.axis_info) == 3 else None


def _unlike_heights(raster: Any) -> str | None:
    if raster.count > 2 or raster.colorinterp[0].name == "palette":
        return "it is a picture"
    if raster.dtypes[0] in ("uint8", "int8") and raster.scales[0] == 1 and not raster.units[0]:
        return "it holds single bytes, as masks, classes and hillshades do"
    return None


def _datum_warnings(headers: dict[Path, _Header]) -> list[str]:
    files: dict[str, list[str]] = {}
    for file, header in headers.items():
        if header.datum:
            files.setdefault(header.datum, []).append(file.name)
    if len(files) < 2:
        return []
    listed = "; ".join(f"{some_of(own, 3)} in {datum}" for datum, own in files.items())
    return [
        f"The rasters' vertical datums differ ({listed}), so the ground may step by tens of metres where they "
        "meet. Convert them to one datum."
    ]


def _overlap(a: _Header, b: _Header) -> Floats | None:
    """Latitudes and longitudes over a patch in the middle of what two rasters share."""
    low, high = np.maximum(a.bounds[:2], b.bounds[:2]), np.minimum(a.bounds[2:], b.bounds[2:])
    if not (high - low).min() > _LEAST_OVERLAP_PIXELS * max(a.pixel_deg, b.pixel_deg):
        return None
    size = np.minimum(0.9 * (high - low), _PATCH_PIXELS * min(a.pixel_deg, b.pixel_deg))
    lon, lat = ((low + high) / 2 + size * np.linspace(-0.5, 0.5, _PLACES)[:, None]).T
    return floats(np.meshgrid(lat, lon)).reshape(2, 1, -1)


def _heights(file: Path, places: Floats) -> Floats:
    (grid,) = grids_of([file], (LOWEST_GROUND_M, HIGHEST_GROUND_M))
    column, row = np.rint(grid.locate(*places)).reshape(2, -1).astype(np.int64)
    box = Box(column.min(), row.min(), column.max() + 1, row.max() + 1)
    return floats(grid.read(box).values[row - box.top, column - box.left])
