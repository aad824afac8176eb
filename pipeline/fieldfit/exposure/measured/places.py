"""Which point a reading belongs to: a named one, a square of ground, a distance, or just its file."""

from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, Ints, column
from fieldfit.exposure.measured.grouping import group_numbers, labels, relabelled, where
from fieldfit.geo import distance_and_bearing

# Beyond this, ids are row numbers of a drive test rather than places where somebody stood.
MOST_NAMED_POINTS = 10_000
# Readings of one id may lie this far apart through position error alone.
SAME_PLACE_M = 50.0
# An id whose readings spread further than this names a drive, not a few places.
_DRIVE_M, _DRIVE_PLACES = 1000.0, 200
_METRES_PER_DEGREE = 111_320

# `origin` is the file for a point that has no id. `ix` and `iy` count squares of `square_m`·2^`zoom`.
# `spot` is a floor, a visit or the like. For a point that is no square, `ix` numbers the places that share its name.
PLACE = ["origin", "route", "spot", "point_id", "at_m", "zoom", "ix", "iy"]
NO_SQUARE = -1
_SIGNAL_COLUMNS = ("service", "cell_id", "pci", "channel", "operator", "labels", "freq_mhz", "fmin_mhz")


def places_of(readings: pd.DataFrame, source: pd.Categorical, square_m: float) -> pd.DataFrame:
    """The `PLACE` columns for each reading of one batch. `source` is each reading's file."""
    lat, lon, distance_m = (column(readings, name) for name in ("lat", "lon", "distance_m"))
    ids, file = labels(readings, "point_id"), source.codes.astype(np.int64)
    placed = np.isfinite(lat) & np.isfinite(lon)
    named = np.asarray(ids != "")
    if len(ids.categories) > MOST_NAMED_POINTS:
        many = pd.Series(ids.codes).groupby(file).transform("nunique").to_numpy() > MOST_NAMED_POINTS
        named = named & ~(many & (placed | np.isfinite(distance_m)))
    if (named & placed).any():
        named = named & ~(placed & _is_drive(lat, lon, file * len(ids.categories) + ids.codes))
    # An instrument's file from one spot is a point of its own; a file per cell is part of a drive test.
    of_cells = np.bincount(file, np.asarray(labels(readings, "cell_id") != ""))[file] > 0
    squared = placed & ~named & ((extent_m(lat, lon, file) > 0) | of_cells)
    # An id that only repeats the file's name says nothing, and another folder may hold the same name.
    stems = relabelled(source, lambda name: PurePosixPath(name).stem)
    own_id = named & (ids.categories.get_indexer(stems.categories)[stems.codes] != ids.codes)
    ix, iy = squares(np.where(squared, lat, 0), np.where(squared, lon, 0), square_m)
    several = _at_several_distances(readings, file, own_id & np.isfinite(distance_m))
    return pd.DataFrame(
        {
            "origin": where(~own_id & ~squared, source),
            "route": where(~squared, labels(readings, "route")),
            "spot": where(~squared, labels(readings, "spot")),
            "point_id": where(own_id, ids),
            "at_m": np.where(~squared & (~own_id | several), _rounded(distance_m), np.nan),
            "zoom": np.where(squared, 0, NO_SQUARE),
            "ix": ix,
            "iy": iy,
        }
    )


def extent_m(lat: Floats, lon: Floats, group: Ints) -> Floats:
    """For each row, the diagonal of the box around its group's positions; NaN if it has none."""
    if np.isnan(lat).all():
        return lat
    both = pd.DataFrame({"north": lat, "east": lon}).groupby(group)
    size = (both.transform("max") - both.transform("min")) * _METRES_PER_DEGREE
    return np.hypot(
        size["north"].to_numpy(), size["east"].to_numpy() * np.cos(np.radians(np.nan_to_num(lat)))
    )


def _is_drive(lat: Floats, lon: Floats, group: Ints) -> Bools:
    far = extent_m(lat, lon, group) > _DRIVE_M
    if not far.any():
        return far
    ix, iy = squares(np.nan_to_num(lat), np.nan_to_num(lon), SAME_PLACE_M)
    return far & (pd.Series(ix * 2**24 + iy).groupby(group).transform("nunique").to_numpy() > _DRIVE_PLACES)


def _at_several_distances(readings: pd.DataFrame, file: Ints, wanted: np.ndarray) -> np.ndarray:
    """Whether a row's id has one signal at two distances, and so names more than one place.

    Different signals, or readings of one instant, prove nothing: each may come from another mast.
    """
    several = np.zeros(len(readings), bool)
    if wanted.any():
        rows = readings.assign(file=file)[wanted]
        point = [name for name in ("file", "route", "point_id") if name in rows]
        signal = group_numbers(rows, [*point, *(name for name in _SIGNAL_COLUMNS if name in rows)])
        distance_m = rows["distance_m"]
        if "time" in rows:
            distance_m = distance_m.groupby([signal, rows["time"]]).transform("min").fillna(distance_m)
        repeated = distance_m.groupby(signal).transform("nunique") > 1
        several[wanted] = repeated.groupby(group_numbers(rows, point)).transform("any")
    return several


def _rounded(distance_m: Floats) -> Floats:
    """As given, unless there are so many that they need to be brought to three figures."""
    if len(pd.unique(distance_m)) <= MOST_NAMED_POINTS:
        return distance_m
    unit = 10 ** (np.floor(np.log10(np.maximum(distance_m, 0.01))) - 2)
    return np.round(distance_m / unit) * unit


def squares(lat: Floats, lon: Floats, square_m: float) -> tuple[Ints, Ints]:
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
    found = table.loc[table["zoom"] != NO_SQUARE, ["zoom", "ix", "iy"]]
    zoom = int(found["zoom"].to_numpy().max(initial=0))
    while len(found := zoomed(found, zoom).drop_duplicates()) > max(most_squares, 4):
        zoom += 1
    return zoom


def place_numbers(lat: Floats, lon: Floats) -> Ints:
    """Positions gathered into places, numbered from 1 going north. The order of the rows has no bearing."""
    positions, row = np.unique(np.column_stack([lat, lon]), axis=0, return_inverse=True)
    number = np.zeros(len(positions), np.int64)
    while len(free := np.flatnonzero(number == 0)):
        apart_m, _ = distance_and_bearing(*positions[free[0]], *positions[free].T)
        number[free[apart_m <= SAME_PLACE_M]] = number.max() + 1
    return number[row.ravel()]


def point_names(points: pd.DataFrame) -> list[str]:
    """A different name for each row of `PLACE` columns: its id, and only what else tells it from others."""
    stems = points["origin"].map(lambda name: PurePosixPath(name).stem)
    names = points["point_id"].where(points["point_id"] != "", stems).astype(object)
    is_square = points["zoom"] != NO_SQUARE
    names[is_square] = [f"square {number}" for number in range(1, int(is_square.sum()) + 1)]
    forms = {"route": "{1} {0}", "spot": "{0} ({1})", "origin": "{0} ({1})", "at_m": "{0} at {1:.10g} m"}
    for part, form in forms.items():
        differs = points[part].groupby(names).transform("nunique", dropna=False) > 1
        differs &= points[part].notna() & (points[part] != "")
        names[differs] = [
            form.format(*pair) for pair in zip(names[differs], points[part][differs], strict=True)
        ]
    repeat = names[points["ix"].sort_values(kind="stable").index].pipe(lambda n: n.groupby(n).cumcount())
    return [f"{name} #{n + 1}" if n else name for name, n in zip(names, repeat[names.index], strict=True)]
