"""3GPP TR 38.901 UMa, UMi and RMa, without shadowing. Metres and GHz; the environment height is 1 m."""

import numpy as np
from numpy import log10 as lg

from fieldfit.arrays import Floats
from fieldfit.propagation.hata import large_city_mobile_db
from fieldfit.propagation.link import Link, ModelOptions

_LIGHT_M_US = 300.0  # the report rounds c


def uma(link: Link, options: ModelOptions) -> Floats:
    """Urban macro: 28 + 22 lg D + 20 lg f in sight, else 13.54 + 39.08 lg D + 20 lg f − 0.6 (hm − 1.5)."""
    hidden = (
        13.54 + 39.08 * lg(_slant_m(link)) + 20 * lg(link.freq_mhz / 1000) - 0.6 * (link.rx_height_m - 1.5)
    )
    return _choose(link, options, _urban_in_sight(link, 28.0, 22.0), hidden)


def umi(link: Link, options: ModelOptions) -> Floats:
    """Micro: 32.4 + 21 lg D + 20 lg f in sight, else 22.4 + 35.3 lg D + 21.3 lg f − 0.3 (hm − 1.5)."""
    hidden = (
        22.4 + 35.3 * lg(_slant_m(link)) + 21.3 * lg(link.freq_mhz / 1000) - 0.3 * (link.rx_height_m - 1.5)
    )
    return _choose(link, options, _urban_in_sight(link, 32.4, 21.0), hidden)


def rma(link: Link, options: ModelOptions) -> Floats:
    """Rural macro, with its breakpoint at 2π hb hm/λ."""
    h, hb, ghz, slant = options.rma_building_height_m, link.tx_height_m, link.freq_mhz / 1000, _slant_m(link)
    breakpoint_m = 2 * np.pi * hb * link.rx_height_m * link.freq_mhz / _LIGHT_M_US
    near = np.where(1000 * link.distance_km <= breakpoint_m, slant, breakpoint_m)
    in_sight = 20 * lg(40 * np.pi * near * ghz / 3) + min(0.03 * h**1.72, 10) * lg(near)
    in_sight = in_sight + 0.002 * near * lg(h) - min(0.044 * h**1.72, 14.77) + 40 * lg(slant / near)
    hidden = (
        161.04 - 7.1 * lg(options.rma_street_width_m) + 7.5 * lg(h) - (24.37 - 3.7 * (h / hb) ** 2) * lg(hb)
    )
    hidden = (
        hidden
        + (43.42 - 3.1 * lg(hb)) * (lg(slant) - 3)
        + 20 * lg(ghz)
        - large_city_mobile_db(link.rx_height_m)
    )
    return _choose(link, options, in_sight, hidden)


def _slant_m(link: Link) -> Floats:
    return np.hypot(1000 * link.distance_km, link.tx_height_m - link.rx_height_m)


def _urban_in_sight(link: Link, constant_db: float, slope_db: float) -> Floats:
    """One slope up to the breakpoint, and 40 dB a decade beyond it."""
    # An antenna at or below the environment height would put the breakpoint at zero.
    hb, hm = np.maximum(link.tx_height_m - 1, 0.1), np.maximum(link.rx_height_m - 1, 0.1)
    breakpoint_m = np.hypot(4 * hb * hm * link.freq_mhz / _LIGHT_M_US, link.tx_height_m - link.rx_height_m)
    slant = _slant_m(link)
    beyond = (40 - slope_db) * lg(np.maximum(slant / breakpoint_m, 1))
    return constant_db + slope_db * lg(slant) + 20 * lg(link.freq_mhz / 1000) + beyond


def _choose(link: Link, options: ModelOptions, in_sight: Floats, hidden: Floats) -> Floats:
    return np.where(link.in_sight(options) >= 0.5, in_sight, np.maximum(in_sight, hidden))
