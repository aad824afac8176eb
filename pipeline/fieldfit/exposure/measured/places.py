"""Which point a reading belongs to: a named one, a square of ground, a distance, or just its file."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, Ints, column
from fieldfit.geo import distance_and_bearing

# Beyond this, ids are row numbers of a drive test rather than places where somebody stood.
MOST_NAMED_POINTS = 10_000
# Readings of one id may lie this far apart through position error alone.
SAME_PLACE_M = 50.0
_METRES_PER_DEGREE = 111_320

# `origin` is the file for a point that has no id. `ix` and `iy` count squares of `square_m`·2^`zoom`.
PLACE = ["origin", "route", "point_id", "at_m", "zoom", "ix", "iy"]
NO_SQUARE = -1


def labels(table: pd.DataFrame, name: str) -> pd.Categorical:
    """A column of text, with "" for none."""
    if name not in table:
        return constant("", len(table))
    codes, names = pd.factorize(table[name])
    merged, unique = pd.factorize(np.array([*map(str, names), ""], dtype=object))
    return pd.Categorical.from_codes(merged[codes], pd.Index(unique, dtype="str"))


def constant(text: str, length: int) -> pd.Categorical:
    return pd.Categorical.from_codes(np.zeros(length, np.int8), pd.Index([text], dtype="str"))


def _where(wanted: np.ndarray, text: pd.Categorical) -> pd.Categorical:
    return labels(pd.DataFrame({"text": pd.Series(text).where(wanted)}), "text")


def places_of(readings: pd.DataFrame, file_name: str, square_m: float) -> pd.DataFrame:
    """The `PLACE` columns for each reading of one batch."""
    lat, lon, distance_m = (column(readings, name) for name in ("lat", "lon", "distance_m"))
    ids = labels(readings, "point_id")
    placed = np.isfinite(lat) & np.isfinite(lon)
    named = np.asarray(ids != "")
    if len(ids.categories) > MOST_NAMED_POINTS:
        named = named & ~placed & ~np.isfinite(distance_m)
    # An instrument's file from one spot is a point of its own; a file per cell is part of a drive test.
    one_spot = placed.any() and not np.ptp(lat[placed]) and not np.ptp(lon[placed])
    squared = placed & ~named & (not one_spot or bool(np.any(labels(readings, "cell_id") != "")))
    # An id that only repeats the file's name says nothing, and another folder may hold the same name.
    own_id = named & np.asarray(ids != PurePosixPath(file_name).stem)
    ix, iy = _squares(np.where(squared, lat, 0), np.where(squared, lon, 0), square_m)
    by_distance = ~squared & (~own_id | _at_several_distances(readings, own_id & np.isfinite(distance_m)))
    return pd.DataFrame(
        {
            "origin": _where(~own_id & ~squared, constant(file_name, len(readings))),
            "route": _where(~squared, labels(readings, "route")),
            "point_id": _where(own_id, ids),
            "at_m": np.where(by_distance, _rounded(distance_m), np.nan),
            "zoom": np.where(squared, 0, NO_SQUARE),
            "ix": ix,
            "iy": iy,
        }
    )


def _at_several_distances(readings: pd.DataFrame, wanted: np.ndarray) -> np.ndarray:
    """Whether a row's id has one signal at two distances, and so names more than one place.

    Different signals at different distances prove nothing: each may come from another mast.
    """
    several = np.zeros(len(readings), bool)
    if wanted.any():
        rows = readings[wanted]
        point = [rows[name] for name in ("route", "point_id") if name in rows]
        signal = [
            rows[name] for name in ("service", "cell_id", "pci", "freq_mhz", "fmin_mhz") if name in rows
        ]
        repeated = rows["distance_m"].groupby([*point, *signal], dropna=False).transform("nunique") > 1
        several[wanted] = repeated.groupby(point, dropna=False).transform("any")
    return several


def _rounded(distance_m: Floats) -> Floats:
    """As given, unless there are so many that they need to be brought to three figures."""
    if len(pd.unique(distance_m)) <= MOST_NAMED_POINTS:
        return distance_m
    unit = 10 ** (np.floor(np.log10(np.maximum(distance_m, 0.01))) - 2)
    return np.round(distance_m / unit) * unit


def _squares(lat: Floats, lon: Floats, square_m: float) -> tuple[Ints, Ints]:
    """One grid for the whole Earth, so that the sums of different files meet without a common origin."""
    per_degree = _METRES_PER_DEGREE / square_m
    east = lon * per_degree * np.cos(np.radians(np.floor(np.abs(lat) / 5) * 5 + 2.5))
    return np.floor(east).astype(np.int64), np.floor(lat * per_degree).astype(np.int64)


def zoomed(table: pd.DataFrame, zoom: int) -> pd.DataFrame:
    """The table with its squares doubled in size until they are at this zoom. Rows are not merged."""
    shift = np.where(table["zoom"] == NO_SQUARE, 0, zoom - table["zoom"])
    return table.assign(
        zoom=table["zoom"] + shift, ix=table["ix"].to_numpy() >> shift, iy=table["iy"].to_numpy() >> shift
    )


def zoom_for(table: pd.DataFrame, most_squares: int) -> int:
    """The least zoom, common to all rows, that leaves no more squares than this."""
    squares = table.loc[table["zoom"] != NO_SQUARE, ["zoom", "ix", "iy"]]
    zoom = int(squares["zoom"].to_numpy().max(initial=0))
    while len(squares := zoomed(squares, zoom).drop_duplicates()) > max(most_squares, 4):
        zoom += 1
    return zoom


def far_from_first(table: pd.DataFrame, group: Ints) -> np.ndarray:
    """For each row, whether any position in its group lies away from the group's first."""
    first = table[["lat", "lon"]].groupby(group).transform("first")
    apart_m, _ = distance_and_bearing(first["lat"], first["lon"], table["lat"], table["lon"])
    return np.bincount(group, weights=apart_m > SAME_PLACE_M)[group] > 0


def point_names(points: pd.DataFrame) -> list[str]:
    """A different name for each row of `PLACE` columns: its id, and only what else tells it from others."""
    stems = points["origin"].map(lambda name: PurePosixPath(name).stem)
    names = points["point_id"].where(points["point_id"] != "", stems).astype(object)
    is_square = points["zoom"] != NO_SQUARE
    names[is_square] = [f"square {number}" for number in range(1, int(is_square.sum()) + 1)]
    for part, form in (("route", "{1} {0}"), ("origin", "{0} ({1})"), ("at_m", "{0} at {1:.10g} m")):
        differs = points[part].groupby(names).transform("nunique", dropna=False) > 1
        differs &= points[part].notna() & (points[part] != "")
        names[differs] = [
            form.format(*pair) for pair in zip(names[differs], points[part][differs], strict=True)
        ]
    repeat = names.groupby(names).cumcount()
    return [f"{name} #{n + 1}" if n else name for name, n in zip(names, repeat, strict=True)]
