"""What a service's name says about its band, its technology and its kind of signal."""

import re
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fieldfit import bands
from fieldfit.arrays import Floats

TOTAL, OTHERS = "Total", "Others"

# Names for the parts of a spectrum. They label shares only: every bin is judged at its own frequency.
_PLAN = (
    (0, "Below 30 MHz"),
    (30, "VHF"),
    (87.5, "FM radio"),
    (108, "VHF"),
    (300, "UHF 300–470"),
    (470, "TV"),
    (694, "Mobile 700"),
    (790, "Mobile 800"),
    (876, "Mobile 900"),
    (960, "960–1710 MHz"),
    (1710, "Mobile 1800"),
    (1880, "1880–2110 MHz"),
    (2110, "Mobile 2100"),
    (2200, "2200–2400 MHz"),
    (2400, "WLAN 2400"),
    (2500, "Mobile 2600"),
    (2690, "2690–3300 MHz"),
    (3300, "Mobile 3600"),
    (4200, "4200–5150 MHz"),
    (5150, "WLAN 5000"),
    (5925, "Above 5925 MHz"),
)
_CONTROL = re.compile(r"(?<![a-z])(?:bcch|cpich|pilot|rscp|rsrp|c?rs|sss|ssb)(?![a-z])")
_TECHNOLOGY_OF_SIGNAL = {"bcch": "GSM", "cpich": "UMTS", "rscp": "UMTS", "sss": "NR", "ssb": "NR"}


def plain_name(service: str) -> str:
    """A name without the case, spaces and underscores in which two files may differ."""
    return re.sub(r"[\s_-]", "", service.casefold())


@lru_cache(maxsize=4096)
def technology_of(service: str) -> str:
    """GSM, UMTS, LTE or NR if the name has one or names its control signal, else ""."""
    if plain_name(service).startswith(("wlan", "wifi")):
        return ""
    signal = _CONTROL.search(service.casefold())
    return bands.technology_of(service) or _TECHNOLOGY_OF_SIGNAL.get(signal[0] if signal else "", "")


def is_control_signal(service: str) -> bool:
    return bool(_CONTROL.search(service.casefold()))


def nominal_range_mhz(service: str) -> tuple[float, float] | None:
    """The band that a name such as `GSM900` or `LTE800 RS` points to."""
    return bands.band_edges_mhz(_CONTROL.sub("", service.casefold()))


def spectrum_names(freq_mhz: Floats) -> NDArray[np.object_]:
    starts, names = zip(*_PLAN, strict=True)
    return np.array(names, dtype=object)[np.maximum(np.searchsorted(starts, freq_mhz, side="right") - 1, 0)]
