"""The points as paths, over the project's ground and buildings where there is enough of them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fieldfit.calibration.surroundings_gain import surroundings_gains
from fieldfit.calibration.validation import Campaign
from fieldfit.errors import some_of
from fieldfit.points.paths import Network
from fieldfit.points.route_profiles import route_ground
from fieldfit.project.folder import Project
from fieldfit.stages.terrain_use import TerrainUse
from fieldfit.terrain import Terrain, TerrainFiles, surroundings_files
from fieldfit.terrain.files import RASTER_LIBRARIES, ROLES, missing_libraries, why_unused
from fieldfit.terrain.paths import INSTALL_HINT

# With less, most paths would take the typical values of a few.
_LEAST_SHARE = 0.5
_UNUSED = "unused: "
# Notes and licences come with most downloads, and nobody expects them to be used.
_PAPERWORK = (".txt", ".md", ".pdf", ".xml", ".html", ".qmd", ".qml", ".qix", ".sbn", ".sbx", ".ovr", "")


@dataclass
class _Account:
    """What there is to say about the files, as it comes to light. `why_not` is why no terrain is used."""

    roles: dict[Path, str]
    why_not: str
    warn: bool = False
    warnings: list[str] = field(default_factory=list)
    heights: dict[str, int] = field(default_factory=dict)

    def leave_out(self, files: TerrainFiles, why: str) -> None:
        self.roles |= {
            file: _UNUSED + why for file in files.roles() if not self.roles[file].startswith(_UNUSED)
        }
        self.why_not, self.warn = why, True


def trace_paths(
    project: Project, network: Network, points: pd.DataFrame
) -> tuple[Network, pd.DataFrame, TerrainUse]:
    """The points as paths, over terrain if there is enough of it, and what there is to say about the terrain."""
    files, enabled = project.terrain or TerrainFiles(()), project.settings.terrain.enabled
    roles = {
        file: _UNUSED + (why_unused(file, project.folder) if enabled else "terrain is switched off")
        for file in surroundings_files(project.folder, project.terrain)
    }
    why_not = "there is no elevation file in raw/terrain/" if enabled else "it is switched off"
    account = _Account(roles | files.roles(), why_not)
    paths = None
    if files.has_maps:
        project.workers.progress("Tracing terrain profiles", 0, 1)
        paths = _over_maps(network, points, files, account)
        project.workers.progress("Tracing terrain profiles", 1, 1)
    if paths is None:
        paths = network.paths(points)
    if files.profiles:
        paths = _over_profiles(network, paths, files, account)
    if "terrain_missing" not in paths:
        return network, paths, _record(project, account, used=False, note=account.why_not)
    network = network.learning_diffraction(paths, with_streets=bool(account.heights))
    note = _note(paths, account)
    paths = network.with_typical_diffraction(paths)
    account.warn = bool(paths["terrain_missing"].any())
    return network, paths, _record(project, account, used=True, note=note)


def files_in_use(project: Project, use: TerrainUse) -> TerrainFiles | None:
    """The terrain for a saved model to name: the project's, less every file that was left out."""
    if not use.used or project.terrain is None:
        return None
    files = project.terrain
    left_out = {file for file in files.roles() if use.files[_name(file, project.folder)].startswith(_UNUSED)}
    kept: dict[str, Any] = {
        kind: tuple(file for file in getattr(files, kind) if file not in left_out)
        for kind in (*ROLES, "unnamed")
    }
    return replace(files, **kept)


def with_gains(use: TerrainUse, network: Network, campaign: Campaign) -> TerrainUse:
    """The same record, with what the surroundings gained on held-out points."""
    return replace(use, gains=surroundings_gains(network, campaign)) if use.used else use


