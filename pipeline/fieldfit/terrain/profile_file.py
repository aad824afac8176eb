"""A path's profile from a table."""

import os

import numpy as np

from fieldfit.arrays import floats
from fieldfit.errors import InputError
from fieldfit.propagation.profile import Profile, first_fault

_DISTANCE = ("dist_km", "distance_km", "dist_m", "distance_m")
_GROUND = ("ground_m", "elevation_m", "altitude_m")
_CLUTTER = ("clutter_m", "clutter_height_m", "building_height_m")


def read_profile(path: str | os.PathLike[str], from_zero: bool = False) -> Profile:
    """Read a path's profile, which runs from the transmitter to the receiver.

    Parameters
    ----------
    path : a table of `dist_km`, `ground_m` above sea level and optionally `clutter_m`, or their synonyms
    from_zero : refuse a profile whose first distance is not 0, as one that other distances refer to must be

    Returns
    -------
    Profile : distances in km from the first row, and heights in m
    """
    from fieldfit.readers import read_columns

    table = read_columns(path, [*_DISTANCE, *_GROUND, *_CLUTTER])
    distance, ground, clutter = ([n for n in names if n in table] for names in (_DISTANCE, _GROUND, _CLUTTER))
    if not distance or not ground:
        raise InputError(f"a profile needs the column {'ground_m' if distance else 'dist_km'}", path)
    for names in (ground, clutter):
        if len(names) > 1:
            raise InputError(f"keep only one of the columns {' and '.join(names)}", path)
    for name in (distance[0], ground[0]):
        if table[name].isna().any():
            raise InputError(f"{name} is empty", path, int(table.index[table[name].isna()][0]))
    distance_km = floats(table[distance[0]]) / (1 if distance[0].endswith("_km") else 1000)
    if from_zero and len(table) and distance_km[0] != 0:
        raise InputError("a route's profile must start at the mast, at distance 0", path, int(table.index[0]))
    clutter_m = floats(table[clutter[0]].fillna(0)) if clutter else np.zeros(len(table))
    columns = distance_km, floats(table[ground[0]]), clutter_m
    if fault := first_fault(*columns):
        raise InputError(fault[1], path, int(table.index[fault[0]]))
    try:
        return Profile.of(*columns)
    except InputError as error:
        raise InputError(error.cause, path) from None
