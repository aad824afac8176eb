"""Opening a vector file so that OGR reads that file and no other.

OGR picks a driver by content, and some formats, such as VRT, point to other files or to the network. So the
content must be what the name says before OGR sees it.
"""

import bz2
import gzip
import json
import re
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from fieldfit.errors import InputError
from fieldfit.terrain import names

# More than any driver looks at to recognise its format.
_HEAD_BYTES = 65_536
_OSM_ELEMENTS = set(b"osm note meta remark bound bounds center node way relation nd member tag".split())
_SIGNATURES = {
    ".shp": rb"\0\0\x27\x0a",
    ".gpkg": rb"SQLite format 3\0.{52}GP",
    ".fgb": rb"fgb.fgb",
    ".pbf": rb"\0\0..\x0a\x09OSMHeader",
    ".osm": rb"(\xef\xbb\xbf)?\s*(<\?xml[^<>]*>\s*)?(<!--[^<>]*-->\s*)*<osm\s",
}
_OSM_TAGS = ("height", "building:levels", "location")


class VectorLayer(NamedTuple):
    """`geometry` is well-known binary, and the attributes' names are in lower case."""

    name: str
    crs: str | None
    geometry: Any
    attributes: pd.DataFrame


def layers_of(file: Path) -> Iterator[VectorLayer]:
    """The layers that may hold polygons, of a vector file or of the Shapefiles in a zip."""
    try:
        with _unpacked(file) as parts, warnings.catch_warnings():
            # OGR warns of each open ring and repeated id, and mends them.
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.simplefilter("ignore", UserWarning)
            found = [layer for part in parts for layer in _read(part, file)]
    except InputError:
        raise
    except (DataSourceError, DataLayerError, OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
        if not file.is_file():
            raise InputError("the terrain file is missing", file) from None
        if file.suffix.lower() == ".json":
            # Downloads often come with a description in JSON.
            return
        hint = "; a Shapefile needs its .shx beside it" if file.suffix.lower() == ".shp" else ""
        raise InputError(f"this is not a whole, readable vector file{hint}", file) from None
    yield from found


@contextmanager
def _unpacked(file: Path) -> Iterator[list[Path]]:
    ending = file.suffix.lower()
    if ending not in (".zip", ".gz", ".bz2"):
        yield [file.absolute()]
        return
    with tempfile.TemporaryDirectory() as scratch:
        if ending == ".zip":
            shapes = names.members(file, ".shp")
            shapes = [name for name in shapes if names.BUILDINGS.search(name.lower())] or shapes
            wanted = {
                name[:-4].lower() + part for name in shapes for part in (".shp", *names.SHAPEFILE_PARTS)
            }
            with zipfile.ZipFile(file) as archive:
                written = [
                    archive.extract(name, scratch) for name in archive.namelist() if name.lower() in wanted
                ]
            yield [Path(name) for name in written if name.lower().endswith(".shp")]
        else:
            opener = gzip.open if ending == ".gz" else bz2.open
            with opener(file, "rb") as packed, Path(scratch, file.stem).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
            yield [Path(scratch, file.stem)]


def _read(part: Path, file: Path) -> Iterator[VectorLayer]:
    ending = part.suffix.lower()
    if ending not in _SIGNATURES:
        text = part.read_bytes()
        if re.search(rb'"coordinates"\s*:', text):
            _refuse_linked_crs(text, file)
            driver = "GeoJSONSeq" if ending in (".geojsonl", ".geojsons") else "GeoJSON"
            yield _layer(f"{driver}:{part}", None, part.stem)
        elif ending != ".json" and not re.search(rb'"features"\s*:', text):
            raise InputError("this is not GeoJSON, though its name says so", file)
        return
    with part.open("rb") as opened:
        head = opened.read(_HEAD_BYTES)
    foreign = ending == ".osm" and not set(re.findall(rb"<(\w+)[\s>/]", head)) <= _OSM_ELEMENTS
    if foreign or not re.match(_SIGNATURES[ending], head, re.DOTALL):
        raise InputError(f"this is not what a {ending} file holds, so it was not opened", file)
    if ending in (".osm", ".pbf"):
        yield _osm_buildings(part)
    elif ending == ".gpkg":
        # Otherwise SQLite may leave a journal beside the file.
        for name in _feature_tables(part):
            yield _layer(str(part), name, name, IMMUTABLE="YES")
    else:
        yield _layer(str(part), None, part.stem)


def _feature_tables(package: Path) -> list[str]:
    """A GeoPackage's layers. pyogrio could list them too, but only by opening the file for writing a journal."""
    import sqlite3
    from contextlib import closing

    query = (
        "SELECT table_name FROM gpkg_geometry_columns WHERE geometry_type_name NOT LIKE '%POINT' ORDER BY 1"
    )
    try:
        with closing(sqlite3.connect(f"{package.as_uri()}?immutable=1", uri=True)) as database:
            return [name for (name,) in database.execute(query)]
    except sqlite3.Error as error:
        raise ValueError(error) from None


def _layer(source: str, layer: str | None, name: str, **options: Any) -> VectorLayer:
    meta, _, geometry, values = pyogrio.raw.read(source, layer=layer, force_2d=True, **options)
    columns = {str(field).lower(): column for field, column in zip(meta["fields"], values, strict=True)}
    return VectorLayer(name, meta["crs"], geometry, pd.DataFrame(columns, index=range(len(geometry))))


def _osm_buildings(part: Path) -> VectorLayer:
    """OGR gives the tags that have no column of their own as one text, `"key"=>"value",...`."""
    # Custom indexing needs the ids in rising order, which an editor's or Overpass's export may not have.
    options = {"where": "building IS NOT NULL", "USE_CUSTOM_INDEXING": "NO"}
    layer = _layer(str(part), "multipolygons", "buildings", **options)
    others = layer.attributes["other_tags"].astype("str")
    tags = {tag: others.str.extract(f'(?:^|,)"{tag}"=>"([^"]*)"')[0] for tag in _OSM_TAGS}
    return layer._replace(attributes=layer.attributes[["building"]].assign(**tags))


def _refuse_linked_crs(text: bytes, file: Path) -> None:
    """The first GeoJSON standard let `crs` be a link, which OGR would follow."""
    plain = re.sub(rb"\\u00([46][1-9a-fA-F]|[57][0-9aA])", lambda m: bytes([int(m[1], 16)]), text)
    for found in re.finditer(rb'"crs(?:\\u0000[^"]*)?"\s*:\s*(?=\{)', plain, re.IGNORECASE):
        rest = plain[found.end() : found.end() + _HEAD_BYTES].decode(errors="replace")
        stated = rest[: json.JSONDecoder().raw_decode(rest)[1]]
        if re.search(r'"(link|url|href)', stated, re.IGNORECASE):
            cause = "its coordinate system is a link, which is not followed; save it with an EPSG code"
            raise InputError(cause, file)
