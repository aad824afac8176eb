"""Elevation, buildings and clutter, and the profiles of paths over them.

Only `Terrain` needs the `terrain` extra, and only once it is made.
"""

from fieldfit.lazy import exports
from fieldfit.terrain.files import TerrainFiles, TerrainSettings, find_terrain, surroundings_files, terrain_in
from fieldfit.terrain.paths import Paths, Terrain, TerrainWarning

__all__ = [
    "Paths",
    "Terrain",
    "TerrainFiles",
    "TerrainSettings",
    "TerrainWarning",
    "find_terrain",
    "surroundings_files",
    "terrain_in",
]
# Release 39b7b99 offered it from here.
__getattr__ = exports("fieldfit", {"read_profile": "studies.profile_file"})
