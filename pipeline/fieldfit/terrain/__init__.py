"""Elevation, building and clutter rasters, and the profiles of paths over them.

Only `Terrain` needs the `terrain` extra, and only once it is made.
"""

from fieldfit.terrain.files import TerrainFiles, TerrainSettings, find_terrain, terrain_in
from fieldfit.terrain.paths import Paths, Terrain
from fieldfit.terrain.profile_file import read_profile

__all__ = [
    "Paths",
    "Terrain",
    "TerrainFiles",
    "TerrainSettings",
    "find_terrain",
    "read_profile",
    "terrain_in",
]
