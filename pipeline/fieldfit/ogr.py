"""Opening a vector file so that OGR reads that file and no other.

OGR picks a driver by content, and some formats, such as VRT, point to other files or to the network. So the
content must be what the name says before OGR sees it.
"""

import json
import math
import re
import struct
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fieldfit.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
# More than any driver looks at to recognise its format.
_HEAD_BYTES = 65_536
_OSM_ELEMENTS = set(b"osm note meta remark bound bounds center node way relation nd member tag".split())
_XML = rb"(\xef\xbb\xbf)?\s*(<\?xml[^<>]*>\s*)?(<!--[^<>]*-->\s*)*"
_SIGNATURES = {
    ".shp": rb"\0\0\x27\x0a",
    ".gpkg": rb"SQLite format 3\0.{52}GP",
    ".fgb": rb"fgb.fgb",
    ".pbf": rb"\0\0..\x0a\x09OSMHeader",
    ".osm": _XML + rb"<osm\s",
    ".kml": _XML + rb"<kml[\s>](?!.*(?i:<ogr|<gdal|vrtdata|wfs_|opengis.net/gml))",
}
# OGR does not know that a closed way with only this tag is an area, and gives it as a line.
_PART = """other_tags LIKE '%"building:part"=>%'"""
_OSM_BUILDINGS = {"multipolygons": f"building IS NOT NULL OR {_PART}", "lines": _PART}
# Well-known binary of a point, as OGR gives it: little-endian, of type 1.
_POINT = b"\x01\x01\0\0\0"
# What stands before it in a layer of multipoints, as which QGIS often saves points.
_GROUP_OF_ONE = b"\x01\x04\0\0\0\x01\0\0\0"
# One feature on each line, as Microsoft ships its buildings, whatever the file's name.
_FEATURE_LINES = re.compile(rb'(\xef\xbb\xbf)?[\s\x1e]*\{[^\n]*"coordinates"[^\n]*\}\s*\n[\s\x1e]*\{')


class VectorLayer(NamedTuple):
    """`geometry` is well-known binary."""

    name: str
    crs: str | None
    geometry: Any
    attributes: "pd.DataFrame"

    def points(self) -> "pd.DataFrame":
        """The attributes of the points, and of features without a shape, indexed by latitude and longitude."""
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        shapes = [shape or _POINT + struct.pack("<dd", math.nan, math.nan) for shape in self.geometry]
        shapes = [shape.removeprefix(_GROUP_OF_ONE) for shape in shapes]
        rows = [row for row, shape in enumerate(shapes) if shape.startswith(_POINT)]
        x, y = ([struct.unpack_from("<d", shapes[row], at)[0] for row in rows] for at in (5, 13))
        try:
            lon, lat = Transformer.from_crs(self.crs or 4326, 4326, always_xy=True).transform(x, y)
        except ProjError as error:
            raise ValueError(error) from None
        return self.attributes.iloc[rows].set_axis([lat, lon])


