"""Spectrum traces that a Keysight FieldFox saves as CSV."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position, trace_name
from fieldfit.readers.formats.spectrum import bin_steps_mhz, by_trace
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import layout, wide
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import separator_of
from fieldfit.readers.tables.headings import level_unit, squashed
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Row, Table
from fieldfit.readers.tables.times import header_time
from fieldfit.readers.tables.vocabulary import UNIT_SIZES

_KEY = re.compile(r"(?i)! *(FREQ UNIT|DATA UNIT|RES BW|GPS L\w+|[^:]{1,40}(?=: )|\S+?):?(?: +(.*))?")


@dataclass
class _Block:
    line: int
    keys: dict[str, str]
    rows: list[Row] = field(default_factory=list)
    separator: str = ","
    ended: bool = False

    @property
    def is_spectrum(self) -> bool:
        return squashed(self.keys.get("data", "")).startswith("freq") and bool(
            level_unit(self.keys.get("dataunit"))
        )


def identify(job: Job) -> Kind | None:
    if not re.search(r"! *filetype csv", job.source.signs):
        return None
    first = next(_blocks(job, enumerate(job.source.head, 1)), None)
    return "other" if first and "dataunit" in first.keys and not first.is_spectrum else "readings"


def read(job: Job) -> Iterator[Draft]:
    job.source.must_be_small()
    blocks, sweeps = list(_blocks(job, job.source.lines())), 0
    if not blocks:
        raise job.error("this FieldFox file has no data between BEGIN and END")
    for block in blocks:
        if "dataunit" not in block.keys:
            raise job.error("this FieldFox trace has no DATA UNIT line", block.line)
        if not block.is_spectrum:
            what = f"{block.keys.get('data', '')[:60]} in {block.keys['dataunit'][:20]}"
            job.note(
                f"This FieldFox trace ({what}) is not a measurement of a spectrum; S-parameters are not read."
            )
        elif draft := _traces(job, block):
            if not block.ended:
                job.note("The trace has no END line, so the file may have been cut short.")
            yield by_trace(draft, sweeps)
            sweeps += block.keys["data"].count(",")


def _blocks(job: Job, lines: Iterator[tuple[int, str]]) -> Iterator[_Block]:
    keys: dict[str, str] = {}
    block = None
    for number, line in lines:
        bare = line.strip(' \t,;"')
        word = re.split(r'[,;\t"]', bare, maxsplit=1)[0].upper()
        if word == "BEGIN" or bare.startswith("!"):
            if block:
                yield block
            block = _Block(number, dict(keys)) if word == "BEGIN" else None
            if key := _KEY.fullmatch(re.sub(r"[;\t]", ",", bare.replace('"', ""))[:2000]):
                keys[squashed(key[1])] = (key[2] or "").strip()
                job.keep(key[1], keys[squashed(key[1])])
        elif block and word == "END":
            block.ended = True
        elif block and not block.ended and not is_blank(line):
            block.separator = block.separator if block.rows else separator_of(job, line.strip())
            block.rows.append((number, split(line, block.separator)))
    if block:
        yield block


def _traces(job: Job, block: _Block) -> Draft | None:
    keys = block.keys
    table = Table.of_rows(job, block.line, keys["data"].split(","), block.rows, block.separator)
    table.usual_decimal = "."
    # A blank trace is written as zeros, which are not 0 dBm.
    shown = [
        (i, name) for i, name in enumerate(table.headings) if i and name and "blank" not in name.casefold()
    ]
    size_mhz = UNIT_SIZES["frequency"].get(squashed(keys.get("frequnit", "")))
    if size_mhz is None:
        raise job.error("this FieldFox trace has no FREQ UNIT line with a known unit", block.line)
    if not shown:
        return None
    series = [
        wide.Series(
            layout.level_column(table, index, keys["dataunit"]),
            {"trace": trace_name(re.sub(r"(?i)^(SA|RTSA|IA) ", "", name)), "sweep": index},
        )
        for index, name in shown
    ]
    values = table.whole([0, *(index for index, _ in shown)])
    rows = table.draft(values)
    frequency = table.numbers(values, 0)
    rows.reject(np.isnan(frequency.values), "unreadable frequency")
    freq_mhz = (frequency.values.clip(-1e99, 1e99) * size_mhz).round(9)
    rows.columns |= {"freq_mhz": freq_mhz, "step_mhz": bin_steps_mhz(freq_mhz)}
    _from_header(job, rows, keys)
    return wide.melt(table, values, rows, series)


def _from_header(job: Job, rows: Draft, keys: dict[str, str]) -> None:
    if keys.get("timestamp"):
        zone = re.match(r"\(GMT([+-](?:0\d|1[0-4]):[0-5]\d)?\)", keys.get("timezone", ""), re.ASCII)
        rows.fill("time", header_time(job, keys["timestamp"], "mdy", zone and (zone[1] or "UTC")))
    rbw_hz = parse_number(
        keys.get("resbw") or keys.get("rbw", ""),
        beside=lambda v, unit: v * 1e6 * UNIT_SIZES["frequency"].get(squashed(unit), np.nan),
    )
    if rbw_hz and rbw_hz > 0:
        rows.fill("rbw_mhz", rbw_hz / 1e6)
    elif job.options.rbw_mhz is None:
        job.note("The trace does not state its resolution bandwidth; the setting rbw_mhz gives it.")
    lat, lon = (
        parse_angle(keys.get("gpslatitude", ""), "lat"),
        parse_angle(keys.get("gpslongitude", ""), "lon"),
    )
    if lat is None or lon is None:
        job.note("The GPS position in the header could not be read and was left out.")
    elif not np.isnan(lat + lon):
        rows.fill("lat", lat)
        rows.fill("lon", lon)
        forget_position(rows)
