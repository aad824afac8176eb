"""GSM 900 power classes, from Mawjoud's Table 1."""

from collections.abc import Mapping

BAND_MHZ = (824.0, 960.0)
BASE_CLASSES_DBM = {1: 55.0, 2: 52.0, 3: 49.0, 4: 46.0, 5: 43.0, 6: 40.0, 7: 37.0, 8: 34.0}
CHANNEL_KHZ = 200
MOBILE_CLASSES_DBM = {1: 43.0, 2: 39.0, 3: 37.0, 4: 33.0, 5: 29.0}


def in_band(freq_mhz: float) -> bool:
    return BAND_MHZ[0] <= freq_mhz <= BAND_MHZ[1]


def weakest_class(classes: Mapping[int, float], power_dbm: float) -> int | None:
    """The lowest-powered class that can deliver this power, if any can."""
    return max((number for number, most_dbm in classes.items() if most_dbm >= power_dbm - 1e-9), default=None)