def read_layers(part: Path, file: PathLike[str]) -> list[VectorLayer]:
    """The layers of an unpacked file, which errors call `file`. A damaged one raises ValueError."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        # OGR warns of each open ring and repeated id, and mends them.
        with warnings.catch_warnings(action="ignore"):
            return list(_layers(part, file))
    except (DataSourceError, DataLayerError) as error:
        raise ValueError(error) from None


def _layers(part: Path, file: PathLike[str]) -> Iterator[VectorLayer]:
    import pyogrio

    ending = part.suffix.lower()
    if ending not in _SIGNATURES:
        yield from _geojson(part, file)
        return
    with part.open("rb") as opened:
        head = opened.read(_HEAD_BYTES)
    foreign = ending == ".osm" and not set(re.findall(rb"<(\w+)[\s>/]", head)) <= _OSM_ELEMENTS
    if foreign or not re.match(_SIGNATURES[ending], head, re.DOTALL):
        raise InputError(f"this is not what a {ending} file holds, so it was not opened", file)
    if ending in (".osm", ".pbf"):
        if ending == ".osm" and b"</osm>" not in _tail(part):
            raise InputError("it is cut short; copy or download it again", file)
        # Custom indexing needs the ids in rising order, which an editor's or Overpass's export may not have.
        for name, where in _OSM_BUILDINGS.items():
            yield _layer(str(part), name, "buildings", USE_CUSTOM_INDEXING="NO", where=where)
    elif ending == ".gpkg":
        # Otherwise SQLite may leave a journal beside the file.
        yield from (_layer(str(part), name, name, IMMUTABLE="YES") for name in _feature_tables(part))
    elif ending == ".kml":
        yield from (_layer(str(part), n, name) for n, (name, _) in enumerate(pyogrio.list_layers(part)))
    else:
        if ending == ".shp":
            _require_whole_shapefile(part, file)
        yield _layer(str(part), None, part.stem)


def _geojson(part: Path, file: PathLike[str]) -> Iterator[VectorLayer]:
    text, ending = part.read_bytes(), part.suffix.lower()
    if not re.search(rb'"coordinates"\s*:', text):
        if ending != ".json" and not re.search(rb'"features"\s*:', text):
            raise InputError(
                "this is not GeoJSON, though its name says so" if text.strip() else "it is empty", file
            )
        return
    _refuse_linked_crs(text, file)
    if not (_FEATURE_LINES.match(text) or ending in (".geojsonl", ".geojsons")):
        yield _layer(f"GeoJSON:{part}", None, part.stem, FLATTEN_NESTED_ATTRIBUTES="YES")
        return
    # OGR passes over a line that it cannot read.
    layer = _layer(f"GeoJSONSeq:{part}", None, part.stem)
    if len(layer.geometry) < len(re.findall(rb"(?m)^(?:\xef\xbb\xbf)?\x1e?\{", text)):
        raise InputError("some of its lines are cut short or damaged; copy or download it again", file)
    yield layer


def _tail(file: Path) -> bytes:
    with file.open("rb") as opened:
        opened.seek(max(file.stat().st_size - _HEAD_BYTES, 0))
        return opened.read()


def _require_whole_shapefile(shapes: Path, file: PathLike[str]) -> None:
    """Each part states its own length. OGR reads what there is of a shorter one, and says nothing."""
    for part in (own for own in shapes.parent.iterdir() if own.stem == shapes.stem):
        if (ending := part.suffix.lower()) in (".shp", ".shx", ".dbf"):
            with part.open("rb") as opened:
                head = opened.read(32).ljust(32, b"\x7f")
            rows, first, each = struct.unpack_from("<IHH", head, 4)
            if part.stat().st_size < (
                first + rows * each if ending == ".dbf" else 2 * int.from_bytes(head[24:28])
            ):
                raise InputError(f"its {ending} part is cut short; copy or download it again", file)


def _feature_tables(package: Path) -> list[str]:
    """A GeoPackage's layers. pyogrio could list them too, but only by opening the file for writing a journal."""
    import sqlite3
    from contextlib import closing

    try:
        with closing(sqlite3.connect(f"{package.as_uri()}?immutable=1", uri=True)) as database:
            return [
                name
                for (name,) in database.execute("SELECT table_name FROM gpkg_geometry_columns ORDER BY 1")
            ]
    except sqlite3.Error as error:
        raise ValueError(error) from None


def _layer(source: str, layer: str | int | None, name: str, **options: Any) -> VectorLayer:
    import pandas as pd
    import pyogrio

    meta, _, geometry, values = pyogrio.raw.read(
        source, layer=layer, force_2d=True, datetime_as_string=True, **options
    )
    columns = dict(zip(map(str, meta["fields"]), values, strict=True))
    geometry = [] if geometry is None else geometry
    return VectorLayer(name, meta["crs"], geometry, pd.DataFrame(columns, index=range(len(geometry))))


def _refuse_linked_crs(text: bytes, file: PathLike[str]) -> None:
    """The first GeoJSON standard let `crs` be a link, which OGR would follow."""
    plain = re.sub(rb"\\u00([46][1-9a-fA-F]|[57][0-9aA])", lambda m: bytes([int(m[1], 16)]), text)
    for found in re.finditer(rb'"crs(?:\\u0000[^"]*)?"\s*:\s*(?=\{)', plain, re.IGNORECASE):
        rest = plain[found.end() : found.end() + _HEAD_BYTES].decode(errors="replace")
        stated = rest[: json.JSONDecoder().raw_decode(rest)[1]]
        if re.search(r'"(link|url|href)', stated, re.IGNORECASE):
            cause = "its coordinate system is a link, which is not followed; save it with an EPSG code"
            raise InputError(cause, file)
