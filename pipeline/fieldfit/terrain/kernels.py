"""The loops over many paths, compiled by Numba.

The profiles of a batch lie end to end in one array: path p has the samples from `starts[p]` up to
`starts[p + 1]`, evenly spaced from the transmitter to the receiver.
"""

import hashlib
import inspect
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from fieldfit.arrays import Floats, Ints
from fieldfit.propagation import diffraction, knife_edge
from fieldfit.propagation.knife_edge import itu_db

MOST_VOID_SHARE = 0.1
OWN_BUILDING_M = 50.0
# Just over half, so that a point on a pixel's border takes the pixel that a GIS gives it, despite rounding.
_HALF = 0.505
# The columns that `analyse` fills, followed by one for each of propagation.profile.METHODS.
FIGURES = (
    "void_share",
    "tx_ground_m",
    "rx_ground_m",
    "effective_height_m",
    "line_of_sight",
    "fresnel_clearance",
    "roof_height_m",
)

_jitable = register_jitable(error_model="numpy")
for _function in (itu_db, *vars(diffraction).values()):
    if inspect.isfunction(_function):
        _jitable(_function)


def _compiled(function: Callable[..., None]) -> Any:
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:
        # Neither the package nor the user's cache folder is writable, so each run compiles afresh.
        return numba.njit(function, nogil=True, error_model="numpy")


@_compiled
def sample(values: Any, curves: Floats, starts: Ints, smooth: bool, out: Floats) -> None:
    """Fill the NaNs of `out` from a raster. `curves[p]` is the column and row of start, middle and end."""
    rows, columns = values.shape
    for p in range(len(curves)):
        profile = out[starts[p] : starts[p + 1]]
        (c0, c1, c2), (r0, r1, r2) = curves[p, 0], curves[p, 1]
        c_run, c_bend = 4 * c1 - 3 * c0 - c2, 2 * (c0 + c2) - 4 * c1
        r_run, r_bend = 4 * r1 - 3 * r0 - r2, 2 * (r0 + r2) - 4 * r1
        step = 1 / max(len(profile) - 1, 1)
        for i in range(len(profile)):
            if not math.isnan(profile[i]):
                continue
            t = i * step
            column, row = c0 + t * (c_run + t * c_bend), r0 + t * (r_run + t * r_bend)
            value = math.nan
            if smooth and 0 <= column < columns - 1 and 0 <= row < rows - 1:
                # Unsigned indices spare the checks for counting from the end.
                c, r, one = np.uint32(column), np.uint32(row), np.uint32(1)
                across, down = column - c, row - r
                upper = values[r, c] + across * (values[r, c + one] - values[r, c])
                lower = values[r + one, c] + across * (values[r + one, c + one] - values[r + one, c])
                value = upper + down * (lower - upper)
            # Beside a void or at the raster's rim, the pixel itself is all there is.
            if math.isnan(value) and 0 <= column + _HALF < columns and 0 <= row + _HALF < rows:
                value = values[np.uint32(row + _HALF), np.uint32(column + _HALF)]
            profile[i] = value


@_jitable
def _void_share(ground: Floats) -> float:
    voids = 0
    for i in range(len(ground)):
        voids += math.isnan(ground[i])
    return voids / len(ground)


@_jitable
def _bridge(ground: Floats) -> None:
    """Replace each run of voids by a straight line between its rims."""
    known = 0
    for i in range(1, len(ground)):
        if not math.isnan(ground[i]):
            for gap in range(known + 1, i):
                ground[gap] = ground[known] + (ground[i] - ground[known]) * (gap - known) / (i - known)
            known = i


@_jitable
def _add_buildings(ground: Floats, buildings: Floats, step_m: float) -> float:
    """Stand the buildings on the ground, and return their mean height. No data is the same as no building.

    The building under either antenna is left out: the antenna is at its edge, or the position is a little off.
    """
    reach, first, last = OWN_BUILDING_M / step_m, 0, len(ground) - 1
    while first <= min(reach, last) and buildings[first] > 0:
        first += 1
    while last >= max(len(ground) - 1 - reach, first) and buildings[last] > 0:
        last -= 1
    total, count = 0.0, 0
    for i in range(first, last + 1):
        if buildings[i] > 0:
            ground[i] += buildings[i]
            total, count = total + buildings[i], count + 1
    return total / count if count else math.nan


@_jitable
def _diffract(x: Floats, h: Floats, wavelength: float, string: Ints, edges: Floats, out: Floats) -> None:
    length = x[len(x) - 1]
    count = diffraction.deygout_edges(x, h, wavelength, edges)
    nu = edges[0, diffraction.NU]
    out[9], out[10] = diffraction.deygout_db(edges, count, length, itu_db)
    touched = diffraction.taut_string(x, h, string) if nu > 0 else 2
    out[4], out[5] = touched == 2, -nu / math.sqrt(2)
    # In line of sight, the other methods keep Deygout's main edge alone.
    count = diffraction.bullington_edges(x, h, wavelength, string, touched, edges) if touched > 2 else 1
    out[11], out[12] = diffraction.bullington_db(edges, count, length, itu_db)
    count = diffraction.epstein_peterson_edges(x, h, wavelength, string, touched, edges) if touched > 2 else 1
    out[7], out[8] = diffraction.epstein_peterson_db(edges, count, length, itu_db)


def _analyser(physics_digest: str) -> Any:
    @_compiled
    def analyse(
        grounds: Floats, buildings: Floats, starts: Ints, links: Floats, radius_m: float, out: Floats
    ) -> None:
        """Fill a row of `out` for each covered path. `links[p]` is length, both heights and wavelength."""
        _ = physics_digest
        longest = 0
        for p in range(len(links)):
            longest = max(longest, starts[p + 1] - starts[p])
        all_x, all_h = np.empty(longest), np.empty(longest)
        string, edges = np.empty(longest, dtype=np.int64), np.empty((longest, 3))
        for p in range(len(links)):
            ground = grounds[starts[p] : starts[p + 1]]
            n, void_share = len(ground), _void_share(ground)
            if math.isnan(ground[0]) or math.isnan(ground[n - 1]) or void_share > MOST_VOID_SHARE:
                continue
            if void_share > 0:
                _bridge(ground)
            length, tx_height, rx_height, wavelength = links[p, 0], links[p, 1], links[p, 2], links[p, 3]
            x, h, row, step_m = all_x[:n], all_h[:n], out[p], length / (n - 1)
            for i in range(n):
                x[i] = i * step_m
            row[0], row[1], row[2] = void_share, ground[0], ground[n - 1]
            row[3] = diffraction.effective_height_m(x, ground, tx_height)
            if len(buildings):
                row[6] = _add_buildings(ground, buildings[starts[p] : starts[p + 1]], step_m)
            diffraction.above_ray(x, ground, row[1] + tx_height, row[2] + rx_height, radius_m, h)
            _diffract(x, h, wavelength, string, edges, row)

    return analyse


# Numba's cache watches only this file and the values in a closure. Without the digest, it would go on
# serving the old physics after a change to the modules compiled in here.
analyse = _analyser(
    hashlib.sha256((inspect.getsource(diffraction) + inspect.getsource(knife_edge)).encode()).hexdigest()
)
