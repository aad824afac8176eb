"""What a heading means: its column and its unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from fieldfit.config import unknown_name
from fieldfit.readers.tables.vendor import NO_TAG, Tag, names_a_cell, parse_heading
from fieldfit.readers.tables.vocabulary import TECHNOLOGY_OF, UNIT_SIZES, VOCABULARIES, ColumnTerm, term_named
from fieldfit.units import drops_decibels, find_unit, with_joined_decibels

# A heading that had to be taken apart ranks last, and one lower for each word that was not understood.
MAPPED, EXACT, USUAL, WEAK, PARSED = range(5)
# In a cell table these add nothing: ANT_TILT, Sector Azimuth, LTE DL EARFCN.
_CELL_PREFIX = re.compile(r"(?i)(?:antenna|ant|cell|sector|tx|dl|gsm|umts|lte|nr)[ _.-]*(?=[a-z])")
_ZONED = re.compile(r"(.+?)[ _]*(?:(?i:utc|gmt|local)[ _]?(?:[+−-][\d:.]+)?|[ _][A-Z]{2,3}T)")
_BRACKETS = re.compile(r"(.*?)[\s,_/]*[(\[{]([^(\[{]*)[)\]}]\W*")
_UNPRINTABLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_WORD_START = re.compile(r"(?<=[\W_])(?=[^\W_])|(?<=[a-z])(?=[A-Z])")


@dataclass(frozen=True)
class Meaning:
    """`unit` is as the heading states it, if it does, and `stem` is the rest of the heading."""

    term: ColumnTerm
    rank: int
    stem: str
    unit: str | None = None
    tag: Tag = NO_TAG


@lru_cache(maxsize=4096)
def squashed(text: str) -> str:
    """Text without case, accents, spaces or punctuation."""
    plain = unicodedata.normalize("NFKD", text[:200].replace("°", "deg").replace("ı", "i")).casefold()
    return "".join(letter for letter in plain.replace("μ", "u") if letter.isalnum())


def suits(term: ColumnTerm, unit: str) -> bool:
    """Whether a column can be in this unit."""
    if term.family in ("level", "power"):
        known = find_unit(unit)
        return (term.family == "level" or not known.is_field) if known else False
    if term.name == "antenna_factor_db_m":
        return squashed(unit) in ("db", "dbm", "db1m", "dbm1")
    return squashed(unit) in UNIT_SIZES.get(term.family, ())


def in_brackets(heading: str) -> tuple[str, str | None]:
    """`Level [dBm]` as its two parts."""
    text = with_joined_decibels(unicodedata.normalize("NFKC", heading[:200])).strip()
    found = _BRACKETS.fullmatch(text)
    return (found[1], _keeping_decibels(text, found[2].strip() or None)) if found else (text, None)


def _keeping_decibels(heading: str, unit: str | None) -> str | None:
    """A linear unit beside a "dB" that belongs to nothing is no unit that we know: it could be out by 100 dB."""
    return f"dB or {unit}" if drops_decibels(heading, unit) else unit


def with_level_unit(heading: str) -> tuple[str, str | None]:
    """`LTE800 (V/m)` or `C1_dbm` as a name and a unit. Brackets are taken for a unit whatever they hold."""
    name, unit = in_brackets(heading)
    if unit is None:
        for word in _WORD_START.finditer(name):
            if find_unit(name[word.start() :]) and len(name) - word.start() > 2:
                return name[: word.start()].rstrip(" _,-/"), _keeping_decibels(name, name[word.start() :])
    return name, unit


@lru_cache
def _stems(vocabulary: str) -> dict[str, Meaning]:
    found: dict[str, Meaning] = {}
    for term in VOCABULARIES[vocabulary]:
        usual, _, weak = term.synonyms.partition("|")
        for rank, stems in ((WEAK, weak), (USUAL, usual)):
            found |= {stem: Meaning(term, rank, stem) for stem in stems.split()}
        ending = term.name.partition("_")[2] if term.family == "level" else term.name.rpartition("_")[2]
        unit = ending if "_" in term.name and suits(term, ending) else None
        found[squashed(term.name)] = Meaning(term, EXACT, squashed(term.name), unit)
    return found


@lru_cache(maxsize=4096)
def meaning(heading: str, vocabulary: str = "readings") -> Meaning | None:
    """What a heading stands for, or None. The unit may be one that does not suit the column."""
    heading = with_joined_decibels(heading)
    listed = _listed(heading, vocabulary)
    if listed is None and (zoned := _ZONED.fullmatch(heading)) and (found := _listed(zoned[1], vocabulary)):
        return found if found.term.family == "time" else None
    if vocabulary == "cells" and listed is None:
        return _without_prefix(heading)
    is_sound = listed and (listed.unit is None or suits(listed.term, listed.unit))
    is_sound = is_sound and heading.count("(") + heading.count("[") < 2
    parsed = parse_heading(heading, _is_unit) if vocabulary == "readings" and not is_sound else None
    # An unknown word in brackets stays a unit that we do not know.
    if parsed and not (listed and parsed.unknown):
        term = term_named(parsed.name)
        listed = Meaning(term, PARSED + parsed.unknown, parsed.stem, parsed.unit, parsed.tag)
    elif listed and not is_sound and names_a_cell(listed.unit or ""):
        return None  # Pathloss (NR SpCell) is the phone's own estimate.
    listed = listed and replace(listed, unit=_keeping_decibels(heading, listed.unit))
    if listed and listed.stem.startswith("ss") and listed.stem in TECHNOLOGY_OF:
        return replace(listed, tag=replace(listed.tag, technology=listed.tag.technology or "NR"))
    return listed


def _is_unit(text: str) -> bool:
    return find_unit(text) is not None or squashed(text) in ("db", "deg", *UNIT_SIZES["frequency"])


def _without_prefix(heading: str) -> Meaning | None:
    prefix = _CELL_PREFIX.match(heading)
    found = meaning(heading[prefix.end() : 200], "cells") if prefix else None
    # An antenna's name or its bandwidth is not the cell's.
    is_of_antenna = heading[:3].casefold() == "ant" and found and found.term.family in ("text", "frequency")
    return None if found is None or is_of_antenna else replace(found, rank=PARSED)


def _listed(heading: str, vocabulary: str) -> Meaning | None:
    stems = _stems(vocabulary)
    name, unit = in_brackets(heading)
    if (whole := stems.get(squashed(heading))) and (unit is None or whole.rank == EXACT):
        return whole
    if unit is not None:
        found = _listed(name, vocabulary)
        if (
            found
            and found.term.family == "level"
            and not find_unit(unit)
            and (kind := stems.get(squashed(unit)))
            and kind.term == found.term
        ):
            return replace(found, stem=kind.stem)  # Level (RSRP)
        if (
            found
            and found.rank == WEAK
            and found.term.family != "time"
            and not suits(found.term, unit)
            and squashed(unit) != "db"
        ):
            return None
        return found and replace(found, unit=unit)
    cuts = {word.start() for word in _WORD_START.finditer(name)} | set(range(4, len(name)))
    for cut in sorted(cuts):
        found, ending = stems.get(squashed(name[:cut])), name[cut:].strip(" _,-/")
        # The s of lat_s is no side, but seconds, or a sender.
        if found and found.term.family == "position" and len(ending) == 1 and name[cut - 1] != " ":
            continue
        if found and (
            suits(found.term, ending) or (found.term.family == "level" and squashed(ending) == "db")
        ):
            return replace(found, unit=ending, rank=max(found.rank, USUAL))
    return None


def check_column_name(key: str) -> None:
    """Refuse a key of `[input.columns]` that names no column."""
    if not any(meaning(key, vocabulary) for vocabulary in VOCABULARIES):
        names = dict.fromkeys(term.name for terms in VOCABULARIES.values() for term in terms)
        raise ValueError(unknown_name("column", key, names))


@lru_cache(maxsize=4096)
def clean(text: str) -> str:
    """A name or an id as it was typed, without padding or what cannot be printed."""
    if not (text.isascii() and text.isprintable()):
        text = re.sub(r"\s", " ", unicodedata.normalize("NFC", _UNPRINTABLE.sub("", text)))
    text = text.strip()
    quoted = text[-1:] == '"' and re.fullmatch(r'=?"([^"]*)"', text)
    return quoted[1].strip() if quoted else text
