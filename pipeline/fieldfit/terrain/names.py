"""What a file among the terrain holds, as far as its name tells."""

import gzip
import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from fieldfit.errors import InputError
from fieldfit.ogr import SHAPEFILE_PARTS

HGT_ENDINGS = (".hgt", ".hgt.zip", ".hgt.gz")
_TIFF_ENDINGS = (".tif", ".tiff")
_VECTOR = re.compile(r"\.((geojson[ls]?|ndjson|jsonl?|osm)(\.gz|\.bz2)?|gpkg|shp|fgb|pbf)$")
# What places a GeoTIFF, or scales or masks its values. Each follows the raster's name or its stem.
_RASTER_PARTS = (".aux.xml", ".msk", ".tfw", ".tifw", ".tiffw", ".wld", ".tab")


def _word(*words: str) -> str:
    return rf"(?<![a-z])({'|'.join(words)})(?![a-z])"


BUILDINGS = re.compile(r"building|bldg|footprint|geb(ä|ae)ude|b[aâ]timent|edifici|(?<![a-z])bina")
_KINDS = {
    "elevation": re.compile(r"elev|srtm|nasadem|altitude|\.hgt|" + _word("dem", "dtm", "dsm", "dgm")),
    "buildings": re.compile(r"building|bldg|roof|(?<![a-z])ndsm|clutter.?height"),
    "clutter": re.compile(r"clutter(?!.?height)|land.?use|land.?cover|lulc|worldcover|corine"),
}
# The short ones are the layers that come with Copernicus DEM, ALOS World 3D, ASTER GDEM and TanDEM-X.
_NOT_HEIGHTS = {
    "a mask": re.compile(r"mask(?!ed)|water.?bod|" + _word("wbm", "edm", "flm", "msk", "swb", "wam", "lsm")),
    "a hillshade": re.compile(r"hill.?shad|shaded|colou?r.?relief|" + _word("hs", "shade")),
    "an error or quality layer": re.compile(
        r"error|uncertain|accuracy|quality|confidence|"
        + _word("hem", "err", "num", "stk", "qa", "std", "stdev", "rmse", "count", "density")
    ),
    "a layer derived from the ground": re.compile(
        _word("slope", "aspect", "roughness", "curvature", "tpi", "tri")
    ),
    "a picture": re.compile(
        r"orthophoto|orthoimage|" + _word("ortho", "rgb", "preview", "browse", "intensity")
    ),
}
_SURFACE = re.compile(r"surface|" + _word("dsm"))
_BARE = re.compile(r"bare|fabdem|" + _word("dtm", "dgm", "dem", "ground", "terrain", "elevation"))
# These are called elevation models, but radar and stereo pictures see the treetops and roofs.
_NOT_BARE = re.compile(r"srtm|nasadem|aster|copernicus|\.hgt")


def members(archive: Path, ending: str) -> list[str]:
    """The names in a zip that have an ending; none if it is no zip."""
    try:
        with zipfile.ZipFile(archive) as opened:
            names = opened.namelist()
    except (OSError, zipfile.BadZipFile):
        return []
    return [name for name in names if name.lower().endswith(ending) and not Path(name).name.startswith(".")]


def is_hgt(file: Path) -> bool:
    """An SRTM tile, bare or packed. NASADEM's zips do not say so in their ending."""
    name = file.name.lower()
    return name.endswith(HGT_ENDINGS) or (name.endswith(".zip") and bool(members(file, ".hgt")))


def is_raster(file: Path) -> bool:
    return file.name.lower().endswith(_TIFF_ENDINGS) or is_hgt(file)


def is_vector(file: Path) -> bool:
    name = file.name.lower()
    if name.endswith((".csv", ".csv.gz")):
        return _opens_with_a_feature(file)
    return bool(_VECTOR.search(name)) or (name.endswith(".zip") and bool(members(file, ".shp")))


def _opens_with_a_feature(file: Path) -> bool:
    """Microsoft's buildings are lines of GeoJSON, in files that are named as CSV."""
    try:
        with gzip.open(file) if file.suffix.lower() == ".gz" else file.open("rb") as opened:
            return bool(re.match(rb'\s*\{.*"(Feature|geometry)"', opened.read(200)))
    except (EOFError, zlib.error):
        return True
    except OSError:
        return False


def side_cars(file: Path, siblings: Sequence[Path]) -> list[Path]:
    """Those of a file's siblings that are read with it."""
    name, stem = file.name.lower(), file.stem.lower()
    if name.endswith(".shp"):
        wanted = {stem + ending for ending in SHAPEFILE_PARTS}
    elif name.endswith(_TIFF_ENDINGS):
        wanted = {start + ending for start in (name, stem) for ending in _RASTER_PARTS}
    else:
        return []
    found = [sibling for sibling in siblings if sibling.name.lower() in wanted and sibling.is_file()]
    return [part for part in found if part.suffix.lower() != ".msk" or is_tiff(part)]


def is_tiff(file: Path) -> bool:
    """By its content. A mask of any other kind could point to other files."""
    with file.open("rb") as opened:
        return opened.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def not_heights(file: Path, folder: Path) -> str | None:
    """What a raster is instead, if its name says that it holds neither heights nor classes."""
    if is_hgt(file):
        return None
    # A folder named for a place could hold any word, so it counts only where the file's own name is mute.
    name = file.name.lower()
    if not any(pattern.search(name) for pattern in _KINDS.values()):
        name = file.relative_to(folder).as_posix().lower()
    return next((what for what, pattern in _NOT_HEIGHTS.items() if pattern.search(name)), None)


def kind_of(file: Path, folder: Path) -> str | None:
    """What a raster's name says it holds, or else the name of the nearest folder that says."""
    if is_hgt(file):
        return "elevation"
    for name in reversed(file.relative_to(folder).parts):
        kinds = [kind for kind, pattern in _KINDS.items() if pattern.search(name.lower())]
        if len(kinds) > 1:
            cause = f"the name could mean {' or '.join(kinds)}; rename it, or list it under [terrain]"
            raise InputError(cause, file)
        if kinds:
            return kinds[0]
    return None


def surface_models(rasters: Sequence[Path], folder: Path) -> list[Path]:
    """The elevation rasters named as surface models, if another is named as the bare ground."""
    names = {file: file.relative_to(folder).as_posix().lower() for file in rasters}
    surfaces = [file for file, name in names.items() if _SURFACE.search(name)]
    others = (name for file, name in names.items() if file not in surfaces)
    return surfaces if any(_BARE.search(name) and not _NOT_BARE.search(name) for name in others) else []
