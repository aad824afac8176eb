"""The ground under readings that have only a distance, from raw/profiles/ROUTE.csv."""

import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from fieldfit.arrays import column, floats
from fieldfit.errors import InputError, some_of
from fieldfit.points.surroundings import ground_drop_m
from fieldfit.terrain import TerrainFiles
from fieldfit.terrain.profile_file import read_profile
from fieldfit.terrain.routes import FIGURES, along_route


@dataclass
class RouteGround:
    """`columns` holds the path columns of the points that a profile covers, and NaN for the others."""

    columns: pd.DataFrame
    roles: dict[Path, str]
    warnings: list[str] = field(default_factory=list)

    @property
    def covered(self) -> pd.Series:
        return self.columns["ground_drop_m"].notna()


def route_ground(paths: pd.DataFrame, files: TerrainFiles) -> RouteGround:
    """Match each route to the profile of its name. Readings with no route go by the name of their file."""
    by_name: dict[str, Path] = {}
    for file in files.profiles:
        if by_name.setdefault(_key(file.stem), file) != file:
            raise InputError(
                f"{by_name[_key(file.stem)].name} is a profile of the same route; keep one", file
            )
    unused = "unused: no reading with only a distance is on a route of this name"
    ground = RouteGround(
        pd.DataFrame(np.nan, paths.index, list(FIGURES)), dict.fromkeys(files.profiles, unused)
    )
    unplaced, lacking = paths[paths["bearing_deg"].isna()], []
    routes = [
        route or Path(file).stem
        for route, file in zip(unplaced["route"].fillna(""), unplaced["file"], strict=True)
    ]
    for route, points in unplaced.groupby(np.array(routes, dtype=str)):
        if found := by_name.get(_key(str(route))):
            _follow(ground, str(route), points, found, files.k_factor)
        else:
            lacking.append(route)
    if lacking:
        ground.warnings.append(f"raw/profiles/ has no profile of the route {some_of(lacking)}.")
    ends = (floats(ground.columns.pop(name)) for name in ("tx_ground_m", "rx_ground_m"))
    ground.columns["ground_drop_m"] = ground_drop_m(paths, next(ends), next(ends), files.k_factor)
    return ground


def _follow(ground: RouteGround, route: str, points: pd.DataFrame, file: Path, k_factor: float) -> None:
    if points["site"].nunique() > 1:
        ground.roles[file] = "unused: its route was measured from several sites, and a profile starts at one"
        return
    profile = read_profile(file, from_zero=True)
    link = [column(points, name) for name in ("distance_m", "freq_mhz", "tx_height_m", "rx_height_m")]
    found = pd.DataFrame(
        along_route(profile, link[0] / 1000, link[1], link[2], link[3], k_factor), points.index
    )
    ground.columns.loc[points.index] = found
    ground.roles[file] = f"the ground along the route {route}"
    if beyond := int(found["rx_ground_m"].isna().sum()):
        ground.warnings.append(
            f"{beyond:,} of the {len(points):,} points on the route {route} lie beyond the end of {file.name}, at "
            f"{profile.distance_km[-1]:g} km."
        )


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold().strip()
