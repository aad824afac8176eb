"""Broadband field loggers, which write a GPS sentence beside each reading: Narda AMB-8059 and MonitEM."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldfit.readers.batch import Draft, labels
from fieldfit.readers.formats import nmea
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import separator_of
from fieldfit.readers.tables.headings import squashed
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import UNIT_SIZES
from fieldfit.units import find_unit

_AMB_TIME = re.compile(r"--> *(\d[\d/.-]+ +\d\d?:\d\d:\d\d)")
_RANGE = re.compile(r"(?i)(\d+(?:[.,]\d+)?) ?([kMG]?Hz) ?(?:-|–|to) ?(\d+(?:[.,]\d+)?) ?([kMG]?Hz)")


@dataclass(frozen=True)
class _Record:
    line: int
    text: str
    time: str
    value: str
    unit: str


def identify_amb(job: Job) -> Kind | None:
    opening = job.source.opening
    if "MES=" not in opening and "#BM " not in opening:
        return None
    return "readings" if "AMB-8059" in opening or re.search(r"MES=.{0,400}-->", opening) else None


def read_amb(job: Job) -> Iterator[Draft]:
    """A reading is `MES=wide band;band;band;band;unit;battery;sentence;...-->local time*`."""
    job.source.must_be_small()
    records = []
    for number, line in job.source.lines():
        before, found, rest = line.replace('"', "").partition("MES=")
        time = _AMB_TIME.search(rest)
        if found and (time or not before.strip(" \t,;")):
            value, *others = split(rest, ";" if ";" in rest else separator_of(job, rest)) or [""]
            unit = next((text for text in others[:5] if find_unit(text.strip())), "").strip()
            records.append(_Record(number, line, time[1] if time else "", value, unit))
            if any(re.fullmatch(r"[\d.,]+", text.strip()) for text in others[:3]):
                job.note("The probe gives several values at a time; only the first, its wide band, was read.")
        elif not is_blank(line.lstrip("#")):
            job.count("Lines of the modem's own talk, which are no readings", 1)
    yield _draft(job, records, "dmy")


def identify_monitem(job: Job) -> Kind | None:
    signs = job.source.signs
    return "readings" if "monitem" in signs and re.search(r"date\W+time\W+value", signs) else None


def read_monitem(job: Job) -> Iterator[Draft]:
    """Title lines of `key: value`, the headings, then rows of date, time, value and sentences."""
    job.source.must_be_small()
    keys: dict[str, str] = {}
    records, separator = [], None
    for number, line in job.source.lines():
        if squashed(line[:40]).startswith("datetimevalue"):
            separator = separator_of(job, line)
        elif key := re.match(r"[\s\"]*([A-Za-z][A-Za-z ]*):(.*)", line):
            keys[squashed(key[1])] = key[2].strip(' \t,;"')
            job.keep(key[1], keys[squashed(key[1])])
        elif separator and not is_blank(line) and "monitem" not in line.casefold():
            day, clock, value = (text.strip() for text in [*split(line, separator), "", ""][:3])
            unit = keys.get("units") or job.options.unit or ""
            records.append(_Record(number, line, f"{day.removesuffix(' 00:00:00')} {clock}", value, unit))
    if records and not find_unit(records[0].unit):
        cause = f"its unit, '{records[0].unit[:20]}', is no field strength; export it in V/m"
        raise job.error(cause if records[0].unit else 'it states no unit; name it with unit = "V/m"')
    draft = _draft(job, records, None)
    if span := _RANGE.search(keys.get("frecuencies") or keys.get("frequencies", "")):
        for name, (number_text, unit) in {"fmin_mhz": span.group(1, 2), "fmax_mhz": span.group(3, 4)}.items():
            draft.fill(
                name, round(float(number_text.replace(",", ".")) * UNIT_SIZES["frequency"][unit.lower()], 9)
            )
    yield draft


def _draft(job: Job, records: list[_Record], usual_order: str | None) -> Draft:
    """A reading of exposure is good without a fix, so it is kept with no position."""
    if not records:
        raise job.error("this field logger's file holds no readings")
    rows = [(one.line, [one.time, one.value]) for one in records]
    table = Table.of_rows(job, records[0].line, ["time", "value"], rows, ";")
    table.usual_decimal, table.usual_order = ".", usual_order
    block = table.whole([0, 1])
    draft = Draft(block.line, lambda row: records[row].text)
    times = table.times(block, 0, time_zone=job.options.time_zone).values
    draft.reject(np.isnat(times), "unreadable time")
    lat, lon = np.array([nmea.position_in(one.text) for one in records]).T
    draft.columns |= {"time": times, "lat": lat, "lon": lon}
    units = labels([one.unit for one in records], np.arange(len(records)))
    fields.put_levels_by_row(draft, table.numbers(block, 1, small=True), units)
    job.count(
        "Readings of 0, which are below what the probe can measure", (draft.numbers("field_v_m") == 0).sum()
    )
    return draft
