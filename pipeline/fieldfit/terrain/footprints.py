"""Buildings' outlines and heights, from GeoJSON, GeoPackage, Shapefile, FlatGeobuf and OpenStreetMap files."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane
from fieldfit.ogr import VectorLayer
from fieldfit.propagation.profile import TALLEST_BUILDING_M
from fieldfit.terrain import names
from fieldfit.terrain.files import TerrainFiles
from fieldfit.terrain.parts import with_parts
from fieldfit.terrain.vector_file import layers_of

HEIGHT_SOURCES = ("stated", "storeys", "default")
# Attributes, best first, without their punctuation. A Shapefile cuts names to ten characters.
_METRES = """heightm buildingheightm height buildingheight bldgheight bldheight bldgheigh buildingh measuredheight
    measuredhe renderheight heightagl agl relhmax hgt hoehe höhe hauteur altura altezza hoogte yukseklik""".split()  # noqa: SIM905
_FEET = ["heightft", "heightfeet", "buildingheightft"]
_STOREYS = """buildinglevels buildingl levels storeys stories floors numfloors numstoreys numstories nfloors
    floorcount nbetages geschosse kat""".split()  # noqa: SIM905
_FOOT_M = 0.3048
# No town's median building is this tall, so such heights are above sea level or in another unit.
_TALLEST_MEDIAN_M = 120.0
# Nor does it cover this much. The largest single buildings cover about half a square kilometre.
_LARGEST_MEDIAN_M2, _LARGEST_M2 = 10_000.0, 600_000.0
_OTHER_THINGS = re.compile(
    r"land.?use|land.?cover|clutter|water|parcel|boundar|forest|natural|road|parking|traffic|transport"
    r"|(?<![a-z])(pois?|pofw|aoi|area|zones?|routes?)(?![a-z])"
)


@dataclass(frozen=True)
class Footprints:
    """One entry for each building.

    Attributes
    ----------
    outlines : shapely polygons or multipolygons, in longitude and latitude (WGS 84)
    height_m : above the ground, m
    source : where each height came from, one of `HEIGHT_SOURCES`
    file : a number that the buildings of one file share
    unused : the files that gave no building, and why
    warnings : doubts about the heights
    """

    outlines: Any
    height_m: Floats
    source: Any
    file: Any
    unused: Mapping[Path, str]
    warnings: tuple[str, ...]

    @property
    def counts(self) -> dict[str, int]:
        return {name: int(np.sum(self.source == name)) for name in HEIGHT_SOURCES}


def read_footprints(files: TerrainFiles) -> Footprints:
    """Read the buildings. A height is the stated one, else storeys × `storey_m`, else `default_height_m`.

    Parameters
    ----------
    files : the terrain, as from `terrain_in` or `find_terrain`

    Returns
    -------
    Footprints : outlines in longitude and latitude, with heights in m
    """
    layers = [(file, layer) for file in files.footprints for layer in layers_of(file)]
    for file in {*files.footprints} - {file for file, layer in layers if len(layer.geometry)}:
        if file.suffix.lower() != ".json":
            raise InputError("it is empty, and holds no building; download it again, or remove it", file)
    some_say_so = any(_says_buildings(layer) for _, layer in layers)
    tables, warnings = (
        [pd.DataFrame(columns=["outline", "height_m", "source", "file", "is_part"])],
        list[str](),
    )
    unused = dict.fromkeys(files.footprints, "it holds no polygons of buildings")
    for file, layer in layers:
        if not _says_buildings(layer) and (some_say_so or _OTHER_THINGS.search(layer.name.lower())):
            continue
        table = _outlines(layer, file)
        if len(table):
            heights = _heights(layer.attributes.loc[table.index], layer.crs, file, files, warnings)
            tables.append(table.assign(**heights, file=files.footprints.index(file)))
            unused.pop(file, None)
    table = with_parts(pd.concat(tables[1:] or tables))
    columns = table["outline"].to_numpy(), floats(table["height_m"]), table["source"].to_numpy()
    return Footprints(*columns, table["file"].to_numpy(), unused, tuple(warnings))


def building_outlines(
    files: TerrainFiles, within: tuple[float, float, float, float] | None = None, most: int | None = None
) -> list[tuple[list[list[float]], float]]:
    """The footprints as plain lists, to draw on a map.

    Parameters
    ----------
    files : the terrain, as from `terrain_in` or `find_terrain`
    within : keep only those that touch this box: west, south, east and north, degrees
    most : keep only this many, the largest

    Returns
    -------
    list : each outer wall as [longitude, latitude] corners, true to about half a metre, with its height in m
    """
    found = read_footprints(files)
    keep = shapely.intersects(found.outlines, shapely.box(*(within or (-360, -90, 360, 90))))
    outlines = found.outlines[keep]
    # Some files cut each building into triangles.
    pieced = shapely.get_num_geometries(outlines) > 1
    outlines[pieced] = [shapely.union_all(shapely.make_valid(shapely.get_parts(o))) for o in outlines[pieced]]
    parts, building = shapely.get_parts(shapely.simplify(outlines, 5e-6), return_index=True)
    area = shapely.area(parts) * (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON)
    height_m = found.height_m[keep][building]
    return [
        (shapely.get_coordinates(parts[i].exterior).round(6).tolist(), round(float(height_m[i]), 1))
        for i in np.argsort(-area, kind="stable")[:most]
        if area[i] > 0
    ]


def _says_buildings(layer: VectorLayer) -> bool:
    known = {*_METRES, *_FEET, *_STOREYS, "building", "buildingpart", "isunderground"} & set(
        map(_bare, layer.attributes.columns)
    )
    return bool(known or names.BUILDINGS.search(layer.name.lower()))


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _is(attributes: pd.DataFrame, *wanted: str) -> Bools:
    """The rows in which one of these attributes is given, and does not say no."""
    columns = (
        attributes[name].astype("str").str.lower() for name in attributes.columns if _bare(name) in wanted
    )
    said = [(own.notna() & ~own.isin(["no", "false", "0", "0.0", ""])).to_numpy() for own in columns]
    return np.logical_or.reduce([np.zeros(len(attributes), bool), *said])


def _outlines(layer: VectorLayer, file: Path) -> pd.DataFrame:
    """The layer's building-like polygons in longitude and latitude, indexed by their rows."""
    shapes, attributes = shapely.from_wkb(layer.geometry, on_invalid="ignore"), layer.attributes
    is_building, is_part = _is(attributes, "building"), _is(attributes, "buildingpart", "buildingp")
    rings = is_part & shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3)
    shapes[rings] = [shapely.Polygon(ring.coords) for ring in shapes[rings]]
    polygons = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    keep = np.isin(shapely.get_type_id(shapes), polygons) & ~shapely.is_empty(shapes)
    if "building" in attributes and (attributes["building"].notna().any() or is_part.any()):
        keep &= is_building | is_part
    # Overture's parts name their building by its id.
    is_part = (is_part & ~is_building) | (_is(attributes, "buildingid") & ("is_underground" in attributes))
    if "location" in attributes:
        keep &= (attributes["location"] != "underground").to_numpy()
    keep &= ~_is(attributes, "isunderground", "isundergr")
    if not keep.any():
        return pd.DataFrame()
    shapes = _in_degrees(shapes[keep], layer.crs, file)
    south = shapely.bounds(shapes)[:, 1]
    east_m, north_m = LocalPlane(float(np.median(south)), 0).to_xy(np.median(south) + floats([0, 1]), [1, 0])
    area_m2 = shapely.area(shapes) * east_m[0] * north_m[1]
    table = pd.DataFrame({"outline": shapes, "is_part": is_part[keep]}, index=np.flatnonzero(keep))
    vast = np.median(area_m2) > _LARGEST_MEDIAN_M2 and not _says_buildings(layer)
    return table[(area_m2 <= _LARGEST_M2) & (not vast)]


