"""Giving positions to readings that lack them: from a table of points, or by time from a track."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints
from fieldfit.readers.options import ReadOptions
from fieldfit.readers.point_lookup import PointLookup

# Beside a gap or past either end of a track, a fix holds for this long.
_FIX_HOLDS_S = 1.0


def with_points(
    readings: pd.DataFrame, lookup: PointLookup, files: Sequence[str], file: Ints
) -> pd.DataFrame:
    """The readings of several files, one below the other, with what they lack filled in from their points.

    A reading finds its point by `point_id`, or else by its file: a point's `source` or `point_id` may be the
    file's name, its stem or a folder that it lies in. What a reading already has is kept.
    `file` is each row's, by number.
    """
    points = lookup.points
    ids = readings["point_id"].to_numpy(object) if "point_id" in readings else np.full(len(readings), None)
    of_each = np.split(ids, np.searchsorted(file, np.arange(1, len(files))))
    row = np.concatenate([lookup.rows(own, name) for own, name in zip(of_each, files, strict=True)])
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
