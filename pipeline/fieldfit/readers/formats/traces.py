"""The one reader of analysers' files: keys, then rows of a frequency and a level for each trace."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fieldfit.errors import InputError
from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position, trace_name
from fieldfit.readers.formats.spectrum import apart, bin_steps_mhz, by_trace
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import layout, wide
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import SEPARATORS, separator_of
from fieldfit.readers.tables.headings import clean, squashed
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Row, Table
from fieldfit.readers.tables.times import header_time
from fieldfit.readers.tables.vocabulary import UNIT_SIZES
from fieldfit.units import find_unit

_MODE_KEYS = ("appname", "instrumentmode", "measmode")
# A recording has a line with the time of every sweep.
_LONGEST_KEY_LINE = 200_000


@dataclass
class KeyedRows:
    """Rows of data, the line that opened them, and the keys above them: each line's fields by its first."""

    line: int
    opening: str
    keys: dict[str, list[str]]
    rows: list[Row] = field(default_factory=list)
    separator: str = ","
    closed: bool = False

    def value(self, *names: str) -> str:
        """The first value of the first of these squashed keys that has one."""
        return next((self.keys[name][0] for name in names if any(self.keys.get(name, [])[:1])), "")


@dataclass(frozen=True)
class Traces:
    """What some rows mean. `levels` gives the column, name and unit of each trace. The rest is as written.

    `times` gives each trace's own time, where they are the sweeps of a recording.
    """

    freq_column: int
    freq_unit: str
    levels: Sequence[tuple[int, str, str | None]]
    rbw: str = ""
    rbw_unit: str = "Hz"
    time: str = ""
    time_zone: str | None = None
    lat: str = ""
    lon: str = ""
    points: str = ""
    times: Sequence[str] = ()


@dataclass(frozen=True)
class Analyser:
    """An analyser's format. The patterns are tried on lines without their quotes and padding, in any case.

    `sign` is in the first text of its files. Rows of data follow a line that starts as `opens`, up to one that
    starts as `closes`. Other lines are keys, once `as_key` has put a separator after the key's name.
    `heading` is an opening line as the analyser writes it, for messages.
    """

    name: str
    sign: str
    opens: str
    closes: str
    describe: Callable[[Job, KeyedRows], Iterable[Traces]]
    heading: str
    as_key: Callable[[str], str] = str
    as_row: Callable[[str], str] = str

    def identify(self, job: Job) -> Kind | None:
        return "readings" if re.search(self.sign, job.source.signs) else None

    def read(self, job: Job) -> Iterator[Draft]:
        job.source.must_be_small()
        sweeps, blocks = 0, list(self.blocks(job, job.source.lines()))
        if not any(block.rows for block in blocks):
            raise self._without_rows(job, blocks)
        described = [
            (block, traces) for block in blocks if block.rows for traces in self.describe(job, block)
        ]
        if described and not any(traces.levels for _, traces in described):
            cause = f"every trace in this {self.name} file is blank, or has no column of levels with a unit"
            raise job.error(cause, described[0][0].line)
        for block, traces in described:
            if traces.levels:
                yield by_trace(_draft(job, block, traces), sweeps)
                sweeps += len(traces.levels)

    def _without_rows(self, job: Job, blocks: list[KeyedRows]) -> InputError:
        if blocks:
            return job.error(f"this {self.name} file is cut short: no rows follow this line", blocks[0].line)
        modes = (value.strip(",") for key, value in job.metadata.items() if squashed(key) in _MODE_KEYS)
        mode = ", ".join(value[:40] for value in modes)
        return job.error(
            f"this {self.name} file has no line '{self.heading}', so it holds no spectrum: it is cut short, "
            f"holds only settings, or is of another measurement{f' (its mode is {mode})' if mode else ''}"
        )

    def blocks(self, job: Job, lines: Iterable[tuple[int, str]]) -> Iterator[KeyedRows]:
        opens, closes = re.compile(self.opens, re.IGNORECASE), re.compile(self.closes, re.IGNORECASE)
        keys: dict[str, list[str]] = {}
        block = None
        for number, line in lines:
            bare = line.replace('"', "").strip(" \t,;\xa0")
            starts = opens.match(bare)
            if block and (starts or closes.match(bare)):
                block.closed = True
                yield block
                block = None
            if starts:
                block = KeyedRows(number, line, dict(keys))
            elif block and not is_blank(line):
                row = self.as_row(line)
                block.separator = block.separator if block.rows else separator_of(job, row.strip())
                block.rows.append((number, split(row, block.separator)))
            elif not block and (text := self.as_key(bare[:_LONGEST_KEY_LINE])):
                name, *values = map(
                    clean, split(text, next((mark for mark in SEPARATORS if mark in text), ","))
                )
                keys[squashed(name) or name] = values
                job.keep(name, ",".join(values))
        if block:
            yield block


