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
# Control signals by their usual names, and the technology that each is most likely of.
_SIGNALS = (
    ("ssb", "NR", r"(?:ss ?b?|csi|nr) ?rsrpb?|ssb|ss ?(?:pbch|block)|csi ?rs|(?:pbch ?)?dmrs"),
    ("rscp", "UMTS", r"(?:[ps]? ?cpich)? ?rscp|[ps]?cpich|pilot"),
    ("rxlev", "GSM", r"bcch|rx ?lev(?:full|sub)?"),
    (
        "rsrp",
        "",
        r"(?:lte)?[bn]?rsrp|(?:lte)?c?rs|ref(?:erence)? ?sig(?:nal)?s?|referenzsignal|epre"
        r"|per (?:re|resource element|sub ?carrier)",
    ),
    ("sync", "", r"[ps] ?ss|[ps] ?sync|pbch|[ps] ?sch|sync(?:hroni[sz]ation)? signal"),
    ("control", "", r"control(?: ?(?:signal|channel))?|code ?selective"),
)
_CONTROL = re.compile(rf"(?<![a-z])(?:{'|'.join(f'(?P<{n}>{p})' for n, _, p in _SIGNALS)})(?![a-z])")
_TECHNOLOGY_OF_SIGNAL = {name: technology for name, technology, _ in _SIGNALS}


def words(name: str) -> str:
    """A name in lower case, with one space wherever it had punctuation or a change of case."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def plain_name(service: str) -> str:
    """A name without the case, spaces and underscores in which two files may differ."""
    return re.sub(r"[\s_-]", "", service.casefold())


@lru_cache(maxsize=4096)
def technology_of(service: str) -> str:
    """GSM, UMTS, LTE or NR if the name has one or names its control signal, else ""."""
    if plain_name(service).startswith(("wlan", "wifi")):
        return ""
    signal = control_signal(service)
    named = only_technology(service) or bands.technology_of(service) or bands.technology_of(words(service))
    return named or _TECHNOLOGY_OF_SIGNAL.get(signal, "")


def only_technology(name: str) -> str:
    """NR for a signal that no other technology has, whatever else a row says: a phone on 5G logs "LTE"."""
    return "NR" if control_signal(name) == "ssb" else ""


@lru_cache(maxsize=4096)
def control_signal(name: str) -> str:
    """The kind of control signal that a name or a heading speaks of, in any spelling; else ""."""
    found = {hit.lastgroup for text in (name, name.casefold()) for hit in _CONTROL.finditer(words(text))}
    return next((signal for signal, _, _ in _SIGNALS if signal in found), "")


@lru_cache(maxsize=4096)
def control_parts(name: str) -> tuple[str, str]:
    """The port or beam that a control signal's name numbers, as RS0 and SSS2 do, and the rest of the name."""
    numbered = rf"{_CONTROL.pattern}(?: ?(?:port|beam|index)? ?(?P<number>\d\d?)(?!\d| ?g))?"
    text = words(name.casefold())
    number = next((hit["number"] for hit in re.finditer(numbered, text) if hit["number"]), "")
    return number, " ".join(re.sub(numbered, "", text).split())


def nominal_range_mhz(service: str) -> tuple[float, float] | None:
    """The band that a name such as `GSM900` or `LTE800 RS0` points to."""
    rest = control_parts(service)[1]
    names = [service, rest]
    if not re.search(r"\b(ul|up ?link)\b", rest):
        names += [word for word in rest.split() if bands.technology_of(word)]
    return next(filter(None, map(bands.band_edges_mhz, names)), None)


def spectrum_names(freq_mhz: Floats) -> NDArray[np.object_]:
    starts, names = zip(*_PLAN, strict=True)
    return np.array(names, dtype=object)[np.maximum(np.searchsorted(starts, freq_mhz, side="right") - 1, 0)]
