"""ECC-33. Sources disagree on its range; 700-3800 MHz and 1-10 km is taken here."""

from numpy import log10 as lg

from fieldfit.arrays import Floats
from fieldfit.propagation.link import Link, ModelOptions


def ecc33(link: Link, options: ModelOptions) -> Floats:
    """L = Afs + Abm − Gb − Gr, with f in GHz and d in km."""
    lg_f, lg_d = lg(link.freq_mhz / 1000), lg(link.distance_km)
    free_space = 92.4 + 20 * lg_d + 20 * lg_f
    median = 20.41 + 9.83 * lg_d + 7.894 * lg_f + 9.56 * lg_f**2
    base_gain = lg(link.tx_height_m / 200) * (13.958 + 5.8 * lg_d**2)
    if options.environment == "large-city":
        mobile_gain = 0.759 * link.rx_height_m - 1.862
    else:
        mobile_gain = (42.57 + 13.7 * lg_f) * (lg(link.rx_height_m) - 0.585)
    return free_space + median - base_gain - mobile_gain
