"""Paths along a route whose ground is given as one profile, for readings that have only a distance."""

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.propagation.profile import EARTH_RADIUS_KM, METHODS, Profile, diffract

# A distance read from a map may overshoot the profile's last point by this much, and still mean that point.
_ROUNDING_KM = 0.001
FIGURES = (*METHODS, "effective_height_m", "tx_ground_m", "rx_ground_m")


def along_route(
    profile: Profile,
    distance_km: Floats,
    freq_mhz: Floats,
    tx_height_m: Floats,
    rx_height_m: Floats,
    k_factor: float,
) -> dict[str, Floats]:
    """Each of `FIGURES` for receivers on a profile, in dB and m. Beyond the profile's end they are NaN.

    Parameters
    ----------
    profile : the ground and clutter outward from the transmitter
    distance_km : each receiver's distance along it, km
    freq_mhz : frequency, MHz
    tx_height_m, rx_height_m : the antennas' heights above the ground, m
    k_factor : the Earth's effective radius over its true one
    """
    asked = np.column_stack([distance_km, freq_mhz, tx_height_m, rx_height_m])
    distinct, rows = np.unique(asked, axis=0, return_inverse=True)
    table = np.full((len(distinct), len(FIGURES)), np.nan)
    for row, (to_km, freq, tx, rx) in zip(table, distinct.tolist(), strict=True):
        if to_km <= profile.distance_km[-1] + _ROUNDING_KM:
            part, radius_km = _up_to(profile, to_km), k_factor * EARTH_RADIUS_KM
            found = [
                diffract(name, part, freq_mhz=freq, tx_height_m=tx, rx_height_m=rx, earth_radius_km=radius_km)
                for name in METHODS
            ]
            row[:] = (
                *(one.diffraction_db for one in found),
                found[0].effective_height_m,
                *part.ground_m[[0, -1]],
            )
    return dict(zip(FIGURES, table[rows.ravel()].T, strict=True))


def _up_to(profile: Profile, to_km: float) -> Profile:
    """The profile cut at a receiver, with at least the one point between the ends that diffraction needs."""
    inner = (profile.distance_km > 0) & (profile.distance_km < to_km - _ROUNDING_KM)
    distance_km = np.r_[0, profile.distance_km[inner] if inner.any() else to_km / 2, to_km]
    clutter_m = np.r_[0, profile.clutter_m[inner] if inner.any() else 0, 0]
    ground_m = floats(np.interp(distance_km, profile.distance_km, profile.ground_m))
    return Profile(distance_km, ground_m, clutter_m)
