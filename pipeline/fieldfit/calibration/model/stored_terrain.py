"""The part of model.json that names the terrain."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import PositiveFloat, field_validator

from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.points.paths import Network
from fieldfit.points.surroundings import TYPICAL_COLUMNS
from fieldfit.terrain import Terrain, TerrainFiles, terrain_in
from fieldfit.terrain.files import DEFAULT_HEIGHT_M, ROLES, STOREY_M

_FILES = (*ROLES, "unnamed")
_OPTIONS = ("k_factor", "step_m", "default_height_m", "storey_m", "sea_level_m")
File = str | os.PathLike[str]


class StoredTerrain(Section):
    """It names no file where the model was tuned on the profiles of routes. Version 1 lacks the optional fields."""

    elevation: list[str]
    buildings: list[str]
    clutter: list[str]
    k_factor: PositiveFloat
    step_m: PositiveFloat | None
    typical_diffraction: dict[str, tuple[float, float]]
    surface: tuple[str, ...] = ()
    footprints: tuple[str, ...] = ()
    unnamed: tuple[str, ...] = ()
    default_height_m: PositiveFloat = DEFAULT_HEIGHT_M
    storey_m: PositiveFloat = STOREY_M
    sea_level_m: float | None = None

    @field_validator("typical_diffraction")
    @classmethod
    def _known_columns(cls, lines: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        for name in sorted(set(lines) - set(TYPICAL_COLUMNS)):
            raise ValueError(f"unknown figure '{name}'")
        return lines


def terrain_document(terrain: TerrainFiles, network: Network, folder: Path) -> dict[str, Any]:
    def relative(file: Path) -> str:
        # On Windows there is no relative path to another drive.
        same_drive = file.absolute().drive == folder.absolute().drive
        return Path(os.path.relpath(file, folder) if same_drive else file).as_posix()

    files = {kind: [relative(file) for file in getattr(terrain, kind)] for kind in _FILES}
    options = {name: getattr(terrain, name) for name in _OPTIONS}
    return files | options | {"typical_diffraction": dict(network.typical_diffraction)}


def terrain_opener(
    stored: StoredTerrain | None, path: Path, given: File | bool | None
) -> Callable[[], Terrain | None]:
    """The files are opened at the first prediction, because planning does without them."""

    def open_terrain() -> Terrain | None:
        if stored is None or given is False:
            return None
        options = {name: getattr(stored, name) for name in _OPTIONS}
        if given is not None and given is not True:
            return Terrain(replace(_as_tuned(terrain_in(given), stored, given), **options))
        named: dict[str, Any] = {
            kind: tuple(path.parent / name for name in getattr(stored, kind)) for kind in _FILES
        }
        for file in (file for files in named.values() for file in files if not file.is_file()):
            remedy = "say where it is with --terrain, or do without it with --no-terrain"
            raise InputError(f"the model was tuned with terrain, and {file} is not there; {remedy}", path)
        files = replace(TerrainFiles(()), **named, **options)
        # The run's report has given every doubt about these files.
        return Terrain(files, warn=False) if files.has_maps else None

    return open_terrain


def _as_tuned(found: TerrainFiles, stored: StoredTerrain, place: File) -> TerrainFiles:
    """Without buildings that the model was not tuned on: its coefficients would count them wrongly."""
    if not (stored.footprints or stored.surface or stored.buildings):
        found = replace(found, footprints=(), surface=())
    elif "obstruction_m" not in stored.typical_diffraction:
        found = replace(found, footprints=())
    if stored.elevation and not found.elevation:
        raise InputError(
            "the model was tuned with elevation, and no GeoTIFF or .hgt of it was found", Path(place)
        )
    return found
