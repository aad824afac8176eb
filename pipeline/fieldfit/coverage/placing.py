"""Ranking places for a new site by the coverage that each is expected to add.

A site adds a place with the chance that it covers it, times the chance that no present cell does.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import ndtr, ndtri

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.model.uncertainty import SITE_SPREAD_DB
from fieldfit.coverage.changes import with_cells
from fieldfit.coverage.maps import CoverageSettings, Progress, usable_cells
from fieldfit.coverage.servers import Servers
from fieldfit.errors import InputError
from fieldfit.geo import LocalPlane, distance_and_bearing, wrap_deg

# A whole site is stronger or weaker than planned by up to this much, nine times in ten.
_SITE_SHIFTS_DB = floats([0, -1, 1]) * ndtri(0.95) * SITE_SPREAD_DB
# A place that is surer than this to be covered already cannot change the ranking.
_SURE = 0.995
# A site is tried out to where its level is this many σ under the threshold.
_REACH_SIGMAS = 2.5
_DISTANCES_KM = np.geomspace(0.02, 200, 400)
_PATHS_AT_ONCE, _PLACES_AT_ONCE = 200_000, 20_000
_MOST_PATHS = 100_000_000
_SECTORS_DEG = (0.0, 120.0, 240.0)


@dataclass(frozen=True)
class SiteGain:
    """What a site adds, in km² or in the points' weight: `gain` as expected, and `low` to `high` nine times in ten."""

    rank: int
    name: str
    lat: float
    lon: float
    height_m: float
    gain: float
    low: float
    high: float


@dataclass(frozen=True)
class Ranking:
    """`sites` are all the candidates, each on its own. Each of `together` adds most to those before it.

    `demand` has the chance that each place is covered `now`, and `then` with `together`. `cells` are those sites'.
    """

    sites: tuple[SiteGain, ...]
    together: tuple[SiteGain, ...]
    demand: pd.DataFrame
    cells: pd.DataFrame
    notes: tuple[str, ...]


def range_km(model: TunedModel, cell: pd.Series, level_dbm: float, sigmas: float = 0.0) -> float:
    """How far a new cell's level, raised by so many σ, reaches `level_dbm` in its beam."""
    curve = model.planning
    loss_db = curve.loss_db(_DISTANCES_KM, cell["freq_mhz"], cell["height_m"]) - sigmas * curve.sigma_db
    return float(_DISTANCES_KM[loss_db <= cell["reference_dbm"] - level_dbm].max(initial=_DISTANCES_KM[0]))


def rank_sites(
    model: TunedModel,
    cell: pd.Series,
    candidates: pd.DataFrame,
    demand: pd.DataFrame,
    settings: CoverageSettings,
    count: int,
    progress: Progress | None = None,
) -> Ranking:
    """`cell` is what a new site has. `candidates` have name, lat, lon, height_m and azimuth_deg, and `demand` has
    lat, lon and weight. Without an azimuth, a site has three sectors if most measured cells are sectors.
    """
    plane = LocalPlane.around(demand["lat"], demand["lon"])
    now, notes = _covered_now(model, demand, plane, settings)
    sectors = _sectors(model, cell, candidates)
    wanted = demand[now < _SURE].assign(place=np.flatnonzero(now < _SURE))
    tallest = pd.Series({**cell.to_dict(), "height_m": candidates["height_m"].max()})
    reach_m = 1000 * range_km(model, tallest, settings.level_dbm, _REACH_SIGMAS)
    chances, missing = _chances(
        model, sectors, wanted, plane, reach_m, settings.level_dbm, len(demand), progress
    )
    if missing and not settings.fill_missing_terrain:
        if missing > 0.5:
            raise InputError(
                f"{missing:.0%} of the paths lie outside the terrain; give terrain that covers the area and the "
                "candidates, or --no-terrain"
            )
        notes.append(
            f"{max(missing, 0.01):.0%} of the paths lie outside the terrain, and are taken as typical."
        )

    def gains(lacking: Floats) -> Floats:
        return np.array([own @ (floats(demand["weight"]) * lacking) for own in chances]).T

    def site(rank: int, row: int, found: Floats) -> SiteGain:
        return SiteGain(rank, *candidates[["name", "lat", "lon", "height_m"]].iloc[row], *found[row].tolist())

    lacking, chosen, together = 1 - now, list[int](), list[SiteGain]()
    alone = gains(lacking)
    for rank in range(1, min(count, len(candidates)) + 1):
        found = gains(lacking)
        found[chosen] = -1
        chosen.append(int(found[:, 0].argmax()))
        together.append(site(rank, chosen[-1], found))
        lacking = lacking * (1 - chances[0][[chosen[-1]]].toarray()[0])
    ranked = (site(rank, row, alone) for rank, row in enumerate(np.argsort(-alone[:, 0], kind="stable"), 1))
    cells = sectors.set_index("candidate").loc[chosen]
    return Ranking(
        tuple(ranked), tuple(together), demand.assign(now=now, then=1 - lacking), cells, tuple(notes)
    )


