"""A cell's technology, channel and PCI, and the rules that tie them to each other and to its frequency."""

from functools import partial

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.arrays import Bools, column
from fieldfit.radio import RULES
from fieldfit.schemas.columns import RowRule, number, text

# How far a channel may lie from its cell's stated frequency. A GSM cell's carriers spread over its operator's
# block, an LTE carrier is up to 20 MHz wide, and NR's channel may be that of the SSB, anywhere in 100 MHz.
_APART_MHZ = {"GSM": 12.5, "UMTS": 5.0, "LTE": 10.0, "NR": 50.0}
# Above 24 GHz a carrier is up to 400 MHz wide.
_MILLIMETRE_MHZ, _MILLIMETRE_APART_MHZ = 24_000.0, 200.0
# A multiple of 50 MHz may be a band's everyday name: "3500" ends at 3800 MHz, and "700" at 803 MHz.
_NAME_STEP_MHZ, _NAME_SHARE, _NAME_ABOVE_MHZ = 50.0, 0.09, 105.0

IDENTIFIERS = (
    text("technology", "GSM, UMTS, LTE or NR"),
    number("channel", "ARFCN, UARFCN, EARFCN or NR-ARFCN", 0, RULES["NR"].channel[1], whole=True),
    number("pci", "PCI, scrambling code or BSIC", 0, RULES["NR"].code[1], whole=True),
)


def _of(table: pd.DataFrame, technology: str) -> Bools:
    return (table["technology"] == technology).to_numpy(bool, na_value=False)


def _above(name: str, technology: str, highest: int, table: pd.DataFrame) -> Bools:
    high = column(table, name) > highest
    return high & _of(table, technology) if high.any() else high


def _contradicts_frequency(table: pd.DataFrame) -> Bools:
    """A channel in no band that we know contradicts nothing, and nor does a bin of a spectrum."""
    channel, stated_mhz = column(table, "channel"), column(table, "freq_mhz")
    comparable = np.isfinite(channel) & np.isfinite(stated_mhz) & np.isnan(column(table, "step_mhz"))
    wrong = np.zeros(len(table), bool)
    for technology, apart_mhz in _APART_MHZ.items():
        if not (rows := comparable & _of(table, technology)).any():
            continue
        codes, channels = pd.factorize(channel[rows])
        stated = stated_mhz[rows]
        is_name = stated % _NAME_STEP_MHZ == 0
        apart = np.where(stated > _MILLIMETRE_MHZ, _MILLIMETRE_APART_MHZ, apart_mhz)
        below = np.where(is_name, np.maximum(_NAME_SHARE * stated, apart), apart)
        above = np.where(is_name, np.maximum(below, _NAME_ABOVE_MHZ), apart)
        # GSM's channels 512 to 810 exist at both 1800 and 1900 MHz.
        offsets = [
            bands.channel_to_mhz(technology, channels, pcs=pcs)[codes] - stated
            for pcs in {False, technology == "GSM"}
        ]
        wrong[rows] = np.all([(offset < -below) | (offset > above) for offset in offsets], axis=0)
    return wrong


IDENTIFIER_RULES = (
    *(
        RowRule(
            f"impossible {name}: {technology} has no {word} above {highest}",
            partial(_above, name, technology, highest),
            (name, "technology"),
            secondary=True,
        )
        for technology, rules in RULES.items()
        for name, (word, highest) in (("channel", rules.channel), ("pci", rules.code))
        # NR's limits are the columns' own.
        if technology != "NR"
    ),
    RowRule(
        "the channel contradicts freq_mhz: its downlink is at another frequency",
        _contradicts_frequency,
        ("technology", "channel", "freq_mhz"),
        secondary=True,
    ),
)
