"""A cell table estimated from a log, and a given table checked against the same estimate."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit import schemas
from fieldfit.arrays import column
from fieldfit.drives.locate import DrivenGround, HeardCell, MastEstimate, heard_cells, locate_site
from fieldfit.drives.points import SurveyPoints
from fieldfit.drives.settings import SurveySettings
from fieldfit.errors import some_of
from fieldfit.geo import LocalPlane, distance_and_bearing
from fieldfit.notices import Notice, finding

# A site needs so many points, over so much ground, before its levels say more than "it was heard here".
_LEAST_POINTS, _LEAST_EXTENT_M = 8, 100.0
# A cell with fewer points takes its site's position, and adds nothing to it.
_LEAST_CELL_POINTS = 3
# A radius of more than so many reaches is set by the size of the grid, and no longer by the readings.
_WIDEST_REACHES = 10.0
# One eNodeB can feed antennas on several masts. Cells heard this far apart, beyond their spreads, are on two.
_REMOTE_M, _REMOTE_SPREADS = 2000.0, 3.0
# A timing advance that stays the same while the phone moves this far was not being updated.
_STALE_M = 1200.0
# A stated position is reported beyond twice the radius. Within the least miss, reflections alone can explain it.
_FAR_RADII, _LEAST_MISS_M = 2.0, 200.0
# With fewer points than this, a cell's levels are no evidence against a table.
_LEAST_TO_CHECK = 30
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def estimate_cells(survey: SurveyPoints, settings: SurveySettings) -> pd.DataFrame:
    """A row of `schemas.ESTIMATED_CELLS` for each cell. One that is not placed has no position."""
    points, cells = survey.points, survey.cells
    heard = {name: _without_stale_ranges(cell) for name, cell in heard_cells(points).items()}
    driven = DrivenGround(column(points, "lat"), column(points, "lon"))
    # Readings that name no cell can be of one transmitter only in a log that names none at all.
    mixed = ~cells["identified"] & bool(cells["identified"].any())
    rows = {
        name: _unplaced("these readings name no cell, and may be of several") for name in cells.index[mixed]
    }
    single = cells[~mixed]
    sites = [single["site_id"].fillna(""), single.index.where(single["site_id"].isna(), "")]
    for names in single.groupby(sites).groups.values():
        for on_mast in _masts_of(list(names), heard):
            rows |= _mast_rows({name: heard[name] for name in on_mast}, driven)

    table = cells.join(pd.DataFrame.from_dict(rows, orient="index"))
    table["note"] += np.where(cells["identified"] | mixed, "", "taken for one transmitter; ")
    table["note"] += np.where(cells["freq_mhz"].isna(), "height and frequency assumed", "height assumed")
    table = table.assign(height_m=settings.height_m, freq_mhz=cells["freq_mhz"].fillna(settings.freq_mhz))
    # A channel beside an assumed frequency could contradict it.
    table["channel"] = table["channel"].where(cells["freq_mhz"].notna() | cells["technology"].isna())
    table = table.reset_index().reindex(columns=list(schemas.ESTIMATED_CELLS.columns))
    return table.round({"lat": 6, "lon": 6, "position_error_m": 0, "azimuth_deg": 0})


def _unplaced(why: str) -> dict[str, object]:
    return {"note": f"not placed: {why}; "}


def _without_stale_ranges(cell: HeardCell) -> HeardCell:
    timed = np.isfinite(cell.range_m)
    if (
        timed.any()
        and np.ptp(cell.range_m[timed]) < 1
        and _extent_m(cell.lat[timed], cell.lon[timed]) > _STALE_M
    ):
        return replace(cell, range_m=cell.range_m * np.nan)
    return cell


def _extent_m(lat: np.ndarray, lon: np.ndarray) -> float:
    return float(np.hypot(*np.ptp(LocalPlane(lat[0], lon[0]).to_xy(lat, lon), axis=1)))


def _masts_of(names: list[str], heard: Mapping[str, HeardCell]) -> Iterator[list[str]]:
    """A site's cells, in one group for each mast, the best heard first."""
    names = sorted(names, key=lambda name: -len(heard[name].lat))
    plane = LocalPlane(heard[names[0]].lat[0], heard[names[0]].lon[0])
    footprints = {name: heard[name].footprint(plane) for name in names}

    def together(one: str, other: str) -> bool:
        a, b = footprints[one], footprints[other]
        ranges_m = sum(np.nan_to_num(heard[name].range_m).max() for name in (one, other))
        allowed_m = _REMOTE_M + max(_REMOTE_SPREADS * (a.spread_m + b.spread_m), ranges_m)
        return bool(np.hypot(a.x_m - b.x_m, a.y_m - b.y_m) <= allowed_m)

    while names:
        yield (group := [name for name in names if together(names[0], name)])
        names = [name for name in names if name not in group]


