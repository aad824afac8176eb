"""The points as paths, over the project's terrain where there is enough of it."""

from dataclasses import replace

import pandas as pd

from fieldfit.calibration.surroundings_gain import surroundings_gains
from fieldfit.calibration.validation import Campaign
from fieldfit.network.paths import Network
from fieldfit.project.folder import Project
from fieldfit.stages.records import TerrainUse
from fieldfit.terrain import Terrain
from fieldfit.terrain.files import RASTER_LIBRARIES, missing_libraries
from fieldfit.terrain.paths import INSTALL_HINT

_LEAST_TERRAIN_SHARE = 0.5


def trace_paths(
    project: Project, network: Network, points: pd.DataFrame
) -> tuple[Network, pd.DataFrame, TerrainUse]:
    """The points as paths, over terrain if there is enough of it, and what there is to say about the terrain."""
    if project.terrain is None or not project.terrain.elevation:
        why = (
            "there is no elevation file in raw/terrain/"
            if project.settings.terrain.enabled
            else "it is switched off"
        )
        return network, network.paths(points), TerrainUse(note=why)
    if set(missing_libraries()) & set(RASTER_LIBRARIES):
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


def with_gains(use: TerrainUse, network: Network, campaign: Campaign) -> TerrainUse:
    """The same record, with what the surroundings gained on held-out points."""
    return replace(use, gains=surroundings_gains(network, campaign)) if use.used else use
