"""Narda SRM-3000 and SRM-3006 exports: spectra, service tables and the level recorder.

No raw export was available to us, so nothing here relies on a line's place: only on keys and headings.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldfit.readers.batch import OVERDRIVEN, Draft, labels
from fieldfit.readers.checks.rows import TRACES, trace_name
from fieldfit.readers.formats import plain
from fieldfit.readers.formats.narda_keys import add_clock, from_keys
from fieldfit.readers.formats.narda_text import OWN_KEYS, Key, NardaSection, axis_of, sections, trace_of
from fieldfit.readers.formats.spectrum import by_trace
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout, wide
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import WEAK, in_brackets, meaning, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.wide import Series
from fieldfit.units import find_unit

_SIGNS = ("rbw", "overdriven", "narda", "srm", "dataset", "fcent", "freq", "fmin", "act", "avg", "rms")
_USED = ("time", "date", "lat", "lon", "freq_mhz", "fmin_mhz", "fmax_mhz", "service", "rbw_mhz", "overdriven")
_LABELS = ("axis", "operator", "pci", "port", "beam")
_SIGNAL = re.compile(r"(?i)(?<![a-z])(cpich|[ps]ss|rs|rsrp)(?![a-z])")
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
            {
                name: found[name]
                for name in (*_USED, *_LABELS)
                if name in found and not _is_offset(table, found, name)
            },
        )
        traces = _traces(table, section, columns)
        series = [one for one in traces if one.common.get("trace") != "STD"]
        if not series:
            continue
        clock = found["time"][0] if "time" in found and "time" not in columns else None
        used = [*columns.values(), *(one.column for one in traces), *([clock] if clock else [])]
        account(table, uses_of(used))
        block = table.whole(
            [
                *fields.wanted(columns),
                *(one.column.index for one in series),
                *([clock.index] if clock else []),
            ]
        )
        rows = fields.read_fields(table, block, columns)
        rows.reject(rows.columns.pop("overdriven", 0) == 1, OVERDRIVEN)
        from_keys(table, rows, section)
        if section.summaries:
            rows.fill("service", labels(map(section.summaries.get, rows.line.tolist()), np.arange(len(rows))))
        if clock and "time" in rows.columns:
            add_clock(table, block, rows, clock, section)
        draft = wide.melt(table, block, rows, _with_overdrive(section.keys.get("overdriven"), traces, series))
        draft.reject(draft.columns.pop("overdriven") == 1, OVERDRIVEN)
        if section.mode == "spectrum":
            yield by_trace(draft, sweeps)
            sweeps += len(traces)
        else:
            del draft.columns["sweep"]
            yield draft


def _is_offset(table: Table, found: dict[str, list[Column]], name: str) -> bool:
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
    unread = [
        name for i, name in headed if section.mode == "spectrum" and i not in places and table.values(i)
    ]
    for heading in unread:
        table.job.note(f"'{heading}' names no trace or unit and was left out.")
    listed = next(
        (
            [trace_name(v) for v in keys[k].values]
            for k in ("resulttype", "resulttypes", "trace", "traces")
            if k in keys
        ),
        [],
    )
    has_axes = any(axis_of(table.headings[index]) for index in places)
    listed = listed * len(places) if has_axes and len(listed) == 1 else listed
    listed = listed if len(listed) == len(places) and set(listed) <= TRACES else []
    series = []
    for number, index in enumerate(places):
        trace = trace_of(table.headings[index]) or (listed[number] if listed else None)
        heading = table.headings[index]
        axis = axis_of(heading) or ("RSS" if has_axes else None)
        if (
            trace is None
            and has_axes
            and (axis != "RSS" or re.match(r"(?i)rss|iso|total|e\b|value", heading))
        ):
            trace = "ACT"
        if trace is None and (section.mode == "spectrum" or len(places) > 1):
            trace = f"TRACE{number + 1}" if number else "ACT"
            table.job.note(
                f"'{table.headings[index]}' in column {index + 1} names no trace and was read as {trace}."
            )
        column = layout.level_column(table, index, _unit(table, section, index) if trace != "STD" else "V/m")
        settled = layout.with_unit(table, column) or column
        about = {
            "trace": trace,
            "axis": axis,
            "unassessed": ";".join(unread),
            "measurand": _SIGNAL.search(heading) and heading,
        }
        series.append(
            Series(settled, {"sweep": number + 1} | {name: text for name, text in about.items() if text})
        )
    return series


def _is_level(heading: str) -> bool:
    name, unit = with_level_unit(heading)
    if re.search(r"(?i)\bMR\b|range|uncert|noise|batt|progress", name):
        return False
    known = meaning(heading)
    return bool(
        trace_of(name)
        or axis_of(name)
        or trace_of(heading)
        or find_unit(unit)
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
