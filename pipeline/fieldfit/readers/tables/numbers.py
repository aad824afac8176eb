"""Numbers as people and spreadsheets write them.

Almost every spelling speaks for itself: 12,5 and 1.234,5 and 1 234.5. Only 1,234 and 1.234 do not, and for
those the caller is asked which mark is the decimal one.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fieldfit.arrays import Bools, Floats
from fieldfit.readers.tables.delimited import Strings

MISSING = frozenset(("", "-", "--", "---", "--.-", "n/a", "na", "n.a.", "nan", "null", "none", "#n/a", "?"))
MISSING |= {"no service", "no signal"}
AMBIGUOUS = r"^\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*$"
_PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_UNAMBIGUOUS = re.compile(r"-?\d{1,20}(\.(\d\d?|\d{4,20}))?", re.ASCII)
_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[+-])? ?(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*+)(?P<power>[eE][+-]?\d{1,3})?"
    r"(?P<minus>-)?(?(open)\)) ?(?P<unit>(?:[^\W\d]|[°%]).{0,11})?",
    re.ASCII,
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "—": "-", "‐": "-", "’": "'", "μ": "u", "º": "°", "\u200b": ""})

# Given an ambiguous value, says whether "." or "," is the decimal mark.
DecimalMark = Callable[[str], str]
# Given a value and the unit typed beside it, gives the value in the column's unit, or None.
Beside = Callable[[float, str], float | None]


@dataclass(frozen=True)
class Parsed:
    """Values, NaN where there is none, and the rows (None: no row) that held something unreadable."""

    values: np.ndarray
    bad: Bools | None = None


def tidy(text: str) -> str:
    """One value without padding, quotes, wide digits or typographic signs."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_SIGNS).strip()
    return text.removeprefix("=").strip('"').removeprefix("'").strip()


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these values prove."""
    numbers = (
        _NUMBER.fullmatch(tidy(text)) for text in texts if len(text) < 50 and ("." in text or "," in text)
    )
    return {mark for number in numbers if number and (mark := _own_mark(number)) and _grouped(number, mark)}


def marks_in(texts: list[str]) -> set[str]:
    """As `marks_shown`, but quick for a column of plain numbers."""
    joined = "\n".join(texts)
    if "," not in joined and ("." not in joined or re.search(r"(?m)^[+-]?\d+\.(\d\d?|\d{4,})$", joined)):
        return {"."} if "." in joined else set()
    return marks_shown(texts)


def unit_beside(text: str) -> str | None:
    number = _NUMBER.fullmatch(tidy(text[:50]))
    return number and number["unit"]


def parse_number(
    text: str, decimal: DecimalMark = lambda _: ".", beside: Beside | None = None
) -> float | None:
    """The value; NaN for a sign that there is none; None if it is unreadable."""
    if _UNAMBIGUOUS.fullmatch(text):
        return float(text)
    text = tidy(text) if len(text) < 400 else "x"
    if text.casefold() in MISSING:
        return np.nan
    number = _NUMBER.fullmatch(text)
    if not number:
        return None
    mark = _own_mark(number)
    digits = _grouped(number, decimal(text) if mark is None else mark or ".")
    signs = [part for part in (number["open"], number["sign"], number["minus"]) if part]
    if digits is None or len(signs) > 1:
        return None
    value: float | None = float(digits + (number["power"] or "")) * (1 if signs in ([], ["+"]) else -1)
    if number["unit"] and value is not None:
        value = beside(value, number["unit"]) if beside else None
    return value if value is not None and np.isfinite(value) else None


def _own_mark(number: re.Match[str]) -> str | None:
    """The decimal mark that a number shows: empty if it has none, None if it could be either."""
    digits = number["digits"]
    marks = re.findall(r"[.,]", digits)
    if not marks:
        return ""
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return None if not number["power"] and re.match(AMBIGUOUS, digits) else marks[-1]


def _grouped(number: re.Match[str], mark: str) -> str | None:
    """The digits with a decimal point and no grouping, or None where the groups are not threes."""
    whole, _, fraction = number["digits"].partition(mark)
    if (
        not re.fullmatch(r"\d*|[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*", whole)
        or not (fraction + "0").isdigit()
    ):
        return None
    return f"{re.sub('[^0-9]', '', whole) or 0}.{fraction or 0}"


def parse_numbers(
    strings: Strings, point_is_decimal: bool, read_one: Callable[[str], float | None]
) -> Parsed:
    """A column of numbers: cast where that is safe, and through `read_one` for the other values."""
    values, bad = np.empty(len(strings)), None
    start = 0
    for chunk in strings.chunks:
        rows = slice(start, start := start + len(chunk))
        if point_is_decimal and _cast(chunk, values[rows]):
            continue
        unreadable = _tolerant(chunk, values[rows], point_is_decimal, read_one)
        if unreadable is not None:
            bad = np.zeros(len(strings), bool) if bad is None else bad
            bad[rows] = unreadable
    if (infinite := np.isinf(values)).any():
        values[infinite] = np.nan
        bad = infinite if bad is None else bad | infinite
    return Parsed(values, bad)


def _cast(chunk: pa.Array, into: Floats) -> bool:
    try:
        # A cast that fails is slow, so a chunk in another spelling is caught by its first values.
        if len(chunk) > 1000 and (first := chunk[0].as_py()):
            float(first.replace(" ", "x"))
        into[:] = chunk.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except ValueError:
        return False
    return True


def _tolerant(
    chunk: pa.Array, into: Floats, point_is_decimal: bool, read_one: Callable[[str], float | None]
) -> Bools | None:
    trimmed = pc.ascii_trim_whitespace(chunk)
    pointed = pc.replace_substring(trimmed, ",", ".")
    unsure = pc.match_substring_regex(
        trimmed, AMBIGUOUS.replace("[.,]", ",") if point_is_decimal else AMBIGUOUS
    )
    plain = pc.and_not(pc.match_substring_regex(pointed, _PLAIN), unsure)
    into[:] = pc.if_else(plain, pointed, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    others = np.flatnonzero(~plain.fill_null(True).to_numpy(zero_copy_only=False))
    if not len(others):
        return None
    coded = trimmed.take(others).dictionary_encode()
    read = [read_one(text) for text in coded.dictionary.to_pylist()]
    codes = coded.indices.to_numpy()
    into[others] = np.array(read, dtype=float)[codes]
    bad = np.zeros(len(chunk), bool)
    bad[others] = np.array([value is None for value in read])[codes]
    return bad if bad.any() else None