def _mast_rows(cells: Mapping[str, HeardCell], driven: DrivenGround) -> dict[str, dict[str, object]]:
    used = {name: cell for name, cell in cells.items() if len(cell.lat) >= _LEAST_CELL_POINTS}
    if sum(len(cell.lat) for cell in used.values()) < _LEAST_POINTS:
        return dict.fromkeys(cells, _unplaced("heard at too few places"))
    lat, lon = (np.concatenate([getattr(cell, axis) for cell in used.values()]) for axis in ("lat", "lon"))
    if _extent_m(lat, lon) < _LEAST_EXTENT_M:
        return dict.fromkeys(cells, _unplaced(f"heard only within {_LEAST_EXTENT_M:g} m"))
    mast = locate_site(list(used.values()), driven)
    if mast.error_m > _WIDEST_REACHES * mast.reach_m:
        return dict.fromkeys(cells, _unplaced("the levels do not show where the mast is"))
    azimuths = dict.fromkeys(cells, np.nan) | dict(zip(used, mast.azimuths_deg, strict=True))
    remarks = {
        "by timing advance; ": mast.by_range,
        "may stand well off the route; ": mast.off_route and not mast.by_range,
    }
    note = "".join(remark for remark, holds in remarks.items() if holds)
    position = {"lat": mast.lat, "lon": mast.lon, "position_error_m": mast.error_m}
    return {
        name: position
        | {"azimuth_deg": azimuth, "note": note + "no clear direction; " * bool(np.isnan(azimuth))}
        for name, azimuth in azimuths.items()
    }


def misplaced_masts(points: pd.DataFrame, cells: pd.DataFrame) -> dict[Notice, tuple[float, float]]:
    """A `mast-position` finding, with where they put it, for each mast that its readings put far from its listed place.

    points: `cell_id`, `lat`, `lon`, `level_dbm` or `path_loss_db`, and `range_m` if there is timing advance.
    cells: the cell table. Cells at one position are judged together, and estimated ones not at all.
    """
    points = points[points["lat"].notna()]
    heard = {
        n: _without_stale_ranges(c) for n, c in heard_cells(points).items() if len(c.lat) >= _LEAST_TO_CHECK
    }
    stated = cells[cells["cell_id"].isin(heard) & np.isnan(column(cells, "position_error_m"))]
    driven, findings = None, {}
    for rows in stated.groupby([stated["lat"].round(4), stated["lon"].round(4)]).indices.values():
        names, lat, lon = (stated[name].to_numpy()[rows].tolist() for name in ("cell_id", "lat", "lon"))
        on_mast = [heard[name] for name in names]
        if _among_its_readings(on_mast, LocalPlane(lat[0], lon[0])):
            continue
        driven = driven or DrivenGround(column(points, "lat"), column(points, "lon"))
        mast = locate_site(on_mast, driven)
        if mast.miss_m(lat[0], lon[0]) > max(_FAR_RADII * mast.error_m, _LEAST_MISS_M):
            findings[_finding(names, lat[0], lon[0], mast)] = mast.lat, mast.lon
    return dict(sorted(findings.items(), key=lambda item: -(item[0].value or 0)))


def _among_its_readings(cells: Sequence[HeardCell], about_mast: LocalPlane) -> bool:
    """The usual case, which needs no search: the strong readings centre on the stated position."""
    footprints = [cell.footprint(about_mast) for cell in cells]
    return bool(np.hypot(*np.mean([(own.x_m, own.y_m) for own in footprints], axis=0)) < _LEAST_MISS_M * 0.75)


def _finding(names: list[str], lat: float, lon: float, mast: MastEstimate) -> Notice:
    miss_m, bearing_deg = map(float, distance_and_bearing(lat, lon, mast.lat, mast.lon))
    message = (
        f"The readings of {some_of(names)} put the mast about {round(miss_m, -1):,.0f} m "
        f"{_COMPASS[round(bearing_deg / 45) % 8]} of where the cell table has it: at {mast.lat:.5f}, "
        f"{mast.lon:.5f}, within {round(mast.error_m, -1):,.0f} m."
    )
    remedy = "Check lat and lon, and whether a repeater or another cell uses the same id."
    return finding("mast-position", names[0], message, remedy, miss_m)
