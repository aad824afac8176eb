"""The part of model.json that names the terrain."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import PositiveFloat

from fieldfit.config import Section
from fieldfit.errors import InputError
from fieldfit.network.paths import Network
from fieldfit.terrain import Terrain, TerrainFiles, terrain_in

_RASTERS = ("elevation", "buildings", "clutter")
File = str | os.PathLike[str]


class StoredTerrain(Section):
    elevation: list[str]
    buildings: list[str]
    clutter: list[str]
    k_factor: PositiveFloat
    step_m: PositiveFloat | None
    typical_diffraction: dict[str, tuple[float, float]]


def terrain_document(terrain: TerrainFiles, network: Network, folder: Path) -> dict[str, Any]:
    def relative(file: Path) -> str:
        # On Windows there is no relative path to another drive.
        same_drive = file.absolute().drive == folder.absolute().drive
        return Path(os.path.relpath(file, folder) if same_drive else file).as_posix()

    rasters = {kind: [relative(file) for file in getattr(terrain, kind)] for kind in _RASTERS}
    options = {"k_factor": terrain.k_factor, "step_m": terrain.step_m}
    return options | rasters | {"typical_diffraction": dict(network.typical_diffraction)}


def terrain_opener(
    stored: StoredTerrain | None, path: Path, given: File | bool | None
) -> Callable[[], Terrain | None]:
    """Rasters are opened at the first prediction, because planning does without them."""

    def open_terrain() -> Terrain | None:
        if stored is None or given is False:
            return None
        if given is not None and given is not True:
            return Terrain(terrain_in(given, stored.k_factor, stored.step_m))
        rasters = [tuple(path.parent / name for name in getattr(stored, kind)) for kind in _RASTERS]
        for file in (file for files in rasters for file in files if not file.is_file()):
            remedy = "say where it is with --terrain, or do without it with --no-terrain"
            raise InputError(f"the model was tuned with terrain, and {file} is not there; {remedy}", path)
        return Terrain(TerrainFiles(rasters[0], rasters[1], rasters[2], stored.k_factor, stored.step_m))

    return open_terrain
