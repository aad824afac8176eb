"""Okumura-Hata (Hata 1980) and its COST 231 extension. f in MHz, d in km, heights in m."""

import numpy as np
from numpy import log10 as lg

from fieldfit.arrays import Floats
from fieldfit.propagation.link import Link, ModelOptions

# Hata's formula ends here, and the COST 231 extension begins.
COST231_FROM_MHZ = 1500


def hata_for(freq_mhz: float) -> str:
    """The name of the Hata formula that was made for a frequency in MHz: "hata" or "cost231-hata"."""
    return "cost231-hata" if freq_mhz > COST231_FROM_MHZ else "hata"


def hata(link: Link, options: ModelOptions) -> Floats:
    """L = 69.55 + 26.16 lg f − 13.82 lg hb − a(hm) + (44.9 − 6.55 lg hb) lg d, less the area's correction.

    Valid for 150-1500 MHz, hb 30-200 m, hm 1-10 m and 1-20 km.
    """
    large = options.environment == "large-city" or options.large_city_mobile_correction
    return 69.55 + 26.16 * lg(link.freq_mhz) + _shared_terms(link, options, large)


def cost231_hata(link: Link, options: ModelOptions) -> Floats:
    """L = 46.3 + 33.9 lg f − 13.82 lg hb − a(hm) + (44.9 − 6.55 lg hb) lg d + Cm, for 1500-2000 MHz.

    Cm is 3 dB in a large city, with the medium-city a(hm). Suburban and open areas take Hata's corrections.
    """
    cm_db = 3.0 if options.environment == "large-city" else 0.0
    shared = _shared_terms(link, options, options.large_city_mobile_correction)
    return 46.3 + 33.9 * lg(link.freq_mhz) + shared + cm_db


def large_city_mobile_db(rx_height_m: Floats) -> Floats:
    """Hata's a(hm) for a large city above 200 MHz."""
    return 3.2 * lg(11.75 * rx_height_m) ** 2 - 4.97


def _shared_terms(link: Link, options: ModelOptions, large_city: bool) -> Floats:
    lg_f, lg_hb, hm = lg(link.freq_mhz), lg(link.tx_height_m), link.rx_height_m
    if large_city:
        mobile = np.where(link.freq_mhz <= 200, 8.29 * lg(1.54 * hm) ** 2 - 1.1, large_city_mobile_db(hm))
    else:
        mobile = (1.1 * lg_f - 0.7) * hm - (1.56 * lg_f - 0.8)
    loss = -13.82 * lg_hb - mobile + (44.9 - 6.55 * lg_hb) * lg(link.distance_km)
    if options.environment == "suburban":
        return loss - 2 * lg(link.freq_mhz / 28) ** 2 - 5.4
    if options.environment == "open":
        return loss - 4.78 * lg_f**2 + 18.33 * lg_f - 40.94
    return loss
