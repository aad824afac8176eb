"""Stretches where many cells arrive about equally strong, so that none serves well."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.arrays import floats
from fieldfit.coverage.optimisation.finding import NetworkFinding
from fieldfit.coverage.optimisation.ground import CarrierGround
from fieldfit.drives.points import linked_groups
from fieldfit.errors import some_of

# The usual rule for pilot pollution: so many cells within this of the strongest, which is one of them.
_CROWD, _WINDOW_DB = 4, 6.0
# Single squares come and go with the fading.
_LEAST_SQUARES, _MOST_LISTED = 4, 10


def no_dominant_server(ground: CarrierGround) -> Iterator[NetworkFinding]:
    """On the driven ground, the largest first. At least two of the cells must have been logged there."""
    within = ground.under_db <= _WINDOW_DB
    rows = np.flatnonzero((within.sum(axis=1) >= _CROWD) & ground.places["driven"])
    if not len(rows):
        return
    at = floats(ground.places[["x_m", "y_m"]])[rows]
    groups = pd.Series(rows).groupby(linked_groups(at, 1.6 * ground.square_m))
    found = []
    for own in sorted(
        (part.to_numpy() for _, part in groups if len(part) >= _LEAST_SQUARES), key=len, reverse=True
    ):
        cell, logged = ground.levels.cell[own], within[own] & ground.is_measured[own]
        if ground.cells["site"][np.unique(cell[logged])].nunique() < 2:
            continue
        often = pd.Series(cell[within[own]]).value_counts().index[: _CROWD + 1]
        names, share = tuple(map(ground.name, often)), logged.sum() / within[own].sum()
        level_dbm = np.median(np.nanmax(ground.levels.level_dbm[own], axis=1))
        at_level = f" at about {level_dbm:.0f} dBm" * bool(ground.cells["reference_dbm"].count())
        message = (
            f"In {len(own)} adjoining squares of {ground.square_m:g} m, {_CROWD} or more cells lie within "
            f"{_WINDOW_DB:g} dB{at_level}: most often {some_of(names)}. Of those levels {share:.0%} were measured, "
            "and the rest are modelled."
        )
        remedy = "Let the nearest cell win: turn it this way or raise its power, and tilt the farthest down."
        found.append(
            NetworkFinding("no-dominant-server", None, names, *ground.middle(own), message, remedy, len(own))
        )
    yield from found[:_MOST_LISTED]
