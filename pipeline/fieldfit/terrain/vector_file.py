"""The layers of a file of footprints, unpacked, and with OpenStreetMap's tags as attributes."""

import bz2
import gzip
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.ogr import SHAPEFILE_PARTS, VectorLayer, read_layers
from fieldfit.terrain import names

_OSM_TAGS = ("height", "building:height", "building:levels", "building:part", "location")


def layers_of(file: Path) -> list[VectorLayer]:
    """The layers of a vector file, or of the Shapefiles in a zip. Attributes' names are in lower case."""
    try:
        with _unpacked(file) as parts:
            return [_with_tags(layer) for part in parts for layer in read_layers(part, file)]
    except InputError:
        raise
    except (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error):
        if not file.is_file():
            raise InputError("the terrain file is missing", file) from None
        if file.suffix.lower() == ".json" and b'"Feature' not in file.read_bytes():
            # Downloads often come with a description in JSON.
            return []
        hint = "; a Shapefile needs its .shx beside it" if file.suffix.lower() == ".shp" else ""
        raise InputError(f"this is not a whole, readable vector file{hint}", file) from None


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
            wanted = {name[:-4].lower() + part for name in shapes for part in (".shp", *SHAPEFILE_PARTS)}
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


def _with_tags(layer: VectorLayer) -> VectorLayer:
    """GDAL gives the tags that have no column of their own as one text, `"key"=>"value",...`."""
    own = layer.attributes.rename(columns=str.lower)
    own = own.loc[:, ~own.columns.duplicated()]
    for tag in _OSM_TAGS if "other_tags" in own else ():
        values = own["other_tags"].astype("str").str.extract(rf'(?:^|,)"{tag}"=>"((?:[^"\\]|\\.)*)"')[0]
        if values.notna().any():
            own[tag] = own[tag].astype("str").fillna(values) if tag in own else values
    return layer._replace(attributes=own)
