"""Dates and times in every usual spelling."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fieldfit.readers.job import Job
from fieldfit.readers.options import zone_named
from fieldfit.readers.tables.days import NAT, YEAR_LAST, DateOrder, day_of, without_weekday
from fieldfit.readers.tables.delimited import Strings
from fieldfit.readers.tables.numbers import MISSING, Parsed

_EARLIEST, _LATEST = np.datetime64("1900-01-01", "us"), np.datetime64("2200-01-01", "us")
_CLOCK = re.compile(r"([01]?\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:[.,]\d+)?)", re.ASCII)
_ISO = r"^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?$"
_EVEN = re.compile(r"([\d./-]{6,10})[ _T]\d\d([:.])\d\d(?:\2[\d.]+)?", re.ASCII)
_TO_COLONS = (
    (r"^(\d{8})[T_ -]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\S{6,10})[T_ ](\d\d?)[.-](\d\d)[.-](\d\d)", r"\1 \2:\3:\4"),
)
_STAMP = (
    r"(?i)^(?P<date>.*?)(?:(?:T|,? at |[ _,-]+)"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d(?:[.,]\d+|:\d{3})?))?"
    r"\s*(?:(?P<half>[AP])(?:\.? ?M\.?)?)??\s*"
    r"(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|(?-i:[A-Z]{2,3}T|MSK))?)?$"
)
# As `date` and Java print it: Thu Mar 21 10:00:01 UTC 2024.
_YEAR_AFTER_CLOCK = (r"^(\w{3} \w{3} +\d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})$", r"\1 \3 \2")
_CLOCK_FIRST = (r"(?i)^(\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]\.? ?M\.?)?) +(\d[\d./-]{5,9})$", r"\2 \1")
# Hours ahead of UTC. A name with several meanings, such as CST, IST or BST, is left to the setting time_zone.
ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
ZONE_HOURS |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
ZONE_HOURS |= {"MSK": 3, "TRT": 3, "JST": 9, "KST": 9}

Pairs = Counter[tuple[int, str, int, int]]


def as_strings(texts: Iterable[str | None]) -> Strings:
    return pa.chunked_array([list(texts)], pa.string())


def parse_times(strings: Strings, order: DateOrder, time_zone: str | None) -> tuple[Parsed, bool]:
    """Times, and whether they are in UTC, as they are where the text or `time_zone` gives a zone."""
    parts = [_chunk(chunk, order) for chunk in strings.chunks if len(chunk)]
    if not parts:
        return Parsed(np.empty(0, NAT.dtype)), False
    values = np.concatenate([part[0] for part in parts])
    has_zone = any(np.any(part[1]) for part in parts)
    if time_zone:
        local = ~np.concatenate([np.broadcast_to(zoned, len(time)) for time, zoned in parts])
        local &= (values >= _EARLIEST) & (values < _LATEST)
        values[local] = to_utc(values[local], time_zone)
    # NaT is the lowest integer, so this finds it too.
    ticks = values.view(np.int64)
    bad = None
    if ticks.min() < _EARLIEST.astype(np.int64) or ticks.max() >= _LATEST.astype(np.int64):
        bad = ~((values >= _EARLIEST) & (values < _LATEST))
        values[bad] = NAT
        given = pc.utf8_lower(pc.utf8_trim_whitespace(strings.filter(bad))).fill_null("")
        bad[bad] = ~pc.is_in(given, pa.array(list(MISSING))).to_numpy()
    return Parsed(values, bad), has_zone or bool(time_zone)


def to_utc(local: np.ndarray, time_zone: str) -> np.ndarray:
    """A clock time that occurs twice, when summer time ends, is taken as the first."""
    summer = np.ones(len(local), bool)
    zoned = pd.DatetimeIndex(local).tz_localize(zone_named(time_zone), summer, "shift_forward")
    return zoned.tz_convert(None).to_numpy(NAT.dtype)


def day_month_pairs(strings: Strings) -> Pairs:
    """The dates that have their year last, as (first number, separator, second number, year), counted."""
    found: Pairs = Counter()
    for chunk in strings.chunks:
        dates = even[0] if (even := _evenly_split(chunk)) else _fields(chunk)["date"]
        for entry in dates.value_counts().to_pylist():
            if day := YEAR_LAST.fullmatch(without_weekday(entry["values"])):
                found[int(day[1]), day[2], int(day[3]), int(day[4])] += entry["counts"]
    return found


def settles(pairs: Pairs) -> bool:
    """Whether most of the dates can be read in one order only."""
    return (
        2 * sum(rows for (first, _, second, _), rows in pairs.items() if max(first, second) > 12)
        > pairs.total()
    )


def date_order(job: Job, pairs: Pairs, usual: str | None) -> str:
    """The order that the dates prove, or the setting, or else the likelier one with a note saying so."""
    against = {
        "dmy": sum(rows for (first, _, second, _), rows in pairs.items() if first <= 12 < second),
        "mdy": sum(rows for (first, _, second, _), rows in pairs.items() if second <= 12 < first),
    }
    given = job.options.date_order
    if given == "ymd" and any(year > 99 for *_, year in pairs):
        given = None
    if given and 2 * against.get(given, 0) <= pairs.total():
        return given
    if any(against.values()):
        order = min(against, key=against.__getitem__)
        if given or all(against.values()):
            job.note(f"Not every date fits one order or the setting date_order; they were read as {order}.")
        return order
    doubtful = [key for key in pairs if key[0] != key[2] and key[1] != "."]
    if not doubtful:
        return "dmy"
    # A campaign runs on neighbouring days sooner than on the same day of several months.
    months = {"dmy": len({key[2:] for key in pairs}), "mdy": len({key[::3] for key in pairs})}
    order = min(months, key=lambda name: (months[name], name != (usual or "dmy")))
    first, mark, second, year = doubtful[0]
    job.note(
        f"The date {first:02}{mark}{second:02}{mark}{year:02} is ambiguous and was read "
        f'{"day" if order == "dmy" else "month"} first; the setting date_order = "dmy" or "mdy" settles it.'
    )
    return order


def header_time(job: Job, text: str, usual: str | None = None, time_zone: str | None = None) -> np.datetime64:
    """The one time that an instrument's header gives; NaT, with a note, if it cannot be read."""
    strings = as_strings([text])
    zone = job.options.time_zone or time_zone
    parsed, utc = parse_times(strings, lambda: date_order(job, day_month_pairs(strings), usual), zone)
    if parsed.bad is not None and parsed.bad.any():
        job.note(f"The time '{text[:60]}' could not be read and was left out.")
    if utc:
        job.metadata["utc"] = True
    return np.datetime64(parsed.values[0], "us")


