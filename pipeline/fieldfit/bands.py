"""Channel numbers, band names and resource blocks of the cellular systems.

The tables follow the band plans of 3GPP TS 45.005, 25.101, 36.101 and 38.104. All figures are downlink.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.config import unknown_name
from fieldfit.errors import InputError

TECHNOLOGIES = ("GSM", "UMTS", "LTE", "NR")

# First channel, last channel, MHz of the first channel, MHz per channel.
_Raster = tuple[int, int, float, float]
_GSM: tuple[_Raster, ...] = (
    (0, 124, 935.0, 0.2),
    (128, 251, 869.2, 0.2),
    (259, 293, 460.6, 0.2),
    (306, 340, 489.0, 0.2),
    (438, 511, 747.2, 0.2),
    (512, 885, 1805.2, 0.2),
    (940, 1023, 918.2, 0.2),
)
_PCS: _Raster = (512, 810, 1930.2, 0.2)
# First and last UARFCN and the band's offset: MHz = UARFCN / 5 + offset.
_UMTS = (
    *((10562, 10838, 0), (9662, 9938, 0), (1162, 1513, 1575), (1537, 1738, 1805), (4357, 4458, 0)),
    *((2237, 2563, 2175), (2937, 3088, 340), (9237, 9387, 0), (3112, 3388, 1490), (3712, 3787, 736)),
    *((3842, 3903, -37), (4017, 4043, -55), (4117, 4143, -63), (712, 763, 735), (4512, 4638, -109)),
    *((412, 687, 1850.1), (1007, 1087, 670.1), (1887, 2087, 1735.1), (862, 912, 1326)),
    *((4662, 5038, 2580), (5112, 5413, 910), (5762, 5913, -291), (6617, 6813, 131)),
    *((3932, 3992, -54.9), (4067, 4092, -64.9), (4167, 4192, -72.9), (787, 837, 720.1)),
    *((6292, 6592, 674.1), (5937, 6087, -325.9), (6837, 7012, 87.1)),
)
# Band: first EARFCN, last EARFCN, lower edge in MHz.
_LTE = {
    **{1: (0, 599, 2110), 2: (600, 1199, 1930), 3: (1200, 1949, 1805), 4: (1950, 2399, 2110)},
    **{5: (2400, 2649, 869), 6: (2650, 2749, 875), 7: (2750, 3449, 2620), 8: (3450, 3799, 925)},
    **{9: (3800, 4149, 1844.9), 10: (4150, 4749, 2110), 11: (4750, 4949, 1475.9), 12: (5010, 5179, 729)},
    **{13: (5180, 5279, 746), 14: (5280, 5379, 758), 17: (5730, 5849, 734), 18: (5850, 5999, 860)},
    **{19: (6000, 6149, 875), 20: (6150, 6449, 791), 21: (6450, 6599, 1495.9), 22: (6600, 7399, 3510)},
    **{24: (7700, 8039, 1525), 25: (8040, 8689, 1930), 26: (8690, 9039, 859), 27: (9040, 9209, 852)},
    **{28: (9210, 9659, 758), 29: (9660, 9769, 717), 30: (9770, 9869, 2350), 31: (9870, 9919, 462.5)},
    **{32: (9920, 10359, 1452), 33: (36000, 36199, 1900), 34: (36200, 36349, 2010)},
    **{38: (37750, 38249, 2570), 39: (38250, 38649, 1880), 40: (38650, 39649, 2300)},
    **{41: (39650, 41589, 2496), 42: (41590, 43589, 3400), 43: (43590, 45589, 3600)},
    **{46: (46790, 54539, 5150), 48: (55240, 56739, 3550), 65: (65536, 66435, 2110)},
    **{66: (66436, 67335, 2110), 67: (67336, 67535, 738), 68: (67536, 67835, 753)},
    **{70: (68336, 68585, 1995), 71: (68586, 68935, 617), 72: (68936, 68985, 461)},
    **{23: (7500, 7699, 2180), 35: (36350, 36949, 1850), 36: (36950, 37549, 1930), 37: (37550, 37749, 1910)},
    **{44: (45590, 46589, 703), 45: (46590, 46789, 1447), 47: (54540, 55239, 5855), 49: (56740, 58239, 3550)},
    **{50: (58240, 59089, 1432), 51: (59090, 59139, 1427), 52: (59140, 60139, 3300)},
    **{53: (60140, 60254, 2483.5), 54: (60255, 60304, 1670), 69: (67836, 68335, 2570)},
    **{73: (68986, 69035, 460), 74: (69036, 69465, 1475), 75: (69466, 70315, 1432), 76: (70316, 70365, 1427)},
    **{85: (70366, 70545, 728), 87: (70546, 70595, 420), 88: (70596, 70645, 422)},
    **{103: (70646, 70655, 757), 106: (70656, 70705, 935), 111: (73386, 73485, 1820)},
}
# Edges in MHz of the NR bands that have no LTE band of the same number.
_NR_ONLY: dict[int, tuple[float, float]] = {
    **{77: (3300, 4200), 78: (3300, 3800), 79: (4400, 5000), 90: (2496, 2690), 96: (5925, 7125)},
    **dict.fromkeys((91, 93), (1427, 1432)),
    **dict.fromkeys((92, 94, 109), (1432, 1517)),
    **{100: (919.4, 925), 101: (1900, 1910), 102: (5925, 6425), 104: (6425, 7125), 105: (612, 652)},
    **{257: (26500, 29500), 258: (24250, 27500), 259: (39500, 43500), 260: (37000, 40000)},
    **{261: (27500, 28350), 262: (47200, 48200), 263: (57000, 71000)},
}
# No NR band lies below 450 MHz, so a smaller number is some other system's channel.
LOWEST_NR_ARFCN = 90_000
_NR: tuple[_Raster, ...] = (
    (LOWEST_NR_ARFCN, 599_999, 450.0, 0.005),
    (600_000, 2_016_666, 3000.0, 0.015),
    (2_016_667, 3_279_165, 24250.08, 0.06),
)
_RASTERS: dict[str, tuple[_Raster, ...]] = {
    "GSM": _GSM,
    "UMTS": tuple((first, last, first / 5 + offset, 0.2) for first, last, offset in _UMTS),
    "LTE": tuple((first, last, low_mhz, 0.1) for first, last, low_mhz in _LTE.values()),
    "NR": _NR,
}

_MILLIMETRE_MHZ = 24_000.0
_BLOCKS: dict[tuple[str, float], dict[float, int]] = {
    ("LTE", 15): {0.18: 1, 0.2: 1, 1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    ("NR", 15): {3: 15, 5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 35: 188, 40: 216, 45: 242, 50: 270},
    ("NR", 30): {5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 35: 92, 40: 106, 45: 119, 50: 133}
    | {60: 162, 70: 189, 80: 217, 90: 245, 100: 273},
    # Below 24 GHz.
    ("NR", 60): {10: 11, 15: 18, 20: 24, 25: 31, 30: 38, 35: 44, 40: 51, 45: 58, 50: 65}
    | {60: 79, 70: 93, 80: 107, 90: 121, 100: 135},
    ("NR", 120): {50: 32, 100: 66, 200: 132, 400: 264},
}

# The figure in a band's everyday name, and its edges in MHz.
_NAMED = {
    **{450: (460, 467.5), 600: (617, 652), 700: (758, 803), 800: (791, 821), 850: (869, 894)},
    **{900: (925, 960), 1400: (1427, 1517), 1500: (1427, 1517), 1800: (1805, 1880), 1900: (1930, 1995)},
    **{2100: (2110, 2170), 2300: (2300, 2400), 2500: (2496, 2690), 2600: (2620, 2690)},
    **dict.fromkeys((3400, 3500, 3600, 3700), (3400, 3800)),
}
_REGIONAL_SHARE = 0.1
_SERVICES = {"fm": (87.5, 108), "fmradio": (87.5, 108), "dab": (174, 240), "dect": (1880, 1900)}
_WIFI = {"2": (2400, 2483.5), "5": (5150, 5875)}
_SYSTEMS = {
    "NR": r"5g|nr",
    "LTE": r"4g|lte|eutra|nb[ _-]?iot",
    "UMTS": r"3g|umts|wcdma|hs[du]?pa|utra",
    "GSM": r"2g|[ep]?gsm|gprs|edge|dcs|pcs",
}


def channel_to_mhz(technology: str, channel: ArrayLike, *, pcs: bool = False) -> Floats:
    """Downlink MHz of an ARFCN, UARFCN, EARFCN or NR-ARFCN; NaN where it lies in no band.

    GSM channels 512 to 810 exist at both 1800 and 1900 MHz. They are taken as 1800 unless `pcs` is set.
    """
    system = _known(technology)
    number = floats(channel)
    freq_mhz = np.full(number.shape, np.nan)
    for first, last, first_mhz, step_mhz in _RASTERS[system] + ((_PCS,) if pcs and system == "GSM" else ()):
        inside = (number >= first) & (number <= last)
        freq_mhz[inside] = first_mhz + step_mhz * (number[inside] - first)
    return floats(np.where(number == np.round(number), freq_mhz.round(6), np.nan))


def usual_subcarrier_khz(technology: str, freq_mhz: float) -> float:
    """The subcarrier spacing that networks use at a downlink frequency in MHz, which may be NaN.

    LTE has 15 kHz. NR has 15 kHz in the paired bands, 30 kHz in the unpaired ones and 120 kHz above 24 GHz.
    2620 to 2690 MHz is both n7 (paired) and n41 (unpaired), and is taken as n7.
    """
    if _known(technology) != "NR":
        return 15.0
    if freq_mhz >= _MILLIMETRE_MHZ:
        return 120.0
    return 15.0 if freq_mhz < 2300 or 2620 <= freq_mhz <= 2690 else 30.0


def resource_blocks(technology: str, bandwidth_mhz: float, subcarrier_khz: float | None = None) -> int:
    """Resource blocks in an LTE or NR carrier. Subcarriers default to 15 kHz for LTE and 30 kHz for NR."""
    system = _known(technology)
    if subcarrier_khz is None or np.isnan(subcarrier_khz):
        subcarrier_khz = 30 if system == "NR" else 15
    table = _BLOCKS.get((system, subcarrier_khz))
    if table is None:
        raise InputError(f"no table of resource blocks for {system} with {subcarrier_khz:g} kHz subcarriers")
    if bandwidth_mhz not in table:
        widths = ", ".join(f"{width:g}" for width in table)
        raise InputError(f"{system} has no {bandwidth_mhz:g} MHz carrier; bandwidth_mhz is one of {widths}")
    return table[bandwidth_mhz]


def technology_of(name: str) -> str | None:
    """GSM, UMTS, LTE or NR from a name such as `4G`, `HSPA+` or `GSM1800`, or None."""
    text = re.sub(r"(?<=[ew])-", "", name.casefold())
    found = [(hit.start(), system) for system, signs in _SYSTEMS.items() if (hit := _word(signs, text))]
    return min(found)[1] if found else None


def band_edges_mhz(name: str) -> tuple[float, float] | None:
    """Downlink edges of a band named like `LTE800`, `5G_NR3600`, `LTE B20`, `n78` or `FM`, or None."""
    text = re.sub(r"[\W_]+", "", name.casefold()).removesuffix("dl").removesuffix("mhz")
    if wifi := re.fullmatch(r"(?:wifi|wlan)([25])(?:4?g(?:hz)?|4|[04]00)?", text):
        return _WIFI[wifi[1]]
    numbered = re.fullmatch(r"(?:(?:lte|4g|eutra)b(?:and)?|band|(?:5g|nr|5gnr)?(?:band)?n)(\d{1,3})", text)
    # N1 and N2 are sooner neighbours or nodes than bands.
    if re.fullmatch(r"N1?\d", name.strip()):
        return None
    if numbered and int(numbered[1]) in _NR_ONLY:
        return _NR_ONLY[int(numbered[1])]
    if numbered and int(numbered[1]) in _LTE:
        first, last, low_mhz = _LTE[int(numbered[1])]
        return low_mhz, low_mhz + (last + 1 - first) / 10
    named = re.fullmatch(rf"(?:{'|'.join(_SYSTEMS.values())}|mobile|[glu]){{1,2}}(\d{{3,4}})", text)
    return _NAMED.get(int(named[1])) if named else _SERVICES.get(text)


def cell_band_mhz(technology: str | None, name: str) -> tuple[float, float] | None:
    """As `band_edges_mhz`, for a cell whose technology says what `B66`, `L7` or a bare `3` means."""
    number = _band_number(technology, name)
    return band_edges_mhz(f"band {number}" if number else name)


def is_outside_band(technology: str, name: str, freq_mhz: Floats) -> Bools:
    """Whether frequencies contradict a band's name. An everyday name such as 700 differs by region."""
    edges = cell_band_mhz(technology, name) or band_edges_mhz(f"mobile{name}")
    if edges is None:
        return np.zeros(len(freq_mhz), bool)
    slack = 0.0 if _band_number(technology, name) else _REGIONAL_SHARE
    return ~((freq_mhz >= edges[0] * (1 - slack)) & (freq_mhz <= edges[1] * (1 + slack)))