def _over_maps(
    network: Network, points: pd.DataFrame, files: TerrainFiles, account: _Account
) -> pd.DataFrame | None:
    """None if the maps are of no use. The ground alone is tried where the buildings are of none."""
    lacking = missing_libraries()
    if set(lacking) & set(RASTER_LIBRARIES):
        account.leave_out(files, INSTALL_HINT)
        return None
    if lacking and files.footprints:
        account.leave_out(TerrainFiles((), footprints=files.footprints), INSTALL_HINT)
        files = replace(files, footprints=())
    if not files.has_maps:
        return None
    terrain = Terrain(files, warn=False)
    account.roles |= {file: _UNUSED + why for file, why in terrain.layers.unused.items()}
    if not terrain.files.has_maps:
        account.leave_out(files, "no file in raw/terrain/ holds elevation or buildings")
        return None
    paths = network.paths(points, terrain)
    account.warnings += [doubt for doubt in terrain.layers.warnings if doubt not in account.warnings]
    missing, count = int(paths["terrain_missing"].sum()), len(paths)
    if missing > (1 - _LEAST_SHARE) * count:
        account.leave_out(
            files, f"{missing:,} of {count:,} paths lack a position, or cross voids or missing tiles"
        )
        # Footprints work without elevation, so a wrong tile need not cost them too.
        flat = replace(terrain.files, elevation=(), surface=(), clutter=())
        if not (terrain.files.elevation and flat.has_maps):
            return None
        account.roles |= flat.roles()
        return _over_maps(network, points, flat, account)
    if (
        "obstruction_m" in paths
        and (unknown := int(paths["obstruction_m"].isna().sum())) > (1 - _LEAST_SHARE) * count
    ):
        built = TerrainFiles((), files.buildings, surface=files.surface, footprints=files.footprints)
        account.leave_out(built, f"{unknown:,} of {count:,} paths lie outside the extent of the buildings")
        bare = replace(terrain.files, buildings=(), surface=(), footprints=())
        return _over_maps(network, points, bare, account)
    account.heights = terrain.layers.heights
    return paths


def _over_profiles(
    network: Network, paths: pd.DataFrame, files: TerrainFiles, account: _Account
) -> pd.DataFrame:
    ground = route_ground(paths, files)
    account.roles |= ground.roles
    account.warnings += ground.warnings
    if not ground.covered.any():
        account.why_not = (
            account.why_not if files.has_maps else "no profile in raw/profiles/ covers a reading"
        )
        return paths
    columns = {str(name): own.fillna(paths.get(name, own)) for name, own in ground.columns.items()}
    missing = ~ground.covered & paths.get("terrain_missing", True)
    # The slope of the ground tilts each path through the antenna's vertical pattern.
    return network.paths(paths.assign(terrain_missing=missing, **columns))


def _note(paths: pd.DataFrame, account: _Account) -> str:
    missing = int(paths["terrain_missing"].sum())
    voids = int((paths["void_share"] > 0).sum()) if "void_share" in paths else 0
    note = f"The terrain covers {len(paths) - missing:,} of {len(paths):,} paths"
    note += f", {voids:,} of them across small voids." if voids else "."
    if missing:
        cause = "cross voids or missing tiles" if "void_share" in paths else "have no profile"
        note += f" The others {cause} and take the campaign's typical diffraction."
    if "obstruction_m" in paths and (unknown := int(paths["obstruction_m"].isna().sum()) - missing) > 0:
        note += (
            f" {unknown:,} leave the extent of the buildings, and take the campaign's typical obstruction."
        )
    if account.heights:
        stated, storeys, default = account.heights.values()
        note += (
            f" Of {stated + storeys + default:,} building footprints, {stated:,} state a height, {storeys:,} "
            f"give storeys, and {default:,} take terrain.default_height_m."
        )
    return note


def _record(project: Project, account: _Account, used: bool, note: str) -> TerrainUse:
    names = {file: _name(file, project.folder) for file in account.roles}
    unused: dict[str, list[str]] = {}
    for file, role in account.roles.items():
        said = role == _UNUSED + note or not project.settings.terrain.enabled
        if role.startswith(_UNUSED) and not said and file.suffix.lower() not in _PAPERWORK:
            unused.setdefault(role.removeprefix(_UNUSED), []).append(names[file])
    doubts = [*account.warnings, *(f"Not used: {some_of(own, 3)}: {why}." for why, own in unused.items())]
    files = {names[file]: role for file, role in account.roles.items()}
    return TerrainUse(used, note, account.warn, tuple(doubts), files, account.heights)


def _name(file: Path, folder: Path) -> str:
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix().removeprefix("raw/")
