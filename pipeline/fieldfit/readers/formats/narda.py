"""Narda SRM-3000 and SRM-3006 exports: spectra, service tables and the level recorder.

No raw export was available to us, so nothing here relies on a line's place: only on keys and headings.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldfit.readers.batch import OVERDRIVEN, Draft, each_label
from fieldfit.readers.checks.rows import TRACES, forget_position, trace_name
from fieldfit.readers.formats import plain
from fieldfit.readers.formats.narda_text import OWN_KEYS, Key, NardaSection, sections, trace_of
from fieldfit.readers.formats.spectrum import bin_steps_mhz, by_trace
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout, wide
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import WEAK, in_brackets, level_unit, meaning, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.times import clock_time, header_time, nearest_time, to_utc
from fieldfit.readers.tables.vocabulary import UNIT_SIZES
from fieldfit.readers.tables.wide import Series

_SIGNS = ("rbw", "overdriven", "narda", "srm", "dataset", "fcent", "freq", "fmin", "act", "avg", "rms")
_USED = ("time", "date", "lat", "lon", "freq_mhz", "fmin_mhz", "fmax_mhz", "service", "rbw_mhz", "overdriven")
_NOT_OVERDRIVEN = ("no", "0", "false", "off", "n", "nein", "")


def identify(job: Job) -> Kind | None:
    if (job.source.part or job.source.file).endswith("_HEADER.csv"):
        return "other"
    if job.options.kind or not any(sign in job.source.signs for sign in _SIGNS):
        return None
    first = sections(job, enumerate(job.source.head, 1), first_only=True)
    return "readings" if first and _is_export(first[0]) else None


def _is_export(section: NardaSection) -> bool:
    """A table typed by hand can have these headings, but has others too, and no instrument's keys."""
    names = {
        found.term.name for heading in section.headings if (found := meaning(heading)) and found.rank < WEAK
    }
    if {"point_id", "cell_id", "distance_m", "trace", "route"} & names:
        return False
    if OWN_KEYS & section.keys.keys():
        return True
    traces = any(
        trace_of(heading) not in (None, "STD") and in_brackets(heading)[1] for heading in section.headings
    )
    in_hertz = {"fminhz", "frequencyhz"} & set(map(squashed, section.headings))
    return traces or bool(in_hertz and "date" in section.keys)


def read(job: Job) -> Iterator[Draft]:
    if identify(job) == "other":
        job.note("This is the header of a set of Narda files, not a measurement.")
        return
    job.source.must_be_small()
    sweeps = 0
    for section in sections(job, job.source.lines()):
        table = Table.of_rows(job, section.line, section.headings, section.rows, section.separator)
        # Exports with commas come from English settings, which put the month first.
        table.usual_order = "mdy" if section.separator == "," else None
        found = layout.candidates(table, "readings")
        columns = plain.settled(
            table,
            {name: found[name] for name in _USED if name in found and not _is_offset(table, found, name)},
        )
        traces = _traces(table, section, columns)
        series = [one for one in traces if one.common.get("trace") != "STD"]
        if not series:
            continue
        clock = found["time"][0] if "time" in found and "time" not in columns else None
        block = table.whole(
            [
                *fields.wanted(columns),
                *(one.column.index for one in series),
                *([clock.index] if clock else []),
            ]
        )
        rows = fields.read_fields(table, block, columns)
        rows.reject(rows.columns.pop("overdriven", 0) == 1, OVERDRIVEN)
        _from_keys(table, rows, section)
        if clock and "time" in rows.columns:
            _add_clock(table, block, rows, clock, section)
        draft = wide.melt(table, block, rows, _with_overdrive(section.keys.get("overdriven"), traces, series))
        draft.reject(draft.columns.pop("overdriven") == 1, OVERDRIVEN)
        if section.mode == "spectrum":
            yield by_trace(draft, sweeps)
            sweeps += len(traces)
        else:
            del draft.columns["sweep"]
            yield draft


def _is_offset(table: Table, found: dict[str, list[layout.Column]], name: str) -> bool:
    """Whether a recorder's times count from its start, or are clock times, and so need the header's date."""
    texts = table.texts(found[name][0].index)
    return (
        name == "time"
        and "date" not in found
        and bool(texts)
        and bool(re.fullmatch(r"[\d:.,]+", texts[0]))
        and texts[0].count(".") < 2
    )


