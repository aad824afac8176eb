"""Giving positions to readings that lack them: from a table of points, or by time from a track."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.errors import InputError
from fieldfit.readers.options import ReadOptions

# Beside a gap or past either end of a track, a fix holds for this long.
_FIX_HOLDS_S = 1.0


def join_points(readings: pd.DataFrame, points: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """The readings with what they lack filled in from `points`.

    A reading finds its point by `point_id`, or else by its file: a point's `source` or `point_id` may be the
    file's name, its stem or a folder that it lies in. What a reading already has is kept.
    """
    if points.empty or readings.empty:
        return readings
    points = points.drop(columns=["line", "file", "part"], errors="ignore").reset_index(drop=True)
    of_file = _rows_of_file(points, file_name)
    row = np.full(len(readings), -1)
    if "point_id" in readings and "point_id" in points:
        row = _rows_by_id(readings, points, of_file, file_name)
    if len(of_file):
        unnamed = readings.point_id.isna().to_numpy() if "point_id" in readings else True
        whole_file = unnamed | ("point_id" not in points or bool(points.point_id[of_file].isna().all()))
        if np.any(whole_file & (row < 0)):
            row = np.where(whole_file & (row < 0), _agreed(points.loc[of_file], file_name, file_name), row)
    if (row < 0).all():
        return readings
    joined = readings.copy(deep=False)
    for name in points.columns.difference(["source"], sort=False):
        given = pd.Series(points[name].array.take(row, allow_fill=True), index=readings.index)
        if given.notna().any():
            joined[name] = _filled(joined[name], given) if name in joined else given
    return joined


def _filled(own: pd.Series, given: pd.Series) -> pd.Series:
    if own.dtype.kind == "f":
        return own.fillna(given)
    return own.astype("str").fillna(given.astype("str")) if own.hasnans else own


def _rows_of_file(points: pd.DataFrame, file_name: str) -> pd.Index:
    path = PurePosixPath(file_name.replace("\\", "/").casefold())
    bare = path.name.removesuffix(".gz")
    stem = PurePosixPath(bare).stem
    tails = ["/".join(path.parts[start:]) for start in range(len(path.parts))]
    names = [
        f"raw/{path}",
        *tails,
        bare,
        f"{path.parent}/{stem}",
        stem,
        str(path.parent),
        *reversed(path.parent.parts),
    ]
    keys = [
        points[c].astype("str").str.casefold().str.replace("\\", "/")
        for c in ("source", "point_id")
        if c in points
    ]
    matches = (points.index[key == name] for key in keys for name in names)
    return next((rows for rows in matches if len(rows)), points.index[:0])


def _rows_by_id(
    readings: pd.DataFrame, points: pd.DataFrame, of_file: pd.Index, file_name: str
) -> np.ndarray:
    codes, names = pd.factorize(readings.point_id)
    wanted = points[points.point_id.isin(list(names))]
    # The same name in two files is two points, where the table says which file each belongs to.
    own = wanted.index.isin(of_file)
    wanted = wanted[own | ~wanted.point_id.isin(wanted.point_id[own].tolist())]
    rows = dict(zip(wanted.point_id, wanted.index, strict=True))
    repeated = wanted[wanted.point_id.duplicated(keep=False)]
    for name, group in repeated.groupby("point_id", observed=True):
        rows[name] = _agreed(group, str(name), file_name)
    return np.array([*(rows.get(name, -1) for name in names), -1])[codes]


def _agreed(points: pd.DataFrame, name: str, file_name: str) -> int:
    if len(points.drop(columns="source", errors="ignore").drop_duplicates()) > 1:
        raise InputError(
            f"the table of points lists '{name}' more than once, with different values", file_name
        )
    return int(points.index[0])


def join_track(
    readings: pd.DataFrame, track: pd.DataFrame, options: ReadOptions | None = None
) -> pd.DataFrame:
    """The readings with missing positions taken from a track, at their time plus `clock_offset_s`.

    A position is interpolated between fixes at most `max_gap_s` apart, and stays NaN in a longer gap.
    """
    if "time" not in readings or track.empty or ("lat" in readings and not readings.lat.hasnans):
        return readings
    options = options or ReadOptions()
    time = readings.time.to_numpy("M8[us]") + np.timedelta64(round(options.clock_offset_s * 1e6), "us")
    fixes = track.time.to_numpy("M8[us]"), track.lat.to_numpy(float), track.lon.to_numpy(float)
    lat, lon = along_track(time, *fixes, options.max_gap_s)
    if "lat" in readings:
        own = readings.lat.notna().to_numpy()
        lat, lon = np.where(own, readings.lat, lat), np.where(own, readings.lon, lon)
    return readings.assign(lat=lat, lon=lon)


def along_track(
    time: np.ndarray, fix_time: np.ndarray, lat: Floats, lon: Floats, max_gap_s: float
) -> tuple[Floats, Floats]:
    """Latitude and longitude at each time, from fixes in any order."""
    usable = np.flatnonzero(~np.isnat(fix_time) & ~np.isnan(lat + lon))
    if not len(usable):
        return np.full(len(time), np.nan), np.full(len(time), np.nan)
    order = usable[np.unique(fix_time[usable], return_index=True)[1]]
    at_s, fix_s = ((times - fix_time[order[0]]) / np.timedelta64(1, "s") for times in (time, fix_time[order]))
    following = np.searchsorted(fix_s, at_s)
    bounds = np.concatenate([[-np.inf], fix_s, [np.inf]])
    before_s, after_s = bounds[following], bounds[following + 1]
    nearest_s = np.where(at_s - before_s < after_s - at_s, before_s, after_s)
    held_s = np.where(abs(nearest_s - at_s) <= min(_FIX_HOLDS_S, max_gap_s), nearest_s, np.nan)
    at_s = np.where(after_s - before_s <= max_gap_s, at_s, held_s)
    east = np.interp(at_s, fix_s, np.unwrap(lon[order], period=360))
    # np.interp gives a lone fix's value even for NaN.
    known = np.where(np.isnan(at_s), np.nan, 0)
    return np.interp(at_s, fix_s, lat[order]) + known, np.where(
        abs(east) > 180, (east + 180) % 360 - 180, east
    ) + known