def _draft(job: Job, block: KeyedRows, traces: Traces) -> Draft:
    names = {index: name for index, name, _ in traces.levels} | {traces.freq_column: "frequency"}
    width = max(max(names) + 1, len(block.rows[0][1]))
    headings = [names.get(index, "") for index in range(width)]
    table = Table.of_rows(job, block.line, headings, block.rows, block.separator)
    table.usual_decimal = "."
    size_mhz = UNIT_SIZES["frequency"].get(squashed(traces.freq_unit))
    if size_mhz is None:
        raise job.error(f"the trace runs over '{traces.freq_unit[:20]}', which is no frequency", block.line)
    series = [
        wide.Series(
            layout.level_column(table, index, _unit(job, block, unit)),
            {"trace": trace_name(name.replace("/", " ")), "sweep": number},
        )
        for number, (index, name, unit) in enumerate(traces.levels, 1)
    ]
    values = table.whole(list(names))
    rows = table.draft(values)
    frequency = table.numbers(values, traces.freq_column).values
    rows.reject(np.isnan(frequency), "unreadable frequency")
    freq_mhz = (frequency.clip(-1e99, 1e99) * size_mhz).round(9)
    rows.columns |= {"freq_mhz": freq_mhz, "step_mhz": bin_steps_mhz(freq_mhz)}
    if (stated := parse_number(traces.points) or 0) > len(rows):
        job.warn(f"The trace has {len(rows)} of its {stated:g} points, so the file may have been cut short.")
    _from_keys(job, rows, traces)
    draft = wide.melt(table, values, rows, series)
    if traces.times:
        moments = apart(np.array([_time(job, text, traces.time_zone) for text in traces.times]))
        draft.columns["time"] = moments[draft.columns["sweep"].astype(int) - 1]
    return draft


def _time(job: Job, text: str, time_zone: str | None) -> np.datetime64:
    return header_time(job, text, "dmy" if re.search(r"(^| )\d\d?\.\d\d?\.", text) else "mdy", time_zone)


def _unit(job: Job, block: KeyedRows, stated: str | None) -> str:
    unit = stated if find_unit(stated) else job.options.unit
    if unit is None or not find_unit(unit):
        cause = (
            f"the trace's unit, '{stated[:30]}', is not one that we know" if stated else "no unit is stated"
        )
        raise job.error(f'{cause}; name it with the setting unit, such as unit = "dBm"', block.line)
    return unit


def _from_keys(job: Job, rows: Draft, traces: Traces) -> None:
    if traces.time.strip():
        rows.fill("time", _time(job, traces.time, traces.time_zone))
    sizes = UNIT_SIZES["frequency"]
    written = traces.rbw if re.search(r"(?i)hz\s*$", traces.rbw) else f"{traces.rbw} {traces.rbw_unit}"
    rbw_mhz = parse_number(written, beside=lambda value, unit: value * sizes.get(squashed(unit), np.nan))
    if rbw_mhz and rbw_mhz > 0:
        rows.fill("rbw_mhz", round(rbw_mhz, 12))
    lat, lon = parse_angle(traces.lat, "lat"), parse_angle(traces.lon, "lon")
    if lat is None or lon is None:
        job.note("The GPS position in the header could not be read and was left out.")
    elif not np.isnan(lat + lon):
        rows.fill("lat", lat)
        rows.fill("lon", lon)
        forget_position(rows)
