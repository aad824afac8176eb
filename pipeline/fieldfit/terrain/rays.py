"""The lines along which profiles are sampled: one a path, or a fan that a map's pixels share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldfit.arrays import Floats, Ints
from fieldfit.geo import destination
from fieldfit.units import wavelength_m

# Enough that one step is never mistaken for the gap between two listed edges.
FEWEST_STEPS = 16


class Ends(NamedTuple):
    """Paths as they were asked for."""

    tx_lat: Floats
    tx_lon: Floats
    tx_height_m: Floats
    rx_lat: Floats
    rx_lon: Floats
    rx_height_m: Floats
    freq_mhz: Floats


@dataclass(frozen=True)
class Rays:
    """`lat` and `lon` hold each ray's start, middle and end. `kernels.analyse` describes the last two."""

    lat: Floats
    lon: Floats
    samples: Ints
    step_m: Floats
    mast_m: Floats
    spans: Ints
    receivers: Floats


def lay_rays(
    ends: Ends, rows: Ints, length_m: Floats, bearing_deg: Floats, step_m: float, rays_around: int | None
) -> Rays:
    """Rays for the paths in `rows`. With `rays_around`, all but the shortest paths share that many."""
    shares = (length_m[rows] >= FEWEST_STEPS * step_m) & bool(rays_around)
    alone, fanned = rows[~shares], rows[shares]
    steps = np.maximum(np.ceil(length_m[alone] / step_m), FEWEST_STEPS)
    spacing_m = np.maximum(length_m[alone], 0.01) / steps
    lasts, end_lat, end_lon = np.arange(len(alone)), ends.rx_lat[alone], ends.rx_lon[alone]
    if rays_around and len(fanned):
        fanned, spoke, sample, tips = _fan(ends, fanned, length_m, bearing_deg, step_m, rays_around)
        origin = fanned[tips]
        lat, lon = destination(
            ends.tx_lat[origin], ends.tx_lon[origin], spoke[tips] * 360 / rays_around, sample[tips] * step_m
        )
        lasts, steps = np.append(lasts, len(alone) + tips), np.append(steps, sample)
        spacing_m = np.append(spacing_m, np.full(len(tips), step_m))
        end_lat, end_lon = np.append(end_lat, lat), np.append(end_lon, lon)
    order = np.append(alone, fanned)
    origin = order[lasts]
    return Rays(
        *_through_middle(ends.tx_lat[origin], ends.tx_lon[origin], end_lat, end_lon),
        samples=steps[lasts].astype(np.int64) + 1,
        step_m=spacing_m,
        mast_m=ends.tx_height_m[origin],
        spans=np.column_stack([np.append(0, lasts[:-1] + 1), lasts + 1]),
        receivers=np.column_stack(
            [order, steps, ends.rx_height_m[order], wavelength_m(ends.freq_mhz[order])]
        ),
    )


def _fan(
    ends: Ends, rows: Ints, length_m: Floats, bearing_deg: Floats, step_m: float, rays_around: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """The rows sorted outward along each ray, their spokes and samples, and where each ray's rows end."""
    # Neighbouring rows with one transmitter share rays. In another order the result is the same, but slower.
    moved = [np.diff(column[rows]) != 0 for column in (ends.tx_lat, ends.tx_lon, ends.tx_height_m)]
    transmitter = np.append(0, np.cumsum(np.logical_or.reduce(moved)))
    spoke = np.rint(bearing_deg[rows] * rays_around / 360).astype(np.int64) % rays_around
    sample = np.rint(length_m[rows] / step_m).astype(np.int64)
    ray = transmitter * rays_around + spoke
    order = np.argsort(ray * (sample.max() + 1) + sample)
    return rows[order], spoke[order], sample[order], np.flatnonzero(np.diff(ray[order], append=-1))


def _through_middle(lat_1: Floats, lon_1: Floats, lat_2: Floats, lon_2: Floats) -> tuple[Floats, Floats]:
    """Start, middle and end of each great circle, which is a curve in a raster's own coordinates."""
    phi_1, phi_2, turn = np.radians(lat_1), np.radians(lat_2), np.radians(lon_2 - lon_1)
    radius_2 = np.cos(phi_2)
    ahead, east = np.cos(phi_1) + radius_2 * np.cos(turn), radius_2 * np.sin(turn)
    lat = np.degrees(np.arctan2(np.sin(phi_1) + np.sin(phi_2), np.hypot(ahead, east)))
    lon = lon_1 + np.degrees(np.arctan2(east, ahead))
    return np.stack([lat_1, lat, lat_2]), np.stack([lon_1, lon, lon_2])
