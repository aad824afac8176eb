"""What each cellular technology means by a level, an identity and a timing advance.

The figures are those of 3GPP TS 45.008, 45.010, 25.133, 36.133, 36.213 and 38.133, and of Android's CellInfo.
"""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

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
_NO_SERVICE = re.compile(
    r"no(service|srv|signal|network|coverage)|outofservice|emergency|limitedserv|searching"
)
_SWITCHED_OFF = re.compile(r"(power|radio)(ed)?off|airplane|flightmode")
_NO_NAME = ("nan", "n/a", "null")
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


def cell_identity(
    listed: Collection[str],
    is_numbered: bool,
    cell: str | None,
    technology: str | None,
    node: str | None,
    lac: str | None,
) -> str | None:
    """The id of one cell, or None. `listed` ids stay as they are. `is_numbered` ids are the network's own.

    A number within a node is joined to that node, and a GSM cell's to its area.
    """
    if cell is None or cell in listed:
        return cell
    whole = whole_identity(cell)
    # 1.0 may be a name, as 1.10 is.
    cell = whole if whole is None or whole in listed or len(whole) > 2 or is_numbered else cell
    if cell is None or cell in listed:
        return cell
    if not cell.removeprefix("-").isdigit():
        if technology == "GSM" and (bare := cell.partition("-")[2]) in listed:
            return bare
        return None if cell.casefold() in _NO_NAME else cell
    number, within = _number(cell, ()), _number(node, (0,))
    size = RULES[technology].cells_per_node if technology in RULES else 0
    if number is not None and within and number < size:
        return f"{within}-{number}" if technology == "NR" else str(within * size + number)
    if number is None or (is_numbered and number in RESERVED_NUMBERS):
        return None
    return f"{_number(lac)}-{cell}" if technology == "GSM" and _number(lac) else cell


def site_identity(
    is_numbered: bool, cell: str | None, technology: str | None, node: str | None
) -> str | None:
    """The stated eNodeB or gNodeB, or that of an ECI. A small id that may be a person's own gives none."""
    if technology in ("LTE", "NR") and (number := _number(node, (0,))):
        return str(number)
    eci, size = _number(cell) or 0, RULES["LTE"].cells_per_node
    return (
        str(eci // size) if technology == "LTE" and (size if is_numbered else 2**16) <= eci < 2**28 else None
    )


def _number(text: str | None, unknown: tuple[int, ...] = RESERVED_NUMBERS) -> int | None:
    text = whole_identity(text or "") or ""
    number = int(text) if text.isascii() and text.isdigit() and len(text) < 40 else -1
    return None if number in (*UNKNOWN_NUMBERS, *unknown) else number


@lru_cache(maxsize=4096)
def in_service(words: str) -> float:
    """0 for words that say "no service"; −1 for a radio that is off, which says nothing of coverage; else NaN."""
    text = re.sub(r"[\W_]", "", words[:100].casefold())
    return 0.0 if _NO_SERVICE.search(text) else -1.0 if _SWITCHED_OFF.search(text) else math.nan
