"""The points as paths, over the project's terrain where there is enough of it."""

import pandas as pd

from fieldfit.network.paths import Network
from fieldfit.project.folder import Project
from fieldfit.stages.records import (
    TerrainUse,
)
from fieldfit.terrain import Terrain
from fieldfit.terrain.paths import INSTALL_HINT

_LEAST_TERRAIN_SHARE = 0.5


def trace_paths(
    project: Project, network: Network, points: pd.DataFrame
) -> tuple[Network, pd.DataFrame, TerrainUse]:
    """The points as paths, over terrain if there is enough of it, and what there is to say about the terrain."""
    if project.terrain is None:
        why = (
            "there is no elevation file in raw/terrain/"
            if project.settings.terrain.enabled
            else "it is switched off"
        )
        return network, network.paths(points), TerrainUse(note=why)
    if not project.can_read_terrain:
        return network, network.paths(points), TerrainUse(note=INSTALL_HINT, warn=True)
    project.workers.progress("Tracing terrain profiles", 0, 1)
    paths = network.paths(points, Terrain(project.terrain))
    project.workers.progress("Tracing terrain profiles", 1, 1)
    missing, voids = int(paths["terrain_missing"].sum()), int((paths["void_share"] > 0).sum())
    if missing > (1 - _LEAST_TERRAIN_SHARE) * len(paths):
        why = f"{missing:,} of {len(paths):,} paths lack a position, or cross voids or missing tiles"
        return network, network.paths(points), TerrainUse(note=why, warn=True)
    network = network.learning_diffraction(paths)
    note = (
        f"The terrain covers {len(paths) - missing:,} of {len(paths):,} paths"
        + (f", {voids:,} of them across small voids" if voids else "")
        + (
            ". The others cross voids or missing tiles and take the campaign's typical diffraction."
            if missing
            else "."
        )
    )
    return network, network.with_typical_diffraction(paths), TerrainUse(True, note, warn=missing > 0)
