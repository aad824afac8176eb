"""The Standard Propagation Model of planning tools. Distance in metres; valid for 150-3500 MHz, 1-20 km."""

import numpy as np
from numpy import log10 as lg
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.propagation.hata import COST231_FROM_MHZ
from fieldfit.propagation.link import Link, ModelOptions, known_or

DIFFRACTION_METHOD = "deygout"


def hata_coefficients(freq_mhz: ArrayLike) -> dict[str, Floats | float]:
    """K1 to K7 that equal medium-city Hata (COST 231 above 1500 MHz) on flat ground, with K4 = 0.5."""
    freq = floats(freq_mhz)
    lg_f = lg(freq)
    constant = np.where(freq > COST231_FROM_MHZ, 46.3 + 33.9 * lg_f, 69.55 + 26.16 * lg_f)
    k1 = constant - 3 * 44.9 + 1.56 * lg_f - 0.8
    return {"k1": k1, "k2": 44.9, "k3": 5.83, "k4": 0.5, "k5": -6.55, "k6": 0.7 - 1.1 * lg_f, "k7": 0.0}


def spm(link: Link, options: ModelOptions) -> Floats:
    """L = K1 + K2 lg d + K3 lg Heff + K4 Ldiff + K5 lg d lg Heff + K6 hm + K7 lg hm + clutter loss."""
    k = hata_coefficients(link.freq_mhz) | {str(name): value for name, value in options.spm_k.items()}
    lg_d, lg_h = lg(1000 * link.distance_km), lg(known_or(link.effective_height_m, link.tx_height_m))
    loss = k["k1"] + k["k2"] * lg_d + k["k3"] * lg_h + k["k5"] * lg_d * lg_h
    loss = loss + k["k6"] * link.rx_height_m + k["k7"] * lg(link.rx_height_m)
    loss = loss + k["k4"] * link.diffraction_db.get(DIFFRACTION_METHOD, 0.0)
    if link.clutter is not None:
        for clutter_class, loss_db in options.clutter_loss_db.items():
            loss = loss + loss_db * (link.clutter == clutter_class)
    return floats(loss)