def _chunk(chunk: pa.Array, order: DateOrder) -> tuple[np.ndarray, np.ndarray | bool]:
    first = chunk[0].as_py() or "0000-00-00"
    if re.match(r"\d{4}-\d\d-\d\d", first):
        zoned = bool(re.search(r"Z$|:.*[+-]", first))
        with suppress(pa.ArrowInvalid):
            stamps = chunk.cast(pa.timestamp("us", "UTC" if zoned else None))
            return stamps.to_numpy(zero_copy_only=False), zoned
        with suppress(pa.ArrowInvalid):
            return _mostly_iso(chunk, order)
    if even := _evenly_split(chunk):
        return _each(even[0], lambda text: day_of(text, order), "M8[us]") + even[1], False
    return _spelled(chunk, order)


def _mostly_iso(chunk: pa.Array, order: DateOrder) -> tuple[np.ndarray, np.ndarray]:
    """Only the few odd values go the slow way."""
    is_iso = pc.match_substring_regex(chunk, _ISO).fill_null(False)
    values = pc.if_else(is_iso, chunk, None).cast(pa.timestamp("us")).to_numpy(zero_copy_only=False).copy()
    odd, zoned = np.flatnonzero(~is_iso.to_numpy(zero_copy_only=False)), np.zeros(len(chunk), bool)
    if len(odd):
        values[odd], zoned[odd] = _spelled(chunk.take(odd), order)
    return values, zoned


