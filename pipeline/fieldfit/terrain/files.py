"""The `[terrain]` settings, and finding the files that describe a project's surroundings."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pydantic import Field

from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.propagation.profile import K_FACTOR
from fieldfit.terrain import names

TERRAIN_FOLDER, PROFILES_FOLDER = Path("raw", "terrain"), Path("raw", "profiles")
# A storey with its floor, and a house of three: what is usual where a map gives no height.
STOREY_M, DEFAULT_HEIGHT_M = 3.0, 9.0
# Each kind of file, and its role in the report's words.
ROLES = {
    "elevation": "ground elevation",
    "surface": "surface model, for obstacle heights",
    "buildings": "building heights",
    "footprints": "building footprints",
    "clutter": "clutter classes",
}
RASTER_LIBRARIES, VECTOR_LIBRARIES = ("rasterio", "numba"), ("pyogrio", "shapely")
_LITTER = ("thumbs.db", "desktop.ini")


class TerrainSettings(Section):
    """The `[terrain]` table. Each setting that names files is a file, a folder of tiles, or a list of them."""

    enabled: bool = Field(True, description="False does without terrain.")
    elevation: str | tuple[str, ...] = Field(
        (), description="Rasters of the ground above sea level, in metres."
    )
    surface: str | tuple[str, ...] = Field(
        (), description="Rasters of roofs and treetops above sea level, in metres."
    )
    buildings: str | tuple[str, ...] = Field((), description="Rasters of height above the ground, in metres.")
    footprints: str | tuple[str, ...] = Field((), description="Vector files of buildings' outlines.")
    clutter: str | tuple[str, ...] = Field((), description="Rasters of class numbers.")
    k_factor: float = Field(
        K_FACTOR, ge=0.1, le=1e6, description="The Earth's effective radius over its true one."
    )
    step_m: float | None = Field(
        None,
        ge=1,
        le=1000,
        description="The distance between a profile's samples. By default the finest pixel, within 5 to 30 m.",
    )
    default_height_m: float = Field(
        DEFAULT_HEIGHT_M,
        gt=0,
        le=1000,
        description="The height of a footprint that states neither height nor storeys.",
    )
    storey_m: float = Field(STOREY_M, ge=1, le=10, description="The height of a storey.")
    sea_level_m: float | None = Field(
        None, ge=-500, le=9000, description="Lower ground is sea floor, and is raised to this."
    )


@dataclass(frozen=True)
class TerrainFiles:
    """The files to use, and how. `TerrainSettings` describes the attributes that are not listed here.

    Attributes
    ----------
    elevation : rasters of the ground above sea level, m; without any, the ground is flat
    profiles : tables of the ground along routes
    unnamed : those elevation rasters whose names do not say what they hold, so that their content must
    """

    elevation: tuple[Path, ...]
    buildings: tuple[Path, ...] = ()
    clutter: tuple[Path, ...] = ()
    k_factor: float = K_FACTOR
    step_m: float | None = None
    surface: tuple[Path, ...] = ()
    footprints: tuple[Path, ...] = ()
    default_height_m: float = DEFAULT_HEIGHT_M
    storey_m: float = STOREY_M
    sea_level_m: float | None = None
    profiles: tuple[Path, ...] = ()
    unnamed: tuple[Path, ...] = ()

    @property
    def has_maps(self) -> bool:
        """Whether there is anything for `Terrain` to follow paths over."""
        return bool(self.elevation or self.footprints or self.buildings)

    def roles(self) -> dict[Path, str]:
        """Each raster and vector file and each of their side-cars, with its role in words."""
        roles = {file: role for kind, role in ROLES.items() for file in getattr(self, kind)}
        siblings = cache(lambda folder: sorted(folder.iterdir()) if folder.is_dir() else [])
        return roles | {
            part: f"read with {file.name}"
            for file in roles
            for part in names.side_cars(file, siblings(file.parent))
        }


def find_terrain(
    folder: str | os.PathLike[str], settings: TerrainSettings | None = None
) -> TerrainFiles | None:
    """The terrain of a project.

    Parameters
    ----------
    folder : the project folder, which the settings' paths start from
    settings : the `[terrain]` table; a kind of file that it does not name is looked for in `raw/terrain/`

    Returns
    -------
    TerrainFiles : the files by kind; None if there are none or terrain is switched off
    """
    project, settings = Path(folder), settings or TerrainSettings()
    if not settings.enabled:
        return None
    named = {kind: _named(project, kind, getattr(settings, kind)) for kind in ROLES}
    taken = {file.resolve() for files in named.values() for file in files}
    home = project / TERRAIN_FOLDER
    found = _by_kind(home, [file for file in _files(home) if file.resolve() not in taken])
    files = replace(
        found,
        **{kind: files for kind, files in named.items() if files},  # type: ignore[arg-type]
        **settings.model_dump(exclude={"enabled", *ROLES}),
        profiles=tuple(_files(project / PROFILES_FOLDER)),
    )
    return _complete(files, home) if files.roles() or files.profiles else None


def surroundings_files(folder: Path, terrain: TerrainFiles | None) -> list[Path]:
    """All that a project's terrain depends on or must account for, used or not. None of it holds readings."""
    lying = [*_files(folder / TERRAIN_FOLDER), *_files(folder / PROFILES_FOLDER)]
    return list(dict.fromkeys([*(terrain.roles() if terrain else ()), *lying]))


