"""The points as paths, over the ground and buildings where there is enough of them."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fieldfit.errors import some_of
from fieldfit.points.paths import Network
from fieldfit.points.route_profiles import route_ground
from fieldfit.points.terrain_use import TerrainUse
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


@dataclass(frozen=True)
class TracedPaths:
    """`files` is the terrain for a saved model to name: that given, less every file that was left out."""

    network: Network
    paths: pd.DataFrame
    use: TerrainUse
    files: TerrainFiles | None = None

    def open_terrain(self) -> Terrain | None:
        return Terrain(self.files, warn=False) if self.files and self.files.has_maps else None


def trace_paths(
    network: Network,
    points: pd.DataFrame,
    given: TerrainFiles | None,
    folder: Path | None,
    enabled: bool = True,
) -> TracedPaths:
    """The points as paths, over terrain if there is enough of it. `folder` is the project, if there is one."""
    files = given or TerrainFiles(())
    roles = (
        {
            file: _UNUSED + (why_unused(file, folder) if enabled else "terrain is switched off")
            for file in surroundings_files(folder, given)
        }
        if folder
        else {}
    )
    lack = "there is no elevation file in raw/terrain/" if folder else "no elevation file was given"
    account = _Account(roles | files.roles(), lack if enabled else "it is switched off")
    paths = _over_maps(network, points, files, account) if files.has_maps else None
    if paths is None:
        paths = network.paths(points)
    if files.profiles:
        paths = _over_profiles(network, paths, files, account)
    if "terrain_missing" not in paths:
        return TracedPaths(
            network, paths, _record(folder, enabled, account, used=False, note=account.why_not)
        )
    network = network.learning_diffraction(paths, with_streets=bool(account.heights))
    note = _note(paths, account)
    paths = network.with_typical_diffraction(paths)
    account.warn = bool(paths["terrain_missing"].any())
    kept: dict[str, Any] = {
        kind: tuple(file for file in getattr(files, kind) if not account.roles[file].startswith(_UNUSED))
        for kind in (*ROLES, "unnamed")
    }
    return TracedPaths(
        network, paths, _record(folder, enabled, account, used=True, note=note), replace(files, **kept)
    )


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


def _record(folder: Path | None, enabled: bool, account: _Account, used: bool, note: str) -> TerrainUse:
    names = {file: _name(file, folder or Path()) for file in account.roles}
    unused: dict[str, list[str]] = {}
    for file, role in account.roles.items():
        said = role == _UNUSED + note or not enabled
        if role.startswith(_UNUSED) and not said and file.suffix.lower() not in _PAPERWORK:
            unused.setdefault(role.removeprefix(_UNUSED), []).append(names[file])
    doubts = [*account.warnings, *(f"Not used: {some_of(own, 3)}: {why}." for why, own in unused.items())]
    files = {names[file]: role for file, role in account.roles.items()}
    return TerrainUse(used, note, account.warn, tuple(doubts), files, account.heights)


def _name(file: Path, folder: Path) -> str:
    return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix().removeprefix("raw/")