def _evenly_split(chunk: pa.Array) -> tuple[pa.Array, np.ndarray] | None:
    """Dates as text and clock times as durations, quickly, where every row is laid out like the first."""
    layout = _EVEN.fullmatch(chunk[0].as_py() or "") if len(chunk) and not chunk.null_count else None
    if not layout:
        return None
    data, width = chunk.cast(pa.binary()), len(layout[1])
    clocks = pc.binary_replace_slice(data, 0, width + 1, b"1970-01-01 ")
    if layout[2] == ".":
        clocks = pc.replace_substring(clocks, ".", ":", max_replacements=2)
    try:
        since_midnight = clocks.cast(pa.string()).cast(pa.timestamp("us")).to_numpy().view("m8[us]")
        return pc.binary_slice(data, 0, width).cast(pa.string()), since_midnight
    except pa.ArrowInvalid:
        return None


def _each(texts: pa.Array, read: Callable[[str], object], kind: str) -> np.ndarray:
    coded = texts.dictionary_encode()
    return np.array([read(text) for text in coded.dictionary.to_pylist()], kind)[coded.indices.to_numpy()]


def _fields(chunk: pa.Array) -> dict[str, pa.Array]:
    text = pc.utf8_trim(chunk.fill_null(""), " \t\"'\xa0")
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.utf8_normalize(text, "NFKC")
    if not pc.all(pc.match_substring(text, ":")).as_py():
        for pattern, replacement in _TO_COLONS:
            text = pc.replace_substring_regex(text, pattern, replacement)
    if pc.any(pc.match_substring_regex(text[:20], r"^[A-Za-z]{3} ")).as_py():
        text = pc.replace_substring_regex(text, *_YEAR_AFTER_CLOCK)
    if pc.any(pc.match_substring_regex(text[:20], _CLOCK_FIRST[0])).as_py():
        text = pc.replace_substring_regex(text, *_CLOCK_FIRST)
    fields = pc.extract_regex(text, _STAMP)
    return {
        field.name: values.fill_null("") for field, values in zip(fields.type, fields.flatten(), strict=True)
    }


def _spelled(chunk: pa.Array, order: DateOrder) -> tuple[np.ndarray, np.ndarray]:
    fields = _fields(chunk)

    day = _each(fields["date"], lambda text: day_of(text, order), "M8[us]")
    hour, minute, second = (
        _each(fields[name], lambda text: re.sub("[,:]", ".", text) or 0, "f8")
        for name in ("hour", "minute", "second")
    )
    half = _each(fields["half"], lambda text: {"A": 0, "P": 12}.get(text.upper(), -1), "i8")
    possible = (hour <= np.where(half < 0, 24, 12)) & (minute < 60) & (second < 61)
    offset_s = _each(fields["zone"], _offset_s, "f8")
    hour = np.where(half < 0, hour, hour % 12 + half)
    clock_us = np.round((hour * 3600 + minute * 60 + second - np.nan_to_num(offset_s)) * 1e6)
    return np.where(possible, day + clock_us.astype("m8[us]"), NAT), ~np.isnan(offset_s)


def _offset_s(zone: str) -> float:
    if shift := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone):
        return int(shift[1] + "60") * (int(shift[2]) * 60 + int(shift[3] or 0))
    return 3600 * ZONE_HOURS.get(zone.upper(), np.nan)


def from_number(values: np.ndarray) -> np.ndarray:
    """Times from Unix seconds or milliseconds, or from a spreadsheet's days; NaT for any other number."""
    seconds = np.select(
        [
            (values > 6e8) & (values < 5e9),
            (values > 6e11) & (values < 5e12),
            (values > 32e3) & (values < 8e4),
        ],
        [values, values / 1e3, (values - 25569) * 86400],
        np.nan,
    )
    return np.where(
        np.isnan(seconds), NAT, (np.nan_to_num(seconds * 1e3).round() * 1e3).astype("i8").view(NAT.dtype)
    )


def clock_time(text: str) -> np.timedelta64 | None:
    """The time since midnight, from hh:mm:ss with any fraction."""
    clock = _CLOCK.fullmatch(text.strip())
    if not clock:
        return None
    seconds = int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    return np.timedelta64(round(seconds * 1e6), "us")


def nearest_time(near: np.datetime64, clock: np.timedelta64) -> np.datetime64:
    """The moment with this clock time that is closest to another, so that a log can pass midnight."""
    half_day = np.timedelta64(12, "h")
    return (near - clock + half_day).astype("M8[D]") + clock
