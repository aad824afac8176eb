"""The loops over many paths, compiled by Numba.

The profiles of a batch lie end to end in one array: ray r has the samples from `starts[r]` up to
`starts[r + 1]`, evenly spaced outward from its transmitter. Each receiver stands on a sample of one ray.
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

# With more of a profile void than this, the gaps could well hide its main obstacle.
MOST_VOID_SHARE = 0.1
# An antenna over a building is at its edge, or its position is a little off, so this much is no obstacle.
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
    "tx_horizon",
    "rx_horizon",
)
_VOID_SHARE, _TX_GROUND, _RX_GROUND, _EFFECTIVE, _IN_SIGHT, _CLEARANCE, _ROOF = range(7)
# The tangent of the angle by which each end's horizon stands above the straight line between the antennas.
_TX_HORIZON, _RX_HORIZON = 7, 8

# Nothing here allocates, and without reference counts a call that passes arrays is several times cheaper.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
jitable = register_jitable(**_OPTIONS)
for _function in (itu_db, *vars(diffraction).values()):
    if inspect.isfunction(_function):
        jitable(_function)


def compiled(function: Callable[..., None]) -> Any:
    try:
        return numba.njit(function, nogil=True, cache=True, **_OPTIONS)
    except RuntimeError:
        # Neither the package nor the user's cache folder is writable, so each run compiles afresh.
        return numba.njit(function, nogil=True, **_OPTIONS)


@compiled
def sample(values: Any, curves: Floats, starts: Ints, smooth: bool, out: Floats) -> None:
    """Fill the NaNs of `out` from a raster. `curves[r]` is the column and row of start, middle and end."""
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


@jitable
def _bridge(ground: Floats, voids: Floats) -> None:
    """Replace each run of voids by a straight line between its rims, and keep a running count of them."""
    known, count = 0, 0
    for i in range(len(ground)):
        if math.isnan(ground[i]):
            count += 1
        else:
            for gap in range(known + 1, i):
                ground[gap] = ground[known] + (ground[i] - ground[known]) * (gap - known) / (i - known)
            known = i
        voids[i] = count


@jitable
def _count_buildings(buildings: Floats, reach: int, totals: Floats, counts: Floats) -> None:
    """Clear the transmitter's own building, and keep running sums of the rest. No data is no building."""
    own, total, count = True, 0.0, 0
    for i in range(len(buildings)):
        own = own and i <= reach and buildings[i] > 0
        if buildings[i] > 0 and not own:
            total, count = total + buildings[i], count + 1
        else:
            buildings[i] = 0.0
        totals[i], counts[i] = total, count


@jitable
def own_building(buildings: Floats, end: int, reach: int) -> int:
    """The first sample of the building that a receiver stands in, or the receiver's own sample."""
    first = end
    if len(buildings) and buildings[end] > 0:
        while first > max(end - reach, 1) and buildings[first - 1] > 0:
            first -= 1
    return first


@jitable
def _diffract(x: Floats, h: Floats, wavelength: float, string: Ints, edges: Floats, row: Floats) -> None:
    length, blocked = x[string[-1]], len(string) > 2
    count = diffraction.deygout_edges(x, h, wavelength, string, edges)
    row[_IN_SIGHT], row[_CLEARANCE] = not blocked, -edges[0, diffraction.NU] / math.sqrt(2)
    first, last, end = string[1], string[-2], string[-1]
    direct = (h[end] - h[0]) / length
    row[_TX_HORIZON] = (h[first] - h[0]) / x[first] - direct
    row[_RX_HORIZON] = direct - (h[end] - h[last]) / (length - x[last])
    losses = row[len(FIGURES) :]
    losses[2], losses[3] = diffraction.deygout_db(edges, count, length, itu_db)
    # In line of sight, the other methods keep Deygout's main edge alone.
    count = diffraction.bullington_edges(x, h, wavelength, string, edges) if blocked else 1
    losses[4], losses[5] = diffraction.bullington_db(edges, count, length, itu_db)
    count = diffraction.epstein_peterson_edges(x, h, wavelength, string, edges) if blocked else 1
    losses[0], losses[1] = diffraction.epstein_peterson_db(edges, count, length, itu_db)


@jitable
def _follow_ray(
    ground: Floats, buildings: Floats, ray: Floats, receivers: Floats, room: Any, out: Floats
) -> None:
    """Walk outward past a ray's receivers, so that each sample is tied into the string about once."""
    step_m, mast_m, radius_m = ray
    x, h, area, voids, roofs, roof_count, before, string, edges = room
    x = x[: len(ground)]
    for i in range(len(x)):
        x[i] = i * step_m
    reach, drop = int(OWN_BUILDING_M / step_m), 0.5 / radius_m
    _bridge(ground, voids)
    diffraction.ground_area(x, ground, area)
    _count_buildings(buildings, reach, roofs, roof_count)
    h[0], tied = ground[0] + mast_m, 1
    for n in range(len(receivers)):
        end, row = int(receivers[n, 1]), out[int(receivers[n, 0])]
        rx_height_m, wavelength = receivers[n, 2:]
        if voids[end] > voids[end - 1] or voids[end] > MOST_VOID_SHARE * (end + 1):
            continue
        own = own_building(buildings, end, reach)
        for i in range(min(tied, own), end + 1):
            standing = rx_height_m if i == end else buildings[i] if len(buildings) and i < own else 0.0
            h[i] = ground[i] + standing - drop * x[i] * x[i]
            diffraction.tie(x, h, i, before)
        tied = own
        row[_VOID_SHARE], row[_TX_GROUND], row[_RX_GROUND] = voids[end] / (end + 1), ground[0], ground[end]
        row[_EFFECTIVE] = diffraction.effective_height_m(x, ground, area, end, mast_m)
        if len(buildings) and roof_count[own - 1]:
            row[_ROOF] = roofs[own - 1] / roof_count[own - 1]
        _diffract(x, h, wavelength, string[diffraction.taut_string(before, end, string) :], edges, row)


def workspace(samples: int) -> tuple[Floats | Ints, ...]:
    """Room for `analyse` to work on rays of up to this many samples."""
    return *np.empty((6, samples)), *np.empty((2, samples), dtype=np.int64), np.empty((samples, 3))


def _analyser(physics_digest: str) -> Any:
    @compiled
    def analyse(
        grounds: Floats,
        buildings: Floats,
        starts: Ints,
        rays: Floats,
        spans: Ints,
        receivers: Floats,
        room: Any,
        out: Floats,
    ) -> None:
        """Fill a row of `out` for each receiver that the terrain covers.

        A row of `rays` is step, mast height and Earth radius, and its receivers lie between the two numbers
        in its row of `spans`. A receiver is its row of `out`, its sample, its height and its wavelength.
        """
        _ = physics_digest
        for r in range(len(rays)):
            first, last = starts[r], starts[r + 1]
            if not math.isnan(grounds[first]):
                on_ray = receivers[spans[r, 0] : spans[r, 1]]
                _follow_ray(grounds[first:last], buildings[first:last], rays[r], on_ray, room, out)

    return analyse


# Numba's cache watches only this file and the values in a closure. Without the digest, it would go on
# serving the old physics after a change to the modules compiled in here.
analyse = _analyser(
    hashlib.sha256((inspect.getsource(diffraction) + inspect.getsource(knife_edge)).encode()).hexdigest()
)