def _band_number(technology: str | None, name: str) -> str | None:
    letter = {"LTE": "l|b", "NR": "n"}.get(technology or "")
    found = re.fullmatch(
        rf"(?:lte|nr)?(?:{letter}|band)?(\d\d?|[12]\d\d)", re.sub(r"[\s_-]|\.0$", "", name.casefold())
    )
    return found[1] if letter and found else None


def _word(signs: str, text: str) -> re.Match[str] | None:
    return re.search(rf"(?<![a-z\d.])(?:{signs})(?![a-z])", text)


def _known(technology: str) -> str:
    system = technology_of(technology)
    if system is None:
        raise InputError(unknown_name("technology", technology, TECHNOLOGIES))
    return system


def emission_mhz(designator: str) -> float:
    """The ITU's designation of an emission opens with its width, the unit standing for the point: 10M0G7W."""
    found = re.match(r"(?=.{4})(\d{1,3})([KM])(\d{0,2})", designator.upper(), re.ASCII)
    return float(f"{found[1]}.{found[3]}0") / (1e3 if found[2] == "K" else 1) if found else np.nan


def band_and_width(name: str) -> tuple[str, float]:
    """Atoll names a band with its carriers' width in MHz: `E-UTRA Band 3 - 20MHz`."""
    found = re.fullmatch(r"(.*[A-Za-z].*\d) +[-–—] +(1\.4|\d\d?|100) ?MHz", name[:100])
    return (found[1], float(found[2])) if found else (name, np.nan)


def wifi_mhz(channel: Floats) -> Floats:
    """The middle of a Wi-Fi channel at 2.4 or 5 GHz."""
    return np.select(
        [channel == 14, channel > 14, channel > 0], [2484, 5000 + 5 * channel, 2407 + 5 * channel], np.nan
    )


def whole_channel(technology: str, band: str, channel: Floats) -> Floats:
    """Older phones keep 16 bits of an EARFCN. Where only the whole number lies in the stated band, that is given."""
    cut, whole = (channel_to_mhz(technology, own) for own in (channel, channel + 2**16))
    is_cut = is_outside_band(technology, band, cut) & ~is_outside_band(technology, band, whole)
    return channel + 2**16 * (is_cut & (technology == "LTE"))
