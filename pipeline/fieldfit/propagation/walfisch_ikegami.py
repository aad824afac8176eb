"""COST 231 Walfisch-Ikegami. Valid for 800-2000 MHz, hb 4-50 m, hm 1-3 m and 0.02-5 km."""

import numpy as np
from numpy import log10 as lg

from fieldfit.arrays import Floats
from fieldfit.propagation.link import Link, ModelOptions, known_or


def cost231_wi(link: Link, options: ModelOptions) -> Floats:
    """In sight, L = 42.6 + 26 lg d + 20 lg f. Else 32.4 + 20 lg d + 20 lg f + max(Lrts + Lmsd, 0)."""
    lg_f, lg_d = lg(link.freq_mhz), lg(link.distance_km)
    excess = np.maximum(roof_to_street_db(link, options) + multi_screen_db(link, options), 0)
    hidden = 32.4 + 20 * lg_d + 20 * lg_f + excess
    return np.where(link.in_sight(options) >= 0.5, 42.6 + 26 * lg_d + 20 * lg_f, hidden)


def roof_to_street_db(link: Link, options: ModelOptions) -> Floats:
    """Lrts = −16.9 − 10 lg w + 10 lg f + 20 lg(hr − hm) + Lori."""
    spacing = known_or(link.building_spacing_m, options.building_spacing_m)
    width = known_or(link.street_width_m, options.street_width_m or spacing / 2)
    # A street has two directions and two sides, so any angle folds into 0-90°.
    angle = 90 - np.abs(known_or(link.street_angle_deg, options.street_angle_deg) % 180 - 90)
    orientation = np.select(
        [angle < 35, angle < 55], [-10 + 0.354 * angle, 2.5 + 0.075 * (angle - 35)], 4 - 0.114 * (angle - 55)
    )
    # The logarithm has no value for a receiver at roof level.
    depth_m = np.maximum(known_or(link.roof_height_m, options.roof_height_m) - link.rx_height_m, 0.1)
    return (
        options.roof_to_street_db - 10 * lg(width) + 10 * lg(link.freq_mhz) + 20 * lg(depth_m) + orientation
    )


def multi_screen_db(link: Link, options: ModelOptions) -> Floats:
    """Lmsd = Lbsh + ka + kd lg d + kf lg f − 9 lg b."""
    roof = np.maximum(known_or(link.roof_height_m, options.roof_height_m), 0.1)
    above, below = np.maximum(link.tx_height_m - roof, 0), np.maximum(roof - link.tx_height_m, 0)
    ka = 54 + 0.8 * below * np.minimum(link.distance_km / 0.5, 1)
    kd = 18 + 15 * below / roof
    kf = -4 + (1.5 if options.environment == "large-city" else 0.7) * (link.freq_mhz / 925 - 1)
    spacing = known_or(link.building_spacing_m, options.building_spacing_m)
    return -18 * lg(1 + above) + ka + kd * lg(link.distance_km) + kf * lg(link.freq_mhz) - 9 * lg(spacing)
