"""Logs of the ExpoM-RF exposimeter."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import wide
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.delimited import split
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.headings import squashed
from fieldfit.readers.tables.layout import level_column
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.wide import Series

_BAND = re.compile(r"(?i)(?:([\d.,]+)[ _]?MHz|total)[ _]*\(?(RMS|PEAK|6[ _]?MIN[ _]AVG)\)?")
_AVERAGE_S = 360.0
_NO_FIX_MODES = (0, 1)


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if table is None or table.index("datetime") is None:
        return None
    return (
        "readings"
        if any((band := _BAND.fullmatch(heading)) and band[1] for heading in table.headings)
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    table.usual_order, table.usual_decimal = "mdy", "."
    names: list[str] = []
    for line in job.source.head[: table.line - 1]:
        key, *values = split(line, table.separator) or [""]
        if squashed(key) == "bandnames":
            names = [key, *values]
        elif values:
            job.keep(key.strip(": "), values[0].strip())
    widths = next((row for _, row in table.sample[:3] if squashed(row[0]) == "bandwidth"), [])
    series = _series(table, names, widths)
    time, lat, lon, mode = (table.index(key) for key in ("datetime", "gpslat", "gpslon", "gpsfixmode"))
    assert time is not None
    wanted = [index for index in (0, time, lat, lon, mode) if index is not None]
    named = zip((time, lat, lon, mode), ("time", "lat", "lon", "fix"), strict=True)
    used = {index: name for index, name in named if index is not None}
    account(table, used | uses_of(one.column for one in series), warn=False)
    for block in table.blocks(wanted + [one.column.index for one in series], wide.BLOCK_BYTES):
        first = table.labels(block, 0)
        block = block.take(
            np.flatnonzero(
                ~first.isin([n for n in first.categories if squashed(n).startswith(("bandwidth", "expom"))])
            )
        )
        rows = table.draft(block)
        parsed = table.times(block, time, time_zone=job.options.time_zone)
        rows.columns["time"] = parsed.values
        rows.reject(parsed.bad, "unreadable time")
        if lat is not None and lon is not None:
            rows.columns |= {
                "lat": table.angles(block, lat, "lat").values,
                "lon": table.angles(block, lon, "lon").values,
            }
            # Without a fix the logger repeats its last position.
            forget_position(
                rows, mode is not None and np.isin(table.numbers(block, mode).values, _NO_FIX_MODES)
            )
        yield wide.melt(table, block, rows, series)


def _series(table: Table, names: list[str], widths: list[str]) -> list[Series]:
    def megahertz(text: str) -> float:
        return (
            parse_number(text, lambda _: ".", lambda value, unit: value if squashed(unit) == "mhz" else None)
            or np.nan
        )

    series = []
    for index, heading in enumerate(table.headings):
        if band := _BAND.fullmatch(heading):
            is_average = band[2][0] == "6"
            common: dict[str, object] = {
                "service": "Total",
                "trace": "AVG" if is_average else band[2].upper(),
            }
            if band[1]:
                centre_mhz, width_mhz = megahertz(band[1]), megahertz("".join(widths[index : index + 1]))
                # A name such as "Mobile DL" is shared by many bands, so the frequency is part of it.
                common["service"] = f"{''.join(names[index : index + 1]).strip()} {centre_mhz:g} MHz".strip()
                common |= {
                    "freq_mhz": centre_mhz,
                    "fmin_mhz": centre_mhz - width_mhz / 2,
                    "fmax_mhz": centre_mhz + width_mhz / 2,
                }
            if is_average:
                common["averaging_s"] = _AVERAGE_S
            series.append(Series(level_column(table, index, "V/m"), common, optional=is_average))
    return series