def _covered_now(
    model: TunedModel, demand: pd.DataFrame, plane: LocalPlane, settings: CoverageSettings
) -> tuple[Floats, list[str]]:
    cells, notes = usable_cells(model, settings)
    servers = Servers(model, cells, plane, min(settings.cells_per_pixel, len(cells)), True, settings.planning)
    parts = np.array_split(np.arange(len(demand)), len(demand) // _PLACES_AT_ONCE + 1)
    lat, lon = floats(demand["lat"]), floats(demand["lon"])
    level_dbm, sigma_db = np.hstack([servers.at(lat[rows], lon[rows])[0, :2] for rows in parts])
    return ndtr((level_dbm - settings.level_dbm) / np.maximum(sigma_db, 1e-9)), notes


def _sectors(model: TunedModel, cell: pd.Series, candidates: pd.DataFrame) -> pd.DataFrame:
    """The candidates' cells, each with the number of its `candidate`."""
    is_sectored = model.cells["azimuth_deg"][model.cells["measured"]].notna().mean() > 0.5
    azimuths = [
        _SECTORS_DEG if is_sectored and np.isnan(own) else (own,) for own in candidates["azimuth_deg"]
    ]
    table = candidates.assign(
        candidate=np.arange(len(candidates)), azimuth_deg=pd.Series(azimuths, candidates.index)
    ).explode("azimuth_deg")
    letter = np.array(["-A", "-B", "-C"])[table.groupby("candidate").cumcount()]
    table = table.assign(
        cell_id=table["name"] + np.where(table["candidate"].duplicated(keep=False), letter, "")
    )
    table = table.astype({"azimuth_deg": float}).rename(columns={"name": "site_id"}).reset_index(drop=True)
    return table.join(pd.DataFrame([cell.drop("height_m").to_dict()]), how="cross")


def _chances(
    model: TunedModel,
    sectors: pd.DataFrame,
    places: pd.DataFrame,
    plane: LocalPlane,
    reach_m: float,
    level_dbm: float,
    width: int,
    progress: Progress | None,
) -> tuple[list[csr_array], float]:
    """For each of `_SITE_SHIFTS_DB` the chance that each candidate covers each place, as a matrix `width` wide;
    and the share of the paths that the terrain does not cover.
    """
    masts, found, missing = sectors.drop_duplicates("candidate"), [], []
    # A name that the model has already must not change that cell.
    cells = sectors.assign(cell_id="\0" + sectors["cell_id"], site_id=None)
    for candidate, place in _pairs(masts, places, plane, reach_m, progress):
        at = places.iloc[place]
        own = cells[cells["candidate"].between(candidate[0], candidate[-1])]
        paths = at[["lat", "lon"]].assign(cell_id=own["cell_id"].array[_facing(own, candidate, at)])
        predicted = with_cells(model, own, {}).losses(paths, planning=True)
        margin_db, sigma_db = (
            floats(predicted["predicted_level_dbm"]) - level_dbm,
            floats(predicted["sigma_db"]),
        )
        within_db = np.sqrt(np.maximum(sigma_db**2 - SITE_SPREAD_DB**2, sigma_db**2 / 4))
        scaled = (margin_db + _SITE_SHIFTS_DB[:, None]) / np.maximum([sigma_db, within_db, within_db], 1e-9)
        found.append(
            (ndtr(scaled).astype(np.float32), candidate.astype(np.int32), at["place"].to_numpy(np.int32))
        )
        missing.append(predicted["terrain_missing"].to_numpy())
    if not found:
        return [csr_array((len(masts), width))] * len(_SITE_SHIFTS_DB), 0.0
    chance, *where = (np.concatenate(part, axis=-1) for part in zip(*found, strict=True))
    return [csr_array((own, where), (len(masts), width)) for own in chance], float(
        np.concatenate(missing).mean()
    )


def _pairs(
    masts: pd.DataFrame, places: pd.DataFrame, plane: LocalPlane, reach_m: float, progress: Progress | None
) -> Iterator[tuple[Ints, Ints]]:
    """Each candidate with each place in its reach, a few candidates at a time."""
    tree = KDTree(np.column_stack(plane.to_xy(places["lat"], places["lon"])))
    at = np.column_stack(plane.to_xy(masts["lat"], masts["lon"]))
    counts = np.asarray(tree.query_ball_point(at, reach_m, return_length=True))
    if counts.sum() > _MOST_PATHS:
        raise InputError(f"that would take {counts.sum():,} paths; give fewer candidates or points")
    groups = np.split(np.arange(len(at)), np.flatnonzero(np.diff(counts.cumsum() // _PATHS_AT_ONCE)) + 1)
    for done, rows in enumerate(groups, 1):
        if counts[rows].any():
            near = tree.query_ball_point(at[rows], reach_m)
            yield rows.repeat(counts[rows]), np.concatenate(near).astype(np.int64)
        if progress:
            progress("Trying candidates", done, len(groups))


def _facing(cells: pd.DataFrame, candidate: Ints, places: pd.DataFrame) -> Ints:
    """The row of `cells` that points most nearly at each place."""
    first, end = np.searchsorted(cells["candidate"], [candidate, candidate + 1])
    lat, lon = (floats(cells[name])[first] for name in ("lat", "lon"))
    bearing_deg = distance_and_bearing(lat, lon, places["lat"], places["lon"])[1]
    nearest = np.abs(wrap_deg(bearing_deg[:, None] - floats(_SECTORS_DEG))).argmin(axis=1)
    return first + nearest * (end - first > 1)
