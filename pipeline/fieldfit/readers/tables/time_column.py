"""A plain table's times: whole, split into a date and a clock, a clock alone, or numbers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from fieldfit.arrays import floats
from fieldfit.readers.batch import relabelled
from fieldfit.readers.tables import times, zones
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block, Strings
from fieldfit.readers.tables.headings import WEAK
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.numbers import Parsed
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import term_named

_CLOCK = re.compile(r"(?i)\d\d?[:.]\d\d([:.]\d\d([.,]\d+|:\d{3})?)?( ?[AP]\.? ?M\.?)? ?(Z|UTC|[+-][\d:]+)?")
# Without its seconds, a clock could be minutes and seconds of a duration.
_WHOLE_CLOCK = re.compile(r"([01]?\d|2[0-3]):\d\d:\d\d")
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-3])[0-5]\d[0-5]\d(\.\d+)?")
_DATED = re.compile(r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T_ ,]+\d\d?:\d\d")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
_CALENDAR = {name: name for name in ("year", "month", "day", "weekday", "hour", "minute", "second")}
_CALENDAR |= {"dayofweek": "weekday", "min": "minute", "sec": "second"}
# No measurement was made on this day, so it cannot be taken for a real one.
_NO_DAY = "1970-01-01"
_HALF_DAY = np.timedelta64(12, "h")
_WITH_COLONS = (r"^(\d\d?)(\d\d)(\d\d(\.\d+)?)$", r"\1:\2:\3")
_PADDINGS = ((r"(:\d\d\.)(\d\d)$", r"\10\2"), (r"(:\d\d\.)(\d)$", r"\100\2"))


def with_time(table: Table, layout: Layout, is_drive: bool = False) -> Layout:
    """The layout with one column of times, or with none where the table has only a counter.

    A clock without a date needs the setting `date`, except in a drive test or a survey, where the order is what counts.
    """
    layout = dict(layout)
    time, day = layout.pop("time", None), layout.pop("date", None)
    if time and time.also:
        time, day = replace(time, index=time.also[0], also=()), replace(time, also=())
    if found := _time_of(table, layout, time or _by_values(table, layout, day), day, is_drive):
        # As labels, the hour or the weekday would tell one signal from another.
        beside = (*_calendar(table).values(), zones.zone_column(table))
        also = (*found["time"].also, *(index for index in beside if index is not None))
        return layout | {"time": replace(found["time"], also=also)}
    return layout


def _calendar(table: Table) -> dict[str, int]:
    """The columns that hold a time's parts as numbers. Without an hour, "Min" is sooner a level."""
    found = {_CALENDAR[key]: index for index, key in enumerate(table.keys[:200]) if key in _CALENDAR}
    found = {n: i for n, i in found.items() if n == "weekday" or all(map(str.isdigit, table.texts(i)))}
    return {n: i for n, i in found.items() if "hour" in found or n not in ("minute", "second")}


def _has_clocks(table: Table, index: int) -> bool:
    return any(_DATED.search(text) and not _MIDNIGHT.search(text) for text in table.texts(index))


def _by_values(table: Table, layout: Layout, day: Column | None) -> Column | None:
    """Under a heading that we do not know: dates with their clocks, or beside a date, a clock."""
    taken = {column.index for column in (*layout.values(), *filter(None, [day]))}
    for index, heading in enumerate(table.headings[:100]):
        texts = table.texts(index)[:20] if index not in taken else []
        if len(set(texts)) > 1 and all(map(_WHOLE_CLOCK.fullmatch if day else _DATED.search, texts)):
            table.job.note(f"'{heading}' was taken for the time of each row; [input.columns] changes that.")
            return Column(index, heading, term_named("time"), WEAK)
    return None


def _time_of(table: Table, layout: Layout, time: Column | None, day: Column | None, is_drive: bool) -> Layout:
    texts = table.texts(time.index)[:20] if time else []
    clocks = [text for text in texts if _CLOCK.fullmatch(text) or (day and _BARE_CLOCK.fullmatch(text))]
    parts, is_clock = _calendar(table), 2 * len(clocks) > len(texts)
    day = day and replace(day, term=term_named("time"))
    if day and _has_clocks(table, day.index) and is_clock == bool(time):
        return {"time": day}
    if {"year", "month", "day"} <= parts.keys() and (is_clock or (not time and "hour" in parts)):
        clock = time or Column(parts["hour"], table.headings[parts["hour"]], term_named("time"), WEAK)
        return {"time": replace(clock, stem="parts")}
    if day and not time and "hour" in parts and table.texts(day.index) and "day" not in parts:
        return {"time": replace(day, stem="parts", index=parts["hour"], also=(day.index,))}
    if time and day and is_clock:
        return {"time": replace(time, stem="parts", also=(day.index,))}
    if time and 2 * sum(":" in text for text in clocks) > len(texts):
        # Without its times, a survey's loud morning would be averaged with its quiet afternoon.
        is_survey = "field_v_m" in layout
        return _clock_alone(table, time, is_survey or (is_drive and all(map(_WHOLE_CLOCK.match, clocks))))
    for column in filter(None, (time, day)):
        if (usable := _usable_time(table, column)) is not None:
            return {"time": usable}
        if table.texts(column.index):
            table.job.note(f"'{column.heading}' holds no dates that we can read and was left out.")
    return {}


