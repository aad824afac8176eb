"""Elevation, buildings and clutter, and the profiles of paths over them.

Only `Terrain` needs the `terrain` extra, and only once it is made.
"""

from fieldfit.terrain.files import TerrainFiles, TerrainSettings, find_terrain, surroundings_files, terrain_in
from fieldfit.terrain.paths import Paths, Terrain, TerrainWarning
from fieldfit.terrain.profile_file import read_profile

__all__ = [
    "Paths",
    "Terrain",
    "TerrainFiles",
    "TerrainSettings",
    "TerrainWarning",
    "find_terrain",
    "read_profile",
    "surroundings_files",
    "terrain_in",
]
