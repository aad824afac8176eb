"""The parts of a Narda export: lines of `key, value`, and tables whose headings tell what they hold."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from fieldfit.readers.checks.rows import TRACES, trace_name
from fieldfit.readers.job import Job
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import SEPARATORS
from fieldfit.readers.tables.headings import in_brackets, meaning, squashed
from fieldfit.readers.tables.table import Row, clean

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
_KEYS = OWN_KEYS | {"date", "time", "unit", "antenna", "device", "gpsaltitude", "comment"}
_TRACE_WORD = re.compile(r"(?i)\b(value|result|level|field strength|trace|e-?field|iso(tropic)?|rss)\b")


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
    """A table, with the keys that hold for it. `mode` is spectrum, service or recorder."""

    line: int
    mode: str
    headings: list[str]
    separator: str
    keys: dict[str, Key]
    rows: list[Row] = field(default_factory=list)


def trace_of(heading: str) -> str | None:
    """The trace that a heading such as `Max Avg [V/m]` or `Value (ACT)` names."""
    name, bracket = in_brackets(heading)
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
    marks = "\t" if job.source.is_sheet else (job.options.separator or "") + SEPARATORS
    for number, line in lines:
        if is_blank(line):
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
