"""The parts of a Narda export: lines of `key, value`, and tables whose headings tell what they hold."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from fieldfit.readers.checks.rows import TRACES, trace_name
from fieldfit.readers.job import Job
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import SEPARATORS
from fieldfit.readers.tables.headings import clean, in_brackets, meaning, squashed
from fieldfit.readers.tables.table import Row
from fieldfit.units import find_unit

# Keys that nothing but an instrument writes.
OWN_KEYS = {
    *(
        "rbw",
        "df",
        "overdriven",
        "timeavg",
        "sweeptime",
        "mr",
        "datasettype",
        "gpsquality",
        "gpssatellitesinuse",
    ),
    *("measurementrange", "axis", "fcent", "resulttype", "textcomment", "gpslatitude", "gpslongitude"),
}
_KEYS = OWN_KEYS | {
    "date",
    "time",
    "unit",
    "antenna",
    "device",
    "gpsaltitude",
    "comment",
    "latitude",
    "longitude",
}
_TRACE_WORD = re.compile(r"(?i)\b(value|result|level|field strength|trace|e-?field|iso(tropic)?|rss)\b")
_AXIS = re.compile(r"(?i)(?<![a-z])[EH]?[ _]?([XYZ])(?:[ _-]?axis)?(?![a-z])")
_RECORD_EDGE = re.compile(r"(?i)[\s\"]*(begin|end)[\s\"]*(?:[,;\t]|$)")
_SUMMARY = re.compile(r"(?i)(total|others?)( value)?")


@dataclass(frozen=True)
class Key:
    line: int
    values: list[str]
    unit: str | None

    @property
    def text(self) -> str:
        return ",".join(self.values)


@dataclass
class NardaSection:
    """A table, with the keys that hold for it. `mode` is spectrum, service or recorder.

    `summaries` names the rows, by line, whose label Total or Others stood outside the column of services.
    """

    line: int
    mode: str
    headings: list[str]
    separator: str
    keys: dict[str, Key]
    rows: list[Row] = field(default_factory=list)
    summaries: dict[int, str] = field(default_factory=dict)


def axis_of(heading: str) -> str | None:
    """The probe's axis that a heading such as `X [V/m]`, `Ex` or `ACT Y` names."""
    found = _AXIS.search(heading)
    return found[1].upper() if found else None


def trace_of(heading: str) -> str | None:
    """The trace that a heading such as `Max Avg [V/m]` or `Value (ACT)` names."""
    name, bracket = in_brackets(_AXIS.sub("", heading))
    name, inner = in_brackets(name)
    names = (
        trace_name(_TRACE_WORD.sub(" ", (part or "").replace("_", " "))) for part in (name, inner, bracket)
    )
    return next((name for name in names if name in TRACES), None)


def sections(job: Job, lines: Iterable[tuple[int, str]], first_only: bool = False) -> list[NardaSection]:
    """The tables in an export. Keys after the last one apply to all that lack them."""
    found: list[NardaSection] = []
    keys: dict[str, Key] = {}
    table: NardaSection | None = None
    above_records: dict[str, Key] | None = None
    marks = "\t" if job.source.is_sheet else (job.options.separator or "") + SEPARATORS
    for number, line in lines:
        if is_blank(line):
            continue
        if edge := _RECORD_EDGE.match(line):
            # A record must not inherit the place or the flags of the one before.
            if edge[1].lower() == "begin":
                above_records = keys if above_records is None else above_records
                keys = dict(above_records)
            table = None
            continue
        if heading := _heading(line, marks):
            table = NardaSection(number, *heading, dict(keys))
            found.append(table)
            if first_only:
                break
            continue
        mark = table.separator if table else min(marks, key=lambda m: (line + m).index(m))
        fields = split(line, mark)
        given = [text for field in fields if (text := clean(field))] or [""]
        name, unit = in_brackets(given[0].rstrip(":"))
        if table and table.mode == "service" and (summary := _SUMMARY.fullmatch(name)) and clean(fields[0]):
            _add_summary(table, number, summary[1].title(), unit, fields)
            continue
        stray = (
            table and len(given) <= 2 < len(table.headings) - 1 and name[:1].isalpha() and len(fields) <= 2
        )
        if table and squashed(name) not in _KEYS and not (stray and table.mode != "service"):
            table.rows.append((number, fields))
            continue
        if squashed(name) in _KEYS:
            table = None
        keys[squashed(name)] = Key(number, given[1:], unit)
        if not first_only:
            job.keep(given[0], keys[squashed(name)].text)
    for section in found:
        section.keys = (keys if len(found) == 1 else {}) | section.keys
    return found


def _add_summary(table: NardaSection, line: int, name: str, unit: str | None, fields: list[str]) -> None:
    """Its values stand under their headings, or straight after its label."""
    results = [i for i, heading in enumerate(table.headings) if find_unit(in_brackets(heading)[1])]
    if unit and results and find_unit(unit) != find_unit(in_brackets(table.headings[results[0]])[1]):
        return  # The same sum again, in another unit.
    values = [text for text in fields[1:] if text.strip()]
    row = ["", *fields[1:]]
    if len(values) == len(results):
        placed = dict(zip(results, values, strict=True))
        row = [placed.get(index, "") for index in range(len(table.headings))]
    table.rows.append((line, row))
    table.summaries[line] = name


def _heading(line: str, marks: str) -> tuple[str, list[str], str] | None:
    if not re.search(r"(?i)freq|f[ _]?min|time|date|index", line):
        return None
    for mark in marks:
        fields = [clean(field) for field in split(line, mark)[:100]]
        if len(fields) < 2 or any(field[:1].isdigit() for field in fields):
            continue
        names = {found.term.name for field in fields if (found := meaning(field))}
        traces = any(map(trace_of, fields))
        valued = (
            traces
            or bool({"level_dbm", "field_v_m"} & names)
            or sum(bool(in_brackets(f)[1]) for f in fields) > 1
        )
        if {"fmin_mhz", "fmax_mhz"} <= names or {"freq_mhz", "service"} <= names:
            return "service", fields, mark
        if "freq_mhz" in names and (valued or squashed(line).startswith("frequencyhz")):
            return "spectrum", fields, mark
        if valued and ({"time", "date"} & names or squashed(fields[0]) == "index"):
            return "recorder", fields, mark
    return None
