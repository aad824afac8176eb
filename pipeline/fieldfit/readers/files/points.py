"""A layer of points as a table: GeoJSON, KML, GeoPackage, FlatGeobuf or a Shapefile."""

import re
import tempfile
from pathlib import Path, PurePath

import pandas as pd

from fieldfit.errors import InputError
from fieldfit.ogr import SHAPEFILE_PARTS, read_layers
from fieldfit.readers.files.source import Source
from fieldfit.readers.tables.headings import meaning

_ENDINGS = (".kml", ".gpkg", ".fgb", ".shp")
_KML_LOOKS = ("altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon", "snippet")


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
            layers = read_layers(part, source)
            tables = [layer.points() for layer in layers]
        except InputError:
            raise
        except ValueError:
            hint = "; a Shapefile needs its .shx and .dbf beside it" * (ending == ".shp")
            raise source.error(f"this is not a whole, readable layer of a map{hint}") from None
    table = pd.concat([own for own in tables if len(own)] or [pd.DataFrame()])
    if not len(table):
        return source.as_table("", is_layer=True)
    again = [
        name for name in table if (known := meaning(name)) and known.term.name in ("lat", "lon", "x", "y")
    ]
    table = table.drop(columns=[*again, *_KML_LOOKS], errors="ignore").reset_index(names=["lat", "lon"])
    # Ids with gaps come as floats, and are written as the whole numbers that they are.
    table = table.dropna(axis=1, how="all").convert_dtypes()
    others = sum(len(layer.geometry) for layer in layers) - len(table)
    notes = (f"Lines, areas and groups of points, which are not read: {others:,}.",) * bool(others)
    text = table.replace(r"[\r\n]+", " ", regex=True).to_csv(index=False)
    return source.as_table(text, is_layer=True, notes=notes)
