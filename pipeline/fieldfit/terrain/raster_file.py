"""Reading one raster so that GDAL reads that file, what places it, and nothing else.

GDAL opens a mask, an overview or an .aux file beside a raster with whichever driver knows its content, and a
VRT there could point to any file or address. So masks are read here, with the driver named, and GDAL is never
asked for masks or overviews while it can see the raster's folder.
"""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from fieldfit.errors import InputError
from fieldfit.terrain import names

_METRES_PER_UNIT = {
    r"(m|met(er|re)s?)(a(bove)?(m(ean)?)?s(ea)?l(evel)?|agl)?|": 1.0,
    r"ft|foot|feet|(international|intl)(foot|feet|ft)|(foot|feet)(international|intl)": 0.3048,
    r"(ft|foot|feet)us(survey)?|us(survey)?(ft|foot|feet)|survey(foot|feet)": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
}


@contextmanager
def opened(path: Path, alone: bool = False) -> Iterator[Any]:
    """The raster, for its values and its place. `alone` hides every side-car from GDAL."""
    is_hgt, name = names.is_hgt(path), str(path.absolute())
    if is_hgt and path.suffix.lower() == ".gz":
        name = f"/vsigzip/{name}"
    elif is_hgt and (tiles := names.members(path, ".hgt")):
        name = f"/vsizip/{name}/{tiles[0]}"
    # GDAL would otherwise leave a note of its own beside a gzipped input.
    options = {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO"}
    if alone or is_hgt or any(map(_poses_as_aux, _beside(path, ".aux"))):
        options |= {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    try:
        with warnings.catch_warnings(), rasterio.Env(**options):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            # Naming the driver keeps out formats that point to other files or to the network.
            with rasterio.open(name, driver="SRTMHGT" if is_hgt else "GTiff") as raster:
                yield raster
    except RasterioError:
        if not path.is_file():
            raise InputError("the terrain file is missing", path) from None
        kind = "SRTM tile, which must keep a name like N44W072.hgt" if is_hgt else "GeoTIFF"
        raise InputError(f"this is not a whole, readable {kind}", path) from None


def metres_per_unit(raster: Any, path: Path) -> float:
    """By the band's unit, or else the vertical axis of the coordinate system. With neither, heights are metres."""
    stated = raster.units[0] or ""
    if not stated and raster.crs and len(axes := CRS(raster.crs.to_wkt()).axis_info) == 3:
        return float(axes[2].unit_conversion_factor)
    for spellings, metres in _METRES_PER_UNIT.items():
        if re.fullmatch(spellings, re.sub(r"[\W_]", "", stated.lower())):
            return metres
    raise InputError(f"its heights are in '{stated}', an unknown unit; set the band's unit to m or ft", path)


def read_values(path: Path, part: tuple[slice, slice], heights: bool) -> NDArray[np.float32]:
    """Some rows and columns, scaled, in metres if they are heights, and with NaN where there is no data."""
    window = tuple((span.start, span.stop) for span in part)
    with opened(path) as raster:
        stored, unit_m = raster.read(1, window=window), metres_per_unit(raster, path) if heights else 1.0
        with np.errstate(over="ignore", invalid="ignore"):
            void = stored == (np.nan if raster.nodata is None else raster.nodata)
            values = stored.astype(np.float32, copy=False)
            values *= raster.scales[0] * unit_m
            values += raster.offsets[0] * unit_m
    values[void] = np.nan
    if not names.is_hgt(path) and (mask := _mask(path, window)) is not None:
        values[mask == 0] = np.nan
    return values


def _mask(path: Path, window: tuple[tuple[int, int], ...]) -> NDArray[np.uint8] | None:
    with opened(path, alone=True) as raster:
        # A GeoTIFF can itself name an overview elsewhere, which GDAL opens while it looks for a mask.
        if not raster.tags(ns="OVERVIEWS") and MaskFlags.per_dataset in raster.mask_flag_enums[0]:
            return raster.read_masks(1, window=window)
        shape = raster.shape
    for side_car in filter(names.is_tiff, _beside(path, ".msk")):
        with opened(side_car, alone=True) as raster:
            if raster.shape == shape:
                return raster.read(1, window=window)
    return None


def _poses_as_aux(file: Path) -> bool:
    """GDAL opens an .aux that starts with ERDAS's tag. A real one ends the tag with a zero, which no VRT can."""
    with file.open("rb") as opened_file:
        head = opened_file.read(16)
    return head.upper().startswith(b"EHFA_HEADER_TAG") and not head.endswith(b"\0")


def _beside(path: Path, ending: str) -> Iterator[Path]:
    wanted = {path.name.lower() + ending, path.stem.lower() + ending}
    siblings = os.listdir(path.parent) if path.parent.is_dir() else ()  # noqa: PTH208
    return filter(Path.is_file, (path.parent / name for name in siblings if name.lower() in wanted))