def _traces(table: Table, section: NardaSection, columns: Layout) -> list[Series]:
    keys, used = section.keys, set(fields.wanted(columns))
    headed = [
        (index, heading) for index, heading in enumerate(table.headings) if index not in used and heading
    ]
    places = [index for index, heading in headed if _is_level(heading)]
    if not places and section.mode == "spectrum":
        places = [index for index, _ in headed if index > columns["freq_mhz"].index]
    if not places:
        raise table.job.error("the table has no column of results", section.line)
    for index, heading in headed:
        if section.mode == "spectrum" and index not in places and table.values(index):
            table.job.note(f"'{heading}' names no trace or unit and was left out.")
    listed = next(
        (
            [trace_name(v) for v in keys[k].values]
            for k in ("resulttype", "resulttypes", "trace", "traces")
            if k in keys
        ),
        [],
    )
    listed = listed if len(listed) == len(places) and set(listed) <= TRACES else []
    series = []
    for number, index in enumerate(places):
        trace = trace_of(table.headings[index]) or (listed[number] if listed else None)
        if trace is None and (section.mode == "spectrum" or len(places) > 1):
            trace = f"TRACE{number + 1}" if number else "ACT"
            table.job.note(
                f"'{table.headings[index]}' in column {index + 1} names no trace and was read as {trace}."
            )
        column = layout.level_column(table, index, _unit(table, section, index) if trace != "STD" else "V/m")
        settled = layout.with_unit(table, column) or column
        series.append(Series(settled, {"sweep": number + 1} | ({"trace": trace} if trace else {})))
    return series


def _is_level(heading: str) -> bool:
    name, unit = with_level_unit(heading)
    if re.search(r"(?i)\bMR\b|range|uncert|noise|batt|progress", name):
        return False
    known = meaning(heading)
    return bool(
        trace_of(name)
        or trace_of(heading)
        or level_unit(unit)
        or unit == "%"
        or (known and known.term.family == "level")
    )


def _unit(table: Table, section: NardaSection, index: int) -> str | None:
    keys, heading = section.keys, table.headings[index]
    unit = with_level_unit(heading)[1]
    if unit is None or trace_name(unit) in TRACES:
        unit = with_level_unit(in_brackets(heading)[0])[1] or (
            "".join(keys["unit"].values[:1]) if "unit" in keys else None
        )
    unit = unit or table.job.options.unit or (keys["mr"].unit if "mr" in keys else None)
    if unit and "%" in unit:
        cause = (
            "the results are in % of a standard, from which the field cannot be recovered; export them in V/m"
        )
        raise table.job.error(cause, section.line)
    return unit


def _with_overdrive(key: Key | None, traces: list[Series], series: list[Series]) -> list[Series]:
    """The header has a flag for each trace. If the counts differ, one raised flag counts against all."""
    flags = [
        squashed(flag) not in _NOT_OVERDRIVEN
        for value in (key.values if key else [])
        for flag in re.split(r"[,; ]+", value)
    ]
    owners = next((some for some in (traces, series) if len(some) == len(flags)), None)
    return [
        replace(
            one, common=one.common | {"overdriven": float(flags[owners.index(one)] if owners else any(flags))}
        )
        for one in series
    ]


def _quantity(table: Table, keys: dict[str, Key], names: tuple[str, ...], family: str) -> float | None:
    """A header value in MHz or seconds, with its unit in the key's brackets or beside it."""
    key = next((keys[name] for name in names if name in keys and keys[name].values), None)
    if key is None:
        return None
    sizes = UNIT_SIZES[family]
    size = sizes.get(squashed(key.unit or "".join(key.values[1:2])))

    def decimal(text: str) -> str:
        # Hertz and milliseconds are whole numbers, so a mark before three digits groups thousands.
        return "," if ("," in text) != (size in (1e-6, 1e-3)) else "."

    beside = parse_number(
        key.values[0], decimal, lambda value, unit: value * sizes.get(squashed(unit), np.nan)
    )
    bare = parse_number(key.values[0], decimal)
    value = beside if bare is None else bare * size if size else None
    if value is None:
        table.job.note(
            f"Line {key.line}: '{key.text[:40]}' has no number with a known unit and was left out."
        )
    return round(value, 9) if value and value > 0 else None


