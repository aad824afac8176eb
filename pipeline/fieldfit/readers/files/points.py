"""A layer of points as a table: GeoJSON, KML, GeoPackage, FlatGeobuf or a Shapefile."""

import re
import struct
import tempfile
from pathlib import Path, PurePath

import pandas as pd

from fieldfit.errors import InputError
from fieldfit.ogr import SHAPEFILE_PARTS, VectorLayer, read_layers
from fieldfit.readers.files.source import Source
from fieldfit.readers.tables.headings import meaning

_ENDINGS = (".kml", ".gpkg", ".fgb", ".shp")
_KML_LOOKS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet")
# Well-known binary of a point, as OGR gives it: little-endian, of type 1.
_POINT = b"\x01\x01\0\0\0"


def _ending(source: Source) -> str | None:
    ending = PurePath((source.part or source.file).casefold().removesuffix(".gz")).suffix
    if ending in _ENDINGS:
        return ending
    return (
        ".geojson" if re.match(r'(?s)\x1e?\{.*"type"\s*:\s*"Feature(Collection)?"', source.opening) else None
    )


def as_table(source: Source) -> Source | None:
    """The points under their attributes and `lat` and `lon`; the nth is line n + 1. None for any other file."""
    if source.is_sheet or source.is_layer or (ending := _ending(source)) is None:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        part = Path(scratch, "layer" + ending)
        part.write_bytes(source.text().encode() if ending == ".geojson" else source.data())
        for own in SHAPEFILE_PARTS if ending == ".shp" else ():
            if (data := source.beside(own)) is not None:
                part.with_suffix(own).write_bytes(data)
        try:
            tables = [_points(layer) for layer in read_layers(part, source)]
        except InputError:
            raise
        except ValueError:
            hint = "; a Shapefile needs its .shx and .dbf beside it" * (ending == ".shp")
            raise source.error(f"this is not a whole, readable layer of a map{hint}") from None
    table = pd.concat([pd.DataFrame(), *tables])
    if table.empty:
        return source.as_table("", is_layer=True)
    # Ids with gaps come as floats, and are written as the whole numbers that they are.
    table = table.drop(columns=list(_KML_LOOKS), errors="ignore").dropna(axis=1, how="all").convert_dtypes()
    return source.as_table(table.replace(r"[\r\n]+", " ", regex=True).to_csv(index=False), is_layer=True)


def _points(layer: VectorLayer) -> pd.DataFrame:
    """A feature without a shape is a reading without a position. Lines and areas are no readings."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    rows = [row for row, shape in enumerate(layer.geometry) if shape is None or shape.startswith(_POINT)]
    places = [
        struct.unpack_from("<dd", shape, 5) if (shape := layer.geometry[row]) else (None, None)
        for row in rows
    ]
    x, y = pd.DataFrame(places, columns=[0, 1], dtype=float).to_numpy().T.tolist()
    try:
        lon, lat = Transformer.from_crs(layer.crs or 4326, 4326, always_xy=True).transform(x, y)
    except ProjError as error:
        raise ValueError(error) from None
    own = layer.attributes.iloc[rows]
    again = [
        name for name in own if (known := meaning(str(name))) and known.term.name in ("lat", "lon", "x", "y")
    ]
    return own.drop(columns=again).assign(lat=lat, lon=lon)