def _in_degrees(shapes: Any, crs: str | None, file: Path) -> Any:
    try:
        project = Transformer.from_crs(CRS(crs or 4326).to_2d(), 4326, always_xy=True).transform
    except ProjError:
        raise InputError("its coordinate system cannot be related to latitude and longitude", file) from None
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(project(xy[:, 0], xy[:, 1])))
    if not (np.abs(shapely.get_coordinates(shapes)) <= [360, 90]).all():
        cause = "its coordinates do not fit its coordinate system, or it states none; assign the right one in a GIS"
        raise InputError(cause, file)
    return shapes


def _heights(
    attributes: pd.DataFrame, crs: str | None, file: Path, files: TerrainFiles, warnings: list[str]
) -> dict[str, Any]:
    stated_m = _first(attributes, _METRES)
    if np.isfinite(stated_m).any() and crs and "foot" in CRS(crs).axis_info[0].unit_name:
        warnings.append(
            f"{file.name} has its coordinates in feet, but its heights were taken as metres. If they are feet, "
            "name their column height_ft."
        )
    stated_m = np.where(np.isnan(stated_m), _FOOT_M * _first(attributes, _FEET), stated_m)
    if np.isfinite(stated_m).any() and (median_m := np.nanmedian(stated_m)) > _TALLEST_MEDIAN_M:
        warnings.append(
            f"The heights in {file.name} were not used: their median is {median_m:,.0f}, so they are not metres "
            "above the ground."
        )
        stated_m[:] = np.nan
    storeys_m = files.storey_m * _first(attributes, _STOREYS)
    # Overture measures a raised part from its own base. OpenStreetMap measures from the ground, so past the base.
    base_m = np.nan_to_num(_first(attributes, ["minheight"]))
    stated_m = stated_m + base_m * (("is_underground" in attributes) | (stated_m <= base_m))
    if raised := np.count_nonzero(base_m):
        warnings.append(
            f"Parts in {file.name} that begin above the ground were taken as solid below: {raised:,}."
        )
    known = [stated_m <= TALLEST_BUILDING_M, storeys_m <= TALLEST_BUILDING_M]
    return {
        "height_m": np.select(known, [stated_m, storeys_m], files.default_height_m),
        "source": np.select(known, HEIGHT_SOURCES[:2], HEIGHT_SOURCES[2]),
    }