def _from_keys(table: Table, rows: Draft, section: NardaSection) -> None:
    job, keys = table.job, section.keys
    if "date" in keys and "time" not in rows.columns:
        rows.fill("time", header_time(job, _stamp(keys), table.usual_order))
    rows.fill(
        "averaging_s",
        _quantity(table, keys, ("timeavg", "averagetime", "averagingtime", "avgtime"), "duration"),
    )
    rbw_mhz = _quantity(table, keys, ("rbw",), "frequency")
    if section.mode == "spectrum":
        rows.fill("step_mhz", _quantity(table, keys, ("df",), "frequency"))
        rows.fill("step_mhz", bin_steps_mhz(rows.columns["freq_mhz"]))
        rows.fill("rbw_mhz", rbw_mhz)
    else:
        rows.columns.pop("rbw_mhz", None)
    if section.mode == "recorder":
        centre_mhz = _quantity(
            table, keys, ("fcent", "centerfrequency", "centrefrequency", "frequency", "freq"), "frequency"
        )
        rows.fill("freq_mhz", centre_mhz)
        for name, side in (("fmin", -0.5), ("fmax", 0.5)):
            edge_mhz = centre_mhz + side * rbw_mhz if centre_mhz and rbw_mhz else None
            rows.fill(f"{name}_mhz", edge_mhz or _quantity(table, keys, (name,), "frequency"))
    if "lat" not in rows.columns:
        _position(job, rows, keys)
    forget_position(rows)


def _stamp(keys: dict[str, Key]) -> str:
    day = re.sub(r"[ T]00:00(:00)?$", "", keys["date"].text)
    return f"{day} {keys['time'].text}" if "time" in keys else day


def _position(job: Job, rows: Draft, keys: dict[str, Key]) -> None:
    given = {found.term.name: key for name, key in keys.items() if (found := meaning(name)) and key.values}
    if "lat" not in given or "lon" not in given:
        return
    lat, lon = (parse_angle(re.sub(r",(?=[NSEW]$)", " ", given[axis].text), axis) for axis in ("lat", "lon"))
    status = [
        squashed(keys[name].text) for name in ("gpsquality", "gpsflag", "gpsstatus", "gpsfix") if name in keys
    ]
    lost = any(re.match(r"no|frozen|invalid|0$", text) for text in status)
    if (
        lost
        or (lat, lon) == (0, 0)
        or ("gpssatellitesinuse" in keys and keys["gpssatellitesinuse"].text == "0")
    ):
        job.note("The instrument had no position fix, so the position in its header was left out.")
    elif lat is None or lon is None:
        job.note(f"The position on line {given['lat'].line} could not be read and was left out.")
    elif not np.isnan(lat + lon):
        rows.fill("lat", lat)
        rows.fill("lon", lon)


def _add_clock(table: Table, block: Block, rows: Draft, column: layout.Column, section: NardaSection) -> None:
    """A recorder's rows have a clock time, or the time since the recording began."""
    job, start = table.job, rows.columns["time"]
    if ":" not in "".join(table.texts(column.index)[:1]):
        seconds = table.numbers(block, column.index).values * UNIT_SIZES["duration"].get(
            squashed(column.unit or ""), 1
        )
        job.note("The recorder's times were counted from the time in its header.")
        rows.columns["time"] = start + (np.where(abs(seconds) < 1e8, seconds, np.nan) * 1e6).round().astype(
            "m8[us]"
        )
    else:
        local = Job(job.source, job.options.model_copy(update={"time_zone": None}))
        last = header_time(local, _stamp(section.keys), table.usual_order)
        clocks = each_label(table.labels(block, column.index), clock_time, None)
        if "time" not in section.keys:
            last += next((clock for clock in clocks if clock is not None), np.timedelta64(0, "s"))
        times = np.array(
            [None if clock is None else (last := nearest_time(last, clock)) for clock in clocks], "M8[us]"
        )
        rows.columns["time"] = to_utc(times, job.options.time_zone) if job.options.time_zone else times
    rows.reject(np.isnat(rows.columns["time"]) & ~np.isnat(start), "unreadable time")
