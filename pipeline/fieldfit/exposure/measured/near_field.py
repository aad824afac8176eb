"""Below 30 MHz a person may stand in a source's near field, where neither field tells the other."""

import numpy as np
import pandas as pd

from fieldfit.exposure.limits import Limits
from fieldfit.exposure.measured import bounds
from fieldfit.exposure.measured.grouping import group_numbers
from fieldfit.exposure.measured.merging import BIN, SIGNAL
from fieldfit.exposure.settings import ExposureSettings

BOTH_FIELDS_TO_MHZ = 30.0
# Isotropic antennas for surveys of broadcast and mobile bands start here, whether or not anything is on air.
_USUAL_START_MHZ = 26.9
# For a reading that only reaches below 30 MHz, the other field may be this much stronger: the 17 dB under
# the limit within which ECC (02)04 lets no broadband reading settle the matter.
_OTHER_FIELD = 50.0
_ONE_FIELD = "below 30 MHz both E and H are needed, unless the point is in the far field (far_field)"


def with_both_fields(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The signals with their `twin`, a number shared by the two fields of one, and what a lone field leaves open.

    `fields_add` marks the twins whose ratios add in the worst case: sources differ on that for ICNIRP 2020.
    """
    twin = group_numbers(signals, ["point", *(name for name in SIGNAL if name != "component")])
    signals = signals.assign(twin=twin, fields_add=False)
    low = (signals["fmin_mhz"] < BOTH_FIELDS_TO_MHZ) & ~signals["unknown_range"]
    if settings.far_field or not low.any() or not any(row.h for row in limits.rows):
        return signals
    alone = low & ~signals["twin"].duplicated(keep=False)
    in_passing = signals["fmax_mhz"] > BOTH_FIELDS_TO_MHZ
    goes_on = (in_passing & (signals["kind"] == BIN)).groupby(signals["point"]).transform("any")
    in_passing |= goes_on & (signals["kind"] == BIN) & (signals["fmax_mhz"] >= _USUAL_START_MHZ)
    times = np.where(alone & in_passing, _OTHER_FIELD, 1)
    return bounds.doubted(signals, times, bounds.NEAR).assign(
        fields_add=low & ~alone & limits.name.startswith("icnirp2020"),
        gap=signals["gap"].mask(alone & ~in_passing & (signals["gap"] == ""), _ONE_FIELD),
        **{name: signals[name] * times for name in ("upper", "local_upper")},
    )
