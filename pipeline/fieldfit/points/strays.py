"""Stray GPS fixes: a few points far beyond the rest, whose loss does not show that distance."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from fieldfit.arrays import Bools, floats
from fieldfit.errors import some_of
from fieldfit.geo import distance_and_bearing
from fieldfit.notices import Notice, warning
from fieldfit.points.paths import Network

REASON = "a stray position, far from the rest of the drive"
# The drive's reach is the distance from their cells within which this share of the points lie.
_REACH_SHARE = 0.95
# A stray is this many times as far out, with fewer than so many other places within one reach of it.
_TIMES_THE_REACH, _LEAST_COMPANY = 2.5, 5
_LEAST_POINTS = 20
# Loss grows by at least as much as in free space.
_FREE_SPACE_SLOPE_DB = 20.0


def stray_fixes(points: pd.DataFrame, network: Network) -> tuple[Bools, tuple[Notice, ...]]:
    """Which points are strays, and a warning that names them."""
    stray = np.zeros(len(points), bool)
    cell = network.cells[["lat", "lon"]].iloc[network.index_of(points["cell_id"])]
    distance_m = distance_and_bearing(*map(floats, (cell["lat"], cell["lon"], points["lat"], points["lon"])))[
        0
    ]
    placed, loss_db = np.isfinite(distance_m), floats(points["path_loss_db"])
    if network.plane is None or placed.sum() < _LEAST_POINTS:
        return stray, ()
    inner_m, reach_m = np.quantile(distance_m[placed], [0.8, _REACH_SHARE], method="lower").clip(1)
    edge_db = np.median(
        loss_db[(distance_m >= inner_m) & (distance_m <= reach_m)] if reach_m > 1 else loss_db
    )
    far = np.flatnonzero(distance_m > _TIMES_THE_REACH * reach_m)
    far = far[loss_db[far] < edge_db + _FREE_SPACE_SLOPE_DB * np.log10(distance_m[far] / reach_m)]
    if len(far):
        xy_m = np.column_stack(network.plane.to_xy(points["lat"], points["lon"]))
        # A scan's several cells make one place.
        places = KDTree(pd.DataFrame(xy_m[placed].round(-1)).drop_duplicates(), balanced_tree=False)
        stray[far] = places.query(xy_m[far], [_LEAST_COMPANY + 1])[0][:, 0] > reach_m
    named = some_of(
        f"{file} line {line} ({metres / 1000:,.1f} km)"
        for file, line, metres in zip(
            points["file"][stray], points["line"][stray], distance_m[stray], strict=True
        )
    )
    found = warning(
        "stray-fix",
        f"Set aside as stray GPS fixes: {named}. The drive reaches {reach_m / 1000:.1f} km from its cells, and "
        "these levels are too strong for such a distance.",
        "If the positions are right, set stray_fixes = false under [filters].",
    )
    return stray, (found,) * bool(stray.any())