def _clock_alone(table: Table, column: Column, is_kept_undated: bool) -> Layout:
    job = table.job
    if not job.options.date:
        fate = f"was put on {_NO_DAY}" if is_kept_undated else "was left out"
        job.note(
            f"'{column.heading}' is a time of day with no date, and {fate}; the setting date gives the day."
        )
    return {"time": replace(column, stem="clock")} if job.options.date or is_kept_undated else {}


def _usable_time(table: Table, column: Column) -> Column | None:
    texts = table.texts(column.index)[:20]
    if any(re.match(r"\d{4}-\d\d-\d\d", text) for text in texts):
        return column
    clocks = sum(bool(_CLOCK.fullmatch(text)) and ":" in text for text in texts)
    for order in ("dmy", "mdy") if 2 * clocks < len(texts) else ():
        if not np.isnat(times.parse_times(times.as_strings(texts), order.lower, None)[0].values).all():
            return column
    values = floats(table.values(column.index)[:20])
    if not len(values) or np.isnat(times.from_number(values)).all():
        return None
    # Seconds since midnight are numbers of the same size as a spreadsheet's days, but have fewer decimals.
    if values.max() < 1e5 and "date" not in column.stem and np.array_equal(values, values.round(3)):
        return None
    return replace(column, stem="number")


def read_times(table: Table, block: Block, column: Column) -> Parsed:
    """The times in a column that `with_time` gave."""
    setting = table.job.options.time_zone
    headings = " ".join(table.headings[index] for index in (column.index, *column.also[:1]))
    zone = zones.zone_in_heading(headings, setting) or setting
    if column.stem == "number":
        return _from_numbers(table, block, column, zone)
    if (index := zones.zone_column(table)) not in column.also or index is None:
        return _in_zone(table, block, column, zone)
    parsed = _in_zone(table, block, column, zone)
    of_row = relabelled(table.labels(block, index), zones.zone_of)
    for code, own in enumerate(of_row.categories):
        rows = of_row.codes == code
        parsed.values[rows] = _in_zone(table, block, column, own).values[rows]
    return parsed


def _from_parts(table: Table, block: Block, column: Column, zone: str | None) -> Parsed:
    """A date, or a year, month and day; with a clock, or an hour and perhaps its minute and second."""
    parts = _calendar(table)

    def joined(mark: str, *names: str) -> Strings:
        texts = (pc.utf8_trim_whitespace(block.columns[parts[n]]) if n in parts else "0" for n in names)
        return pc.binary_join_element_wise(*(pc.utf8_lpad(text, 2, "0") for text in texts), mark)

    own, day = dict(block.columns), column.also[0]
    if column.index == parts.get("hour"):
        own[column.index] = joined(":", "hour", "minute", "second")
    elif any(map(_BARE_CLOCK.fullmatch, table.texts(column.index)[:20])):
        own[column.index] = pc.replace_substring_regex(own[column.index], *_WITH_COLONS)
    if day == parts.get("year"):
        own[day] = joined("-", "year", "month", "day")
    return table.times(replace(block, columns=own), column.index, day, zone)


def _in_zone(table: Table, block: Block, column: Column, zone: str | None) -> Parsed:
    if _has_bare_milliseconds(table.texts(column.index)):
        table.job.note(
            f"In '{column.heading}' the milliseconds lack their leading zeros: .80 was read as .080."
        )
        strings = block.columns[column.index]
        for padding in _PADDINGS:
            strings = pc.replace_substring_regex(strings, *padding)
        block = replace(block, columns={**block.columns, column.index: strings})
    if column.stem == "clock":
        return _from_clocks(table, block, column, zone)
    if column.stem == "parts":
        return _from_parts(table, block, column, zone)
    return table.times(block, column.index, None, zone)


def _has_bare_milliseconds(texts: list[str]) -> bool:
    """QualiPoc writes 27.80 for 80 ms past the second, which shows in that 27.760 comes after it."""
    padded = [re.sub(r"(?<=:\d\d\.)\d\d?$", lambda found: found[0].zfill(3), text) for text in texts]
    return texts != sorted(texts) and padded == sorted(padded)


def _from_clocks(table: Table, block: Block, column: Column, zone: str | None) -> Parsed:
    """A clock that is over twelve hours behind the log's first has passed midnight."""
    job = table.job
    day = str(job.options.date or _NO_DAY)
    first = next(text for text in table.texts(column.index) if _CLOCK.fullmatch(text))
    start = times.parse_times(times.as_strings([f"{day} {first}"]), str, zone)[0].values[0]
    clocks = pc.utf8_trim_whitespace(table.strings(block, column.index))
    stamps = pc.binary_join_element_wise(day, pc.if_else(pc.equal(clocks, ""), None, clocks), " ")
    parsed, utc = times.parse_times(stamps, str, zone)
    if utc:
        job.metadata["utc"] = True
    values = parsed.values + 2 * _HALF_DAY * (parsed.values < start - _HALF_DAY)
    # A logger writes ??:??:?? until its clock is set, and an undated time is not worth a reading.
    return Parsed(values, parsed.bad if job.options.date else None)


def _from_numbers(table: Table, block: Block, column: Column, zone: str | None) -> Parsed:
    parsed = table.numbers(block, column.index)
    values, days = times.from_number(parsed.values), parsed.values < 1e5
    if zone:
        values[days] = times.to_utc(values[days], zone)
    if zone or not days.any():
        table.job.metadata["utc"] = True
    return Parsed(
        values, (np.isnat(values) & ~np.isnan(parsed.values)) | (False if parsed.bad is None else parsed.bad)
    )
