"""What each cellular technology means by a level, an identity and a timing advance.

The figures are those of 3GPP TS 45.008, 45.010, 25.133, 36.133, 36.213 and 38.133, and of Android's CellInfo.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal

from fieldfit import bands
from fieldfit.units import LIGHT_M_S


@dataclass(frozen=True)
class LevelKind:
    """A phone reports within `reported_dbm`. `plausible_dbm` is wide enough for a scanner beside the mast."""

    meaning: str
    reported_dbm: tuple[int, int]
    plausible_dbm: tuple[int, int]


@dataclass(frozen=True)
class RadioRules:
    """`signal` is the quantity that a phone reports. `channel` and `code` give a name and the highest value.

    `asu` is the size of a step in dB, the dBm of step 0 and the highest step, as Android 9 and later count.
    A full identity is node × `cells_per_node` + cell. A step of timing advance is `timing_step_m` of distance.
    """

    signal: str
    channel: tuple[str, int]
    code: tuple[str, int]
    asu: tuple[int, int, int]
    cells_per_node: int = 0
    timing_step_m: float = math.nan
    most_timing_steps: int = 0


LEVELS = {
    "rsrp": LevelKind("RSRP, the power of one resource element", (-156, -31), (-160, -5)),
    "rscp": LevelKind("RSCP, the power of the pilot channel", (-120, -25), (-140, -5)),
    "rxlev": LevelKind("RxLev, the power of one GSM carrier", (-120, -25), (-130, -5)),
}
RULES = {
    # A BSIC is six bits, but is often written as two octal digits.
    "GSM": RadioRules("rxlev", ("ARFCN", 1023), ("BSIC", 77), (2, -113, 31), 0, 553.5, 219),
    "UMTS": RadioRules("rscp", ("UARFCN", 16_383), ("scrambling code", 511), (1, -120, 96), 2**16),
    "LTE": RadioRules("rsrp", ("EARFCN", 262_143), ("PCI", 503), (1, -140, 97), 2**8, 78.07, 1282),
    # A gNodeB's share of the identity varies by network, and leaves a cell up to 14 bits.
    "NR": RadioRules("rsrp", ("NR-ARFCN", 3_279_165), ("PCI", 1007), (1, -140, 97), 2**14, 78.07, 3846),
}
# The quantity of a bare "signal", until its technology is known.
SIGNAL = "signal"
# LTE's lowest report means "this or less". A phone with nothing to report may give the highest RSRP and RSRQ.
LOWEST_LTE_RSRP_DBM, HIGHEST_RSRP_DBM, HIGHEST_RSRQ_DB = -140, -44, -3
# Android gives NR's timing advance as one-way microseconds.
MICROSECOND_M = LIGHT_M_S / 1e6
# Thermal noise in LoRa's narrowest usual channel, 62.5 kHz. A receiver's RSSI includes its noise, and is higher.
LORA_NOISE_DBM = -126
# "Unknown" is −1, or all the bits of a field: an ECI, a signed or unsigned integer, an NCI, a long integer.
UNKNOWN_NUMBERS = (-1, 2**28 - 1, 2**31 - 1, 2**32 - 1, 2**36 - 1, 2**63 - 1)
# In a network's own numbering these are no cell and no area either. In a person's they may be.
RESERVED_NUMBERS = (0, 2**16 - 2, 2**16 - 1)
_AS_FLOAT = re.compile(r"-?[1-9]\d*\.0+|0\.0+|[1-9][.,](\d+)[eE]\+?(\d\d?)", re.ASCII)


def timing_step_m(technology: str | None, freq_mhz: float | None) -> float:
    """The distance in metres of one step of timing advance, or NaN where the technology does not settle it."""
    step_m = RULES[technology].timing_step_m if technology in RULES else math.nan
    if technology != "NR":
        return step_m
    return step_m * 15 / bands.usual_subcarrier_khz("NR", freq_mhz) if freq_mhz and freq_mhz > 0 else math.nan


def whole_identity(text: str) -> str | None:
    """An id as it was before it passed through a float, as `1280257.0` has. None if it has lost digits."""
    found = _AS_FLOAT.fullmatch(text)
    if not found:
        return text
    # One whole number in a hundred ends in two zeros, which its exponent form leaves off.
    if found[1] and len(found[1]) < min(int(found[2]) - 2, 16):
        return None
    number = Decimal(text.replace(",", "."))
    return str(int(number)) if number == int(number) else text


def network_of(mcc: str | None, mnc: str | None = None) -> str | None:
    """A network as `262-01`, from its two codes, or from one such as `26201`."""
    whole = f"{mcc}-{mnc}" if mnc else mcc or ""
    found = re.fullmatch(r"(\d{1,3})(?:\.0)?[-_ /](\d{1,3})(?:\.0)?|(\d{3})(\d{2,3})", whole, re.ASCII)
    country, network = map(int, filter(None, found.groups())) if found else (0, 0)
    return f"{country:03}-{network:02}" if country else None