def _first(attributes: pd.DataFrame, wanted: Iterable[str]) -> Floats:
    """Each row's first number above zero in the wanted columns; files write 0 or −1 for "not known"."""
    columns = {_bare(name): name for name in attributes.columns}
    values = np.full(len(attributes), np.nan)
    for name in (name for name in wanted if name in columns):
        numbers = _numbers(attributes[columns[name]], unit_m=_FOOT_M if name in _FEET else 1.0)
        values = np.where(np.isnan(values) & (numbers > 0), numbers, values)
    return values


def _numbers(values: pd.Series, unit_m: float) -> Floats:
    """Text may be "12", "12,5", "12 m", "40 ft", "40'" or 11'4"; anything else is not known."""
    if pd.api.types.is_numeric_dtype(values):
        return floats(values)
    parts = (
        values.astype("str")
        .str.lower()
        .str.extract(r"^\s*(\d+(?:[.,]\d+)?)\s*(?:(ft|feet|')\s*(\d+(?:\.\d+)?)?.*|(m|met\w+))?\s*$")
    )
    scale = np.select([parts[1].notna(), parts[3].notna()], [_FOOT_M / unit_m, 1 / unit_m], 1.0)
    inches = floats(parts[2].astype(float).fillna(0))
    return (floats(parts[0].str.replace(",", ".").astype(float)) + inches / 12) * scale
