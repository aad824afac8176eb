"""The SUI (Erceg) model, without shadowing. Valid for 1.9-11 GHz, hb 10-80 m, hm 2-10 m and 0.1-8 km."""

from numpy import log10 as lg

from fieldfit.arrays import Floats
from fieldfit.propagation.free_space import friis_db
from fieldfit.propagation.link import Link, ModelOptions

_TERRAINS = {"A": (4.6, 0.0075, 12.6, 10.8), "B": (4.0, 0.0065, 17.1, 10.8), "C": (3.6, 0.005, 20.0, 20.0)}


def sui(link: Link, options: ModelOptions) -> Floats:
    """L = free space at 100 m + 10 (a − b hb + c/hb) lg(d/100 m) + 6 lg(f/2000) − k lg(hm/2)."""
    a, b, c, k = _TERRAINS[options.sui_terrain]
    exponent = a - b * link.tx_height_m + c / link.tx_height_m
    corrections = 6 * lg(link.freq_mhz / 2000) - k * lg(link.rx_height_m / 2)
    return friis_db(link.freq_mhz, 100) + 10 * exponent * lg(link.distance_km / 0.1) + corrections
