"""The words with which surveyors head their columns and name their files, sheets and points."""

import re
from dataclasses import dataclass
from functools import lru_cache

from fieldfit import bands
from fieldfit.exposure.services import words

_NUMBERED = r"(?:no|nr|num|number|id|name)?"
# What the values under a heading are of. Any other heading leaves that open.
_ROLES = {
    "installation": "installation|anlage",
    "place_kind": "(kind|type)ofplace|place(kind|type)?category|place(kind|type)|location(type|category)|tier",
    "code": "(cell|lte|nr)?pci|nid|p?sc|scr|(primary)?scramblingcode|bsic|code|zell(e|kennung)",
    "sender": "(mobile|network)?(operator|provider)|network|netz|betreiber|licensee|owner|mast|tower|sector|sektor"
    "|transmitter|sender|emitter|tx|carrier|technology|tech|system|ssid|accesspoint|mux|multiplex|programme?|kanal",
    "spot": "campaign|kampagne|phase|visit|scenario|stage|floor|storey|etage|room|raum|building|year|location",
    "spots": "position|pos|spot|subpoint|place",
    "counter": "(measurement)?|n",
    "offsets": "(lateral|horizontal|[xy])?offset|lateral(position)?|grid(point|position)?",
    "repeats": "rep|repeat|repetition|wiederholung|run|trial|sample|reading",
    "remark": "remarks?|comments?|notes?|observations?|bemerkung(en)?|kommentar|remarques?|observacion(es)?"
    "|weather|wetter|surveyor|measuredby|engineer|photo|result|verdict|complian(t|ce)|status",
}
_OPERATORS = re.compile(
    r"vodafone|orange|telekom|t ?mobile|telef[oó]nica|o2|movistar|ee|three|sfr|bouygues|wind ?tre|iliad|tim|kpn"
    r"|proximus|swisscom|sunrise|telia|telenor|tele2|elisa|turkcell|meo|verizon|at t|telstra|optus|airtel|jio|mtn"
    r"|(?:operator|op|mno|sector|sektor) ?[a-z\d]"
)
_POINT = r"(?:m?p|pt|point|punto|ponto|(?:mess)?punkt|no|nr)"
# A bare length in a name may be a distance, unless it is one of the three usual heights.
_HEIGHT = re.compile(r"(?i)(?:h ?=? ?|(?=1[.,]?[157]))(?:([0-2](?:[.,]\d\d?)?) ?m|(\d\d\d?) ?cm|(1[157]0))")
_AXIS = re.compile(r"(?:axis|achse|[ehb])?([xyz])(?:axis|achse)?|([hv])(?:or(?:iz.*)?|er(?:t.*)?|pol)?")
ALL_AXES = re.compile(r"iso.*|rss|xyz|tri.*|all|total|sum|3d|3ax.*|auto.*|")
TRACE_WORDS = {"avg": "AVG", "average": "AVG", "mean": "AVG", "rms": "RMS", "peak": "PEAK"}
TRACE_WORDS |= {"max": "MAX", "maxhold": "MAX", "maximum": "MAX", "min": "MIN", "minimum": "MIN"}
# Values that say which of a signal's two fields was read.
FIELD_LABEL = re.compile(
    r"(?i)(?:fiel|fel|type|typ|probe|sonde|quant|compon).*=(?:[eh]|electric|magnetic)(?:.?fi?eld)?"
)
OVERLOAD = re.compile(r"(?i)(?<!no )(?<!not )\b(?:over[ -]?(?:load|driv|range)|ovl|ovld|übersteuer|saturat)")
CODE_IN_TEXT = re.compile(r"(?i)\b(?:pci|p?sc|bsic)\W{0,2}\d")
BEFORE_OR_AFTER = re.compile(r"(?i)before|after|vorher|nachher|avant|après|antes|después")
AT_FULL_LOAD = re.compile(
    r"(?i)(?<!un)(?<!not )extrapolated|extrapolé|hochgerechnet|(?:full|max\w*)[ _-]?(?:load|traffic)"
)
WHOLE_CHANNEL = re.compile(r"(?i)(?:channel|band|total)[ _-]?power|integrat|rssi|frequency[ -]?selective")
BROADBAND = re.compile(
    r"(?i)(?:broad|wide|breit)[ -]?band.*|all (?:bands|services)|(?:total|sum) (?:field|of all|e).*"
)
EVERY_OPERATOR = re.compile(r"(?i)(all(?: operators)?|alle|total|sum)|any|unknown|various|n/a|[-–?]")


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str:
    """The key of `_ROLES` that a heading has, or ""."""
    key = re.sub(r"[\W_]|(?<=offset)_?c?m$", "", re.sub(r"[(\[].*", "", heading.casefold()))
    return next((role for role, keys in _ROLES.items() if re.fullmatch(f"(?:{keys}){_NUMBERED}", key)), "")


def operator_in(text: str) -> str:
    """The words that name a well-known operator, or one such as "Operator B" or "Sector 2"."""
    return " ".join(re.findall(rf"\b(?:{_OPERATORS.pattern})\b", words(text)))


def axis_of(text: str) -> str:
    """X, Y, Z, H or V in any spelling; else ""."""
    found = _AXIS.fullmatch(re.sub(r"[\W_]", "", text.casefold()))
    return (found[1] or found[2]).upper() if found else ""


def point_number(name: str) -> str:
    """The 1 of P1, P01, MP 1 or Point 1, and of a file's name that begins so; else ""."""
    found = re.match(rf"(?i){_POINT}[ _.#-]*0*(\d+)(?![^ _-])", name)
    return found[1] if found else ""


def bare_point(name: str) -> str:
    """P1, P01, MP 1, Point 1 and 1 may all be one point."""
    return re.sub(rf"^{_POINT}?[.#]?0*(?=\d)", "", name)


@dataclass(frozen=True)
class NameParts:
    """What the name of a file or a sheet says of its readings, and the `rest`, which may name their place."""

    rest: str
    operator: str = ""
    service: str = ""
    axis: str = ""
    height_m: float = float("nan")


@lru_cache(maxsize=4096)
def parts_of_name(name: str) -> NameParts:
    tokens, rest = [word for word in re.split(r"[\s_-]+", name) if word], list[str]()
    found: dict[str, str] = {}
    while tokens:
        # "LTE 800" and "1.5 m" are one word each, and the 150 of "Point 150" is no height.
        pair = " ".join(tokens[:2])
        taken = 2 if _part(pair) or point_number(pair) not in ("", point_number(tokens[0])) else 1
        word, tokens = " ".join(tokens[:taken]), tokens[taken:]
        if (part := _part(word)) and part not in found:
            found[part] = word
        else:
            rest.append(word)
    height = _HEIGHT.fullmatch(found.get("height", ""))
    height_m = "nan" if not height else height[1] or str(int(height[2] or height[3]) / 100)
    return NameParts(
        " ".join(rest),
        operator_in(found.get("operator", "")),
        found.get("service", ""),
        axis_of(found.get("axis", "")),
        float(height_m.replace(",", ".")),
    )


def _part(word: str) -> str:
    signs = {
        "operator": _OPERATORS.fullmatch(words(word)),
        "service": bands.band_edges_mhz(word),
        "axis": axis_of(word) in ("X", "Y", "Z"),
        "height": _HEIGHT.fullmatch(word),
    }
    return next((part for part, sign in signs.items() if sign), "")
