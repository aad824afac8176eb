"""A table of places: the columns that the `local` tuning needs of each path, as one array."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, column, floats

# The street's columns are those of `streets`. The last two scale the two kinds of noise.
X, Y, Z, SIN, COS, LN_KM, CELL, SITE, STREET_COS, STREET_SIN, PER_POINT, PER_READING = range(12)
STREET = slice(STREET_COS, STREET_SIN + 1)
# Raising the receiver by a factor of e changes what stands in its way about as much as a move this long.
_METRES_PER_LN_HEIGHT = 50.0


def places_of(paths: pd.DataFrame) -> Floats:
    """Paths as a table of places: a row each, with the columns X to PER_READING. X, Y and Z are in metres.

    Z stands for the receiver's height, and is zero for paths that state none. So are the street's columns.
    """
    bearing = np.radians(floats(paths["bearing_deg"]))
    ones = np.ones(len(paths))
    columns: list[ArrayLike] = [
        paths["x_m"],
        paths["y_m"],
        _METRES_PER_LN_HEIGHT * np.log(ones * paths.get("rx_height_m", 1.5) / 1.5),
        np.sin(bearing),
        np.cos(bearing),
        np.log(10) * paths["lg_km"],
        paths["cell"],
        paths["site"],
        column(paths, "street_cos", 0.0),
        column(paths, "street_sin", 0.0),
        ones,
        ones / paths.get("count", 1),
    ]
    return np.column_stack([floats(values) for values in columns])


def targets_of(paths: pd.DataFrame) -> Floats:
    """Paths as places at which one reading is to be predicted."""
    return places_of(paths.assign(count=1))


def rx_height_m(places: Floats) -> Floats:
    """The receiver's height that each place's Z stands for."""
    return 1.5 * np.exp(places[:, Z] / _METRES_PER_LN_HEIGHT)


def on_ground(places: Floats) -> Floats:
    """Each place's metres east and north of the origin."""
    return places[:, [X, Y]]


def street_angle(places: Floats) -> Floats:
    """cos 2φ of the angle between path and street: 1 along a clear street, -1 across it, and 0 with none."""
    east, north = places[..., SIN], places[..., COS]
    return places[..., STREET_COS] * (east**2 - north**2) + places[..., STREET_SIN] * 2 * east * north


def masts_of(places: Floats) -> Floats:
    """The same for the mast that each place's path starts from."""
    return places[..., [X, Y]] - 1000 * np.exp(places[..., [LN_KM]]) * places[..., [SIN, COS]]
