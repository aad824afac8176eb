"""The `[terrain]` settings, and finding the rasters of a project."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field

from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.propagation.profile import K_FACTOR

TERRAIN_FOLDER = Path("raw", "terrain")
_ENDINGS = (".tif", ".tiff", ".hgt", ".hgt.zip", ".hgt.gz")
_NAMES = {
    "elevation": re.compile(r"elev|srtm|altitude|\.hgt|(?<![a-z])(dem|dtm|dsm)(?![a-z])"),
    "buildings": re.compile(r"building|bldg|roof|(?<![a-z])ndsm|clutter.?height"),
    "clutter": re.compile(r"clutter(?!.?height)|land.?use|land.?cover|lulc|worldcover|corine"),
}


class TerrainSettings(Section):
    """The `[terrain]` table. Each raster setting is a file, a folder of tiles, or a list of them.

    Parameters
    ----------
    enabled : False does without terrain
    elevation : rasters of the ground above sea level, m
    buildings : rasters of height above the ground, m
    clutter : rasters of class numbers
    k_factor : the Earth's effective radius over its true one
    step_m : the distance between a profile's samples, m; if None, the rasters' pixel, within 5–30 m
    """

    enabled: bool = True
    elevation: str | tuple[str, ...] = ()
    buildings: str | tuple[str, ...] = ()
    clutter: str | tuple[str, ...] = ()
    k_factor: float = Field(K_FACTOR, ge=0.1, le=1e6)
    step_m: float | None = Field(None, ge=1, le=1000)


@dataclass(frozen=True)
class TerrainFiles:
    """The rasters to use.

    Attributes
    ----------
    elevation : rasters of the ground above sea level, m
    buildings : rasters of height above the ground, m
    clutter : rasters of class numbers
    k_factor : the Earth's effective radius over its true one
    step_m : the distance between a profile's samples, m; if None, the rasters' pixel, within 5–30 m
    """

    elevation: tuple[Path, ...]
    buildings: tuple[Path, ...] = ()
    clutter: tuple[Path, ...] = ()
    k_factor: float = K_FACTOR
    step_m: float | None = None


def find_terrain(
    folder: str | os.PathLike[str], settings: TerrainSettings | None = None
) -> TerrainFiles | None:
    """The terrain of a project.

    Parameters
    ----------
    folder : the project folder, which the settings' paths start from
    settings : the `[terrain]` table; a kind of raster that it does not name is looked for in `raw/terrain/`

    Returns
    -------
    TerrainFiles : the rasters by kind; None if there are none or terrain is switched off
    """
    project, settings = Path(folder), settings or TerrainSettings()
    if not settings.enabled:
        return None
    named = {kind: _named(project, kind, getattr(settings, kind)) for kind in _NAMES}
    taken = {file.resolve() for files in named.values() for file in files}
    home = project / TERRAIN_FOLDER
    found = _by_kind(home, (file for file in _rasters(home) if file.resolve() not in taken))
    chosen = {kind: named[kind] or found[kind] for kind in _NAMES}
    if not any(chosen.values()):
        return None
    return _complete(chosen, home, settings.k_factor, settings.step_m)


def terrain_in(
    place: str | os.PathLike[str], k_factor: float = K_FACTOR, step_m: float | None = None
) -> TerrainFiles:
    """The terrain in one elevation file, or in a folder of rasters that are told apart by name.

    Parameters
    ----------
    place : the file or folder
    k_factor : the Earth's effective radius over its true one
    step_m : the distance between a profile's samples, m; if None, the rasters' pixel, within 5–30 m

    Returns
    -------
    TerrainFiles : the rasters by kind, for `Terrain`
    """
    path = Path(place)
    if path.is_file():
        return TerrainFiles((path,), k_factor=k_factor, step_m=step_m)
    if not path.is_dir():
        raise InputError("no such file or folder", path)
    return _complete(_by_kind(path, _rasters(path)), path, k_factor, step_m)


def _complete(
    files: dict[str, tuple[Path, ...]], folder: Path, k_factor: float, step_m: float | None
) -> TerrainFiles:
    if not files["elevation"]:
        raise InputError(
            "no elevation raster (GeoTIFF or .hgt) was found, and building and clutter rasters need one",
            folder,
        )
    return TerrainFiles(files["elevation"], files["buildings"], files["clutter"], k_factor, step_m)


def _named(project: Path, kind: str, setting: str | tuple[str, ...]) -> tuple[Path, ...]:
    files: list[Path] = []
    for name in (setting,) if isinstance(setting, str) else setting:
        path = project / name
        rasters = [path] if path.is_file() else _rasters(path)
        if not rasters:
            raise InputError(f"terrain.{kind} must be a raster, or a folder with GeoTIFF or .hgt files", path)
        files += rasters
    return tuple(files)


def _rasters(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in (folder.rglob("*") if folder.is_dir() else ())
        if file.name.lower().endswith(_ENDINGS) and not file.name.startswith(".") and file.is_file()
    )


def _by_kind(folder: Path, files: Iterable[Path]) -> dict[str, tuple[Path, ...]]:
    kinds = {file: _kind(file, folder) for file in files}
    return {kind: tuple(file for file in kinds if kinds[file] == kind) for kind in _NAMES}


def _kind(file: Path, folder: Path) -> str:
    """What the file's name says it holds, or else the name of the nearest folder that says."""
    for name in reversed(file.relative_to(folder).parts):
        kinds = [kind for kind, pattern in _NAMES.items() if pattern.search(name.lower())]
        if len(kinds) > 1:
            cause = f"the name could mean {' or '.join(kinds)}; rename it, or list it under [terrain]"
            raise InputError(cause, file)
        if kinds:
            return kinds[0]
    return "elevation"
