"""The polygons that coverage is counted within."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pyproj import Geod, Transformer

from fieldfit.errors import InputError
from fieldfit.points.settings import Filters
from fieldfit.terrain.paths import INSTALL_HINT

if TYPE_CHECKING:
    from shapely import Geometry

_SUFFIXES = (".geojson", ".json", ".kml", ".kmz", ".gpkg", ".shp", ".tab", ".mif", ".fgb")


def read_area(path: Path) -> "Geometry":
    """All the polygons of a vector file as one shapely geometry, in degrees of longitude and latitude."""
    if not path.is_file():
        raise InputError("the area's file was not found", path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"an area must be a file of polygons: {', '.join(_SUFFIXES)}", path)
    if not (find_spec("pyogrio") and find_spec("shapely")):
        raise InputError(f"an area cannot be read: {INSTALL_HINT}", path)
    import pyogrio
    import shapely

    try:
        # GDAL warns of faults that are mended here, such as a ring that is not closed.
        with warnings.catch_warnings(action="ignore"):
            layers = [_polygons(path, name) for name, kind in pyogrio.list_layers(path) if kind]
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, shapely.errors.ShapelyError):
        raise InputError("it cannot be read as a file of polygons", path) from None
    area = shapely.union_all([polygon for layer in layers for polygon in layer])
    if not area.area:
        raise InputError("it holds no polygon; a line or a point has no area", path)
    if not np.all(np.abs(area.bounds) <= [180, 90, 180, 90]):
        raise InputError("its coordinates are not longitude and latitude, and it names no other system", path)
    shapely.prepare(area)
    return area


def filter_areas(filters: Filters, folder: Path) -> dict[str, "Geometry"]:
    """The polygons that the filters name, in files that lie in `folder` or in its raw/."""
    named = filters.model_dump(include={"area", "exclude_area"}, exclude_none=True)
    return {
        key: read_area(folder / "raw" / name if (folder / "raw" / name).is_file() else folder / name)
        for key, name in named.items()
    }


def _polygons(path: Path, layer: str) -> list["Geometry"]:
    import pyogrio.raw
    import shapely

    about, _, stored, _ = pyogrio.raw.read(path, layer=layer, columns=[], force_2d=True)
    shapes = shapely.from_wkb(stored, on_invalid="fix")
    if about["crs"]:
        to_degrees = Transformer.from_crs(about["crs"], "EPSG:4326", always_xy=True)
        shapes = shapely.transform(shapes, lambda xy: np.column_stack(to_degrees.transform(*xy.T)))
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shapes)))
    return [part for part in parts if part.geom_type == "Polygon"]


def area_km2(area: "Geometry") -> float:
    """The area on the ellipsoid of polygons in degrees."""
    import shapely

    # Normalised, holes run against their outer rings, and so are subtracted.
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.normalize(area))[0]) / 1e6
