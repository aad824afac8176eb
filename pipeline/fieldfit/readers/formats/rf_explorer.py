"""RF Explorer's CSV files of many sweeps: a row for each sweep, a column for each frequency in MHz."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.arrays import Floats
from fieldfit.readers.batch import Draft
from fieldfit.readers.formats.spectrum import bin_steps_mhz
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import layout, wide
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import separator_of
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table

_DATE, _CLOCK, _FRACTION, _FIRST_BIN = 1, 2, 3, 4


def identify(job: Job) -> Kind | None:
    return "readings" if "rf explorer csv data file" in job.source.signs else None


def read(job: Job) -> Iterator[Draft]:
    table = _table(job)
    freq_mhz = _bins_mhz(table)
    bins = range(_FIRST_BIN, _FIRST_BIN + len(freq_mhz))
    series = [wide.Series(layout.level_column(table, index, "dBm")) for index in bins]
    job.note("The file states no unit; its levels were read as dBm, which RF Explorer measures in.")
    block = table.whole([_DATE, _CLOCK, _FRACTION, *bins])
    rows = table.draft(block)
    times = table.times(block, _CLOCK, _DATE, job.options.time_zone)
    rows.reject(times.bad, "unreadable time")
    # The milliseconds are written as a fraction of a second, or as a whole number.
    fraction_s = np.nan_to_num(table.numbers(block, _FRACTION, small=True).values).clip(0, 999)
    fraction_s = np.where(fraction_s < 1, fraction_s, fraction_s / 1000)
    rows.columns["time"] = times.values + (fraction_s * 1e6).round().astype("m8[us]")
    rows.columns["sweep"] = np.arange(1.0, len(rows) + 1)
    rows.fill("trace", "ACT")
    draft = wide.melt(table, block, rows, series)
    draft.columns["freq_mhz"] = np.tile(freq_mhz, len(rows))
    draft.columns["step_mhz"] = np.tile(bin_steps_mhz(freq_mhz), len(rows))
    yield draft


def _table(job: Job) -> Table:
    job.source.must_be_small()
    # A spreadsheet that does not split at tabs saves each line as one quoted field.
    lines = [(number, text.replace('"', "").rstrip(" \t,;")) for number, text in job.source.lines()]
    line = next((n for n, text in lines if re.match(r"(?i)\W*sweep\W+date\W+time", text)), None)
    if line is None:
        raise job.error("this RF Explorer file has no headings Sweep, Date, Time; export its sweeps as CSV")
    separator = separator_of(job, lines[line - 1][1])
    (_, headings), *rows = (
        (n, split(text, separator)) for n, text in lines[line - 1 :] if not is_blank(text)
    )
    table = Table.of_rows(job, line, headings, rows, separator)
    table.usual_decimal = "."
    table.usual_order = "mdy" if "/" in "".join(table.texts(_DATE)) else None
    return table


def _bins_mhz(table: Table) -> Floats:
    headings = [heading.replace(",", ".") for heading in table.headings[_FIRST_BIN:]]
    freq_mhz = np.array([parse_number(heading) for heading in headings], float)
    if not headings or not (freq_mhz >= 0).all():
        raise table.job.error("the headings after Milliseconds are not all frequencies", table.line)
    return freq_mhz
