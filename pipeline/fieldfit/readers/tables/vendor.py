"""The headings of drive-test tools, taken apart: `LTE KPI PCell Serving RSRP [dBm]`, `Neighbor PSC(0)`.

Such a heading is a quantity, with any of a technology, the cell's role, an index and a unit around it.
"""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tag:
    """Whose value a column holds. `role` is "serving", "ranked", "secondary", "neighbour" or not stated.

    `among` tells apart the lists that some tools keep of neighbours, such as "listed" and "detected".
    """

    technology: str | None = None
    role: str = ""
    index: int | None = None
    among: str = ""


NO_TAG = Tag()


@dataclass(frozen=True)
class ParsedHeading:
    """`name` is our column and `stem` the quantity as spelt. `unknown` counts the words not understood."""

    name: str
    stem: str
    unit: str | None
    tag: Tag
    unknown: int


def _words_for(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


# These mean one thing whatever stands beside them.
_PLAIN_QUANTITIES = _words_for(
    level_dbm="ssrsrp ssbrsrp rsrp rscp aggrec rxlevsub rxlevelsub rxlevfull rxlevelfull rxlev rxlevel",
    rsrq_db="ssrsrq rsrq",
    sinr_db="sssinr sinr cinr rssnr",
    pci="pci physicalcellidentity physicalcellid physcellid phycellid psc scramblingcode bsic",
    channel="nrarfcn narfcn earfcn uarfcn bccharfcn arfcnbcch arfcn bcch",
    timing_advance="timingadvance",
)
# These count only where every other word is understood.
_VAGUE_QUANTITIES = _words_for(
    level_dbm="rssi signalstrength signallevel level",
    sinr_db="snr",
    pci="sc",
    site_id="enodebid enodeb enbid enb gnodebid gnodeb gnbid gnb nodeid node",
    cell_id="cellidentity cellid eci nci ci cellname",
    channel="channelnumber channel ch",
    service="band",
    freq_mhz="frequency freq",
    timing_advance="ta",
    technology="technology networktype nettype rat act",
    lat="latitude lat",
    lon="longitude long lon lng",
)
_QUANTITIES = _PLAIN_QUANTITIES | _VAGUE_QUANTITIES
_TECHNOLOGIES = _words_for(GSM="gsm 2g", UMTS="umts wcdma 3g", LTE="lte 4g", NR="nr 5g")
# Of two roles in a heading, the later one here holds.
_ROLES = _words_for(
    ranked="best top scanned scan scanner strongest",
    serving="serving serv srv pcell pcc primary active pscell spcell",
    secondary="scell scc secondary second",
    neighbour="neighbor neighbour neighbors neighbours neighboring neigh nbr ncell detected monitored listed other",
)
_LISTS = ("detected", "monitored", "listed")
_FILLERS = re.compile(
    "all|kpi|rf|cell|call|set|dl|downlink|rs|ss|ssb|sc|cpich|crs|carrier|channel|rx|ue|ms|nsa|sa|event|gps|gnss"
    "|location|position|device|phone|receiver|measured|avg|average|mean|value|signal"
    "|positioning|inst|in|of|cells|beam|first|st|nd|rd|th"
)
# With one of these a heading is about something else: a threshold, a forecast, one antenna port, the uplink.
_OTHER_THINGS = re.compile(
    "tx|ul|uplink|min|max|std|dev|delta|diff|offset|count|num|err|error|target|thresh|threshold|pred|predicted"
    "|prediction|model|sim|simulated|est|estimated|csi|cdma|evdo|wifi|wlan|asu|bars|mod|norm|normalized|lag|prev"
    "|rx[0-9]|ant[0-9]|antenna[0-9]|port[0-9]|chain[0-9]|r[0-3]"
)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"(?<!\d)[2-5][Gg](?![a-z])|\d+|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_RUN_TOGETHER = re.compile(r"(lte|nr|gsm|umts|wcdma|serving|neighbou?r)(ssrsrp|rsrp|rsrq|sinr|rscp|rssi|pci)")
_MOST_WORDS = 16
# A scanner lists a few hundred channels. A larger number is a band or a name.
_HIGHEST_INDEX = 399


def parse_heading(heading: str, is_unit: Callable[[str], bool]) -> ParsedHeading | None:
    """What a vendor's heading says, or None if it names no quantity that we read."""
    text, unit = _without_unit(unicodedata.normalize("NFKC", heading[:200]), is_unit)
    # Of a path through a JSON document, only the end tells what the value is.
    if " " not in text and text.count(".") > 1:
        text = " ".join(text.split(".")[-2:])
    words = _words(text)
    found = _quantity(words) if len(words) <= _MOST_WORDS else None
    if found is None:
        return None
    stem, rest = found
    numbered = [word + after for word, after in zip(rest, [*rest[1:], ""], strict=False) if after.isdigit()]
    if any(map(_OTHER_THINGS.fullmatch, rest + numbered)):
        return None
    indices = [int(word) for word in rest if word.isdigit() and int(word) <= _HIGHEST_INDEX]
    tag = Tag(
        next((_TECHNOLOGIES[word] for word in reversed(rest) if word in _TECHNOLOGIES), None),
        next((role for word, role in reversed(_ROLES.items()) if word in rest), ""),
        indices[-1] if indices else None,
        next((word for word in rest if word in _LISTS), ""),
    )
    known = sum(word in _TECHNOLOGIES or word in _ROLES or bool(_FILLERS.fullmatch(word)) for word in rest)
    name, unknown = _QUANTITIES[stem], len(rest) - known - len(indices)
    is_of_mast = name in ("lat", "lon") and ("cell" in rest or tag.role)
    # Some tools head a channel number "frequency".
    if is_of_mast or (name == "freq_mhz" and unit is None) or (unknown and stem in _VAGUE_QUANTITIES):
        return None
    return ParsedHeading(name, stem, unit, tag, unknown)


def names_a_cell(text: str) -> bool:
    """Whether some words, such as `NR SpCell`, only say whose value a column holds."""
    words = _words(text)
    return any(word in _ROLES for word in words) and all(word in _ROLES | _TECHNOLOGIES for word in words)


def _without_unit(text: str, is_unit: Callable[[str], bool]) -> tuple[str, str | None]:
    for found in _BRACKETED.finditer(text):
        if is_unit(found[1]):
            return f"{text[: found.start()]} {text[found.end() :]}".strip(), found[1].strip()
    if found_bare := re.search(r"(?i)[ _](dbm|db|[kmg]?hz)(?![a-z])", text):
        return text[: found_bare.start()] + text[found_bare.end() :], found_bare[1]
    return text, None


def _words(text: str) -> list[str]:
    # TEMS gives an LTE cell's identity in two parts.
    text = re.sub(r"(?i)cell identity \(enb part\)", "lte enodeb", text)
    text = re.sub(r"(?i)cell identity \(cell part\)", "lte cell id", text)
    # N1 is the first neighbour, where n1 is a band.
    text = re.sub(r"(?<![A-Za-z])N(?=[12]?\d(?!\d))", " neighbour ", text)
    text = re.sub(r"(?<![A-Za-z])([PSN]|PS|Ps|Sp) ?Cell", lambda found: f" {found[1].lower()}cell ", text)
    text = re.sub(r"^N(?=Rx)", "neighbour ", text)
    words = [word.lower() for word in _WORD.findall(text)]
    return [part for word in words for part in _parts(word)]


def _parts(word: str) -> tuple[str, ...]:
    together = _RUN_TOGETHER.fullmatch(word)
    return together.groups() if together else (word,)


def _quantity(words: list[str]) -> tuple[str, list[str]] | None:
    """The most telling quantity that some words in a row spell, and the other words."""
    runs = {
        "".join(words[start:stop]): words[:start] + words[stop:]
        for start in range(len(words))
        for stop in range(start + 1, min(start + 4, len(words)) + 1)
    }
    return next(((stem, runs[stem]) for stem in _QUANTITIES if stem in runs), None)