def missing_libraries() -> tuple[str, ...]:
    """Those of the terrain extra that are not installed."""
    return tuple(name for name in (*RASTER_LIBRARIES, *VECTOR_LIBRARIES) if not find_spec(name))


def why_unused(file: Path, folder: Path) -> str:
    """Why a file in a project's `raw/terrain/` is not among its terrain."""
    if names.is_raster(file) and (what := names.not_heights(file, folder / TERRAIN_FOLDER)):
        return f"its name says that it is {what}"
    if names.is_raster(file) or names.is_vector(file):
        return "the settings name other files of its kind"
    return "it is not a GeoTIFF, an SRTM tile or a file of footprints"


def terrain_in(
    place: str | os.PathLike[str], k_factor: float = K_FACTOR, step_m: float | None = None
) -> TerrainFiles:
    """The terrain in one file of elevation or footprints, or in a folder of files that are told apart by name.

    Parameters
    ----------
    place : the file or folder
    k_factor : the Earth's effective radius over its true one
    step_m : the distance between a profile's samples, m; if None, the rasters' pixel, within 5–30 m

    Returns
    -------
    TerrainFiles : the files by kind, for `Terrain`
    """
    path = Path(place)
    if path.is_file():
        files = TerrainFiles((), footprints=(path,)) if names.is_vector(path) else TerrainFiles((path,))
    elif path.is_dir():
        files = _by_kind(path, _files(path))
    else:
        raise InputError("no such file or folder", path)
    if not files.has_maps:
        raise InputError("no elevation raster (GeoTIFF or .hgt) or building footprints were found", path)
    return replace(files, k_factor=k_factor, step_m=step_m)


def _complete(files: TerrainFiles, folder: Path) -> TerrainFiles:
    if files.surface and not files.elevation:
        return replace(files, elevation=files.surface, surface=())
    if files.clutter and not files.has_maps:
        raise InputError("no elevation raster (GeoTIFF or .hgt) was found, and clutter needs one", folder)
    return files


def _named(project: Path, kind: str, setting: str | tuple[str, ...]) -> tuple[Path, ...]:
    files: list[Path] = []
    for name in (setting,) if isinstance(setting, str) else setting:
        path = project / name
        if path.is_file():
            found = [path]
        elif kind == "footprints":
            found = list(filter(names.is_vector, _files(path)))
        else:
            found = [
                file for file in _files(path) if names.is_raster(file) and not names.not_heights(file, path)
            ]
        if not found:
            what = "a vector file, or a folder of them"
            if kind != "footprints":
                what = "a raster, or a folder with GeoTIFF or .hgt files"
            raise InputError(f"terrain.{kind} must be {what}", path)
        if kind == "buildings" and any(map(names.is_vector, found)):
            raise InputError("terrain.buildings is for rasters; name this under terrain.footprints", path)
        files += found
    return tuple(files)


def _files(folder: Path) -> list[Path]:
    return sorted(
        file
        for file in (folder.rglob("*") if folder.is_dir() else ())
        if not file.name.startswith((".", "~$")) and file.name.lower() not in _LITTER and file.is_file()
    )


def _by_kind(folder: Path, files: list[Path]) -> TerrainFiles:
    rasters = (file for file in files if names.is_raster(file) and not names.not_heights(file, folder))
    kinds = {file: names.kind_of(file, folder) for file in rasters}

    def of(*wanted: str | None, but: Iterable[Path] = ()) -> tuple[Path, ...]:
        return tuple(file for file, kind in kinds.items() if kind in wanted and file not in but)

    surface = names.surface_models(of("elevation", None), folder)
    return TerrainFiles(
        elevation=of("elevation", None, but=surface),
        buildings=of("buildings"),
        clutter=of("clutter"),
        surface=tuple(surface),
        footprints=tuple(file for file in files if names.is_vector(file) and not names.is_raster(file)),
        unnamed=of(None),
    )
