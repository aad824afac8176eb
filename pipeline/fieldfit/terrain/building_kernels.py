"""The loops over buildings, compiled by Numba: drawing footprints, and what stands in each path's way."""

import math
from typing import Any

import numpy as np

from fieldfit.arrays import Floats, Ints
from fieldfit.terrain.kernels import OWN_BUILDING_M, compiled, jitable, own_building

# More walls than any real outline puts across one row of pixels.
_MOST_CROSSINGS = 512
# The columns that `obstruct` fills. The angles are tangents, against the straight line between the antennas.
FIGURES = (
    "obstruction_m",
    "buildings_crossed",
    "tx_roof_deg",
    "rx_roof_deg",
    "indoors",
    "building_spacing_m",
)
# Above this height a ray clears most roofs, so it hardly matters that the buildings under it are unknown.
_USUAL_ROOF_M = 15.0
# With more of a path low over unknown ground than this, its obstruction could be anything.
_MOST_UNKNOWN_SHARE = 0.25


def draw(walls: Floats, first_wall: Ints, height_m: Floats, left: int, top: int, out: Any) -> None:
    """Raise each pixel whose centre lies in a polygon to its height, by the even-odd rule.

    A row of `walls` is the column and row of its two ends. rasterio's rasterize would convert every polygon in
    Python for every window, which takes a hundred times as long.
    """
    _draw(walls, first_wall, height_m, left, top, np.empty(_MOST_CROSSINGS), out)


@compiled
def _draw(
    walls: Floats, first_wall: Ints, height_m: Floats, left: int, top: int, crossings: Floats, out: Any
) -> None:
    for polygon in range(len(height_m)):
        own, low, high = walls[first_wall[polygon] : first_wall[polygon + 1]], math.inf, -math.inf
        for w in range(len(own)):
            low, high = min(low, own[w, 1]), max(high, own[w, 1])
        for row in range(max(math.ceil(low), top), min(math.ceil(high), top + out.shape[0])):
            count = 0
            for w in range(len(own)):
                c0, r0, c1, r1 = own[w]
                if (r0 <= row) != (r1 <= row) and count < len(crossings):
                    at, column = count, c0 + (row - r0) * (c1 - c0) / (r1 - r0) - left
                    while at and crossings[at - 1] > column:
                        crossings[at], at = crossings[at - 1], at - 1
                    crossings[at], count = column, count + 1
            for n in range(0, count - 1, 2):
                for c in range(
                    max(math.ceil(crossings[n]), 0), min(math.ceil(crossings[n + 1]), out.shape[1])
                ):
                    out[row - top, c] = max(out[row - top, c], height_m[polygon])


@compiled
def obstruct(
    grounds: Floats,
    heights: Floats,
    starts: Ints,
    rays: Floats,
    spans: Ints,
    receivers: Floats,
    room: Floats,
    out: Floats,
) -> None:
    """Fill a row of `out` for each receiver whose buildings are known. The layout is that of `kernels.analyse`.

    `heights` are above the ground, and NaN where unknown. `room` has three columns, and a row for each sample
    of the longest ray.
    """
    for r in range(len(rays)):
        ground, height = grounds[starts[r] : starts[r + 1]], heights[starts[r] : starts[r + 1]]
        step_m, mast_m, radius_m = rays[r]
        reach, drop, count, own = int(OWN_BUILDING_M / step_m), 0.5 * step_m**2 / radius_m, 0, True
        # Open ground is left out, so that each receiver looks only at what could block it.
        for i in range(len(ground)):
            own = own and i <= reach and height[i] > 0
            if i and not own and not height[i] <= 0:
                top = ground[i] + (height[i] if height[i] > 0 else _USUAL_ROOF_M) - drop * i * i
                room[count, 0], room[count, 1], room[count, 2] = i, top - ground[0] - mast_m, height[i]
                count += 1
        for n in range(spans[r, 0], spans[r, 1]):
            end, rx_height_m = int(receivers[n, 1]), receivers[n, 2]
            rise_m = ground[end] + rx_height_m - drop * end * end - ground[0] - mast_m
            if not math.isnan(height[end] + rise_m):
                row = out[int(receivers[n, 0])]
                row[4] = height[end] > rx_height_m
                _in_the_way(room[:count], own_building(height, end, reach), end, rise_m / end, step_m, row)


@jitable
def _in_the_way(standing: Floats, before: int, end: int, rise_m: float, step_m: float, row: Floats) -> None:
    """What stands before a sample, on a line that rises by `rise_m` a step from the transmitting antenna."""
    inside = crossed = unknown = passed = 0
    last_inside = last = first_front = last_front = -1.0
    from_tx = from_rx = 0.0
    for n in range(len(standing)):
        i, above_m = standing[n, 0], standing[n, 1] - rise_m * standing[n, 0]
        if i >= before:
            break
        if math.isnan(standing[n, 2]):
            unknown += above_m > 0
            continue
        if i > last + 1:
            passed, first_front, last_front = passed + 1, first_front if passed else i, i
        last = i
        if above_m > 0:
            inside, crossed, last_inside = inside + 1, crossed + (i > last_inside + 1), i
            if above_m > from_tx * i:
                from_tx = above_m / i
            if above_m > from_rx * (end - i):
                from_rx = above_m / (end - i)
    if unknown > _MOST_UNKNOWN_SHARE * end:
        row[4] = math.nan
        return
    row[0], row[1], row[2], row[3] = inside * step_m, crossed, from_tx / step_m, from_rx / step_m
    if passed > 1:
        row[5] = step_m * (last_front - first_front) / (passed - 1)


@compiled
def streets(values: Any, places: Floats, steps: Floats, reach: int, out: Floats) -> None:
    """For each place and direction, the steps to the nearest wall ahead and behind, added: at most 2 × `reach`.

    A row of `places` is a column and row of `values`, and a row of `steps` a direction in the same pixels.
    """
    for p in range(len(places)):
        for d in range(len(steps)):
            ahead = _to_wall(values, places[p, 0], places[p, 1], steps[d, 0], steps[d, 1], reach)
            out[p, d] = ahead + _to_wall(
                values, places[p, 0], places[p, 1], -steps[d, 0], -steps[d, 1], reach
            )


@jitable
def _to_wall(values: Any, column: float, row: float, across: float, down: float, reach: int) -> float:
    for i in range(1, reach):
        c, r = column + 0.5 + i * across, row + 0.5 + i * down
        if not (0 <= c < values.shape[1] and 0 <= r < values.shape[0]):
            break
        if values[np.uint32(r), np.uint32(c)] > 0:
            return i - 0.5
    return reach
