"""CSV recordings of Aaronia's MCS software: a row for each sweep, a column for each frequency in Hz."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.formats import plain
from fieldfit.readers.formats.spectrum import bin_steps_mhz
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout, wide
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table

FLOOR_DBM = -149.9


def _bins_mhz(table: Table) -> dict[int, float]:
    headed = ((index, heading) for index, heading in enumerate(table.headings) if heading[:1].isdigit())
    hertz = {index: parse_number(re.sub(r"(?i) ?hz$", "", heading)) for index, heading in headed}
    return {index: value / 1e6 for index, value in hertz.items() if value is not None}


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if table is None or table.index("timestamp", "measureunit") is None:
        return None
    bins = list(_bins_mhz(table).values())
    if table.index("measureunit") is not None:
        return "readings" if bins else None
    # Without the unit, only an even run of radio frequencies tells these headings from numbered cells.
    steps = np.diff(bins)
    return (
        "readings"
        if len(bins) >= 10 and min(bins) >= 1 and np.ptp(steps) < 0.1 * abs(steps[0]) > 1e-4
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    table = required_table(job)
    table.usual_decimal = "."  # MCS writes a comma only between thousands.
    found, bins = plain.found_in(table), _bins_mhz(table)
    columns = plain.settled(
        table, {name: found[name] for name in ("time", "lat", "lon", "unit") if name in found}
    )
    unit = (
        None
        if "unit" in columns
        else layout.with_units(table, {"level_dbm": layout.level_column(table, next(iter(bins)), None)})
        .popitem()[1]
        .unit
    )
    series = [wide.Series(layout.level_column(table, index, unit)) for index in bins]
    freq_mhz = np.array(list(bins.values()))
    step_mhz, sweeps = bin_steps_mhz(freq_mhz), 0
    for block in table.blocks([*fields.wanted(columns), *bins], wide.BLOCK_BYTES):
        rows = fields.read_fields(table, block, columns)
        forget_position(rows)
        rows.columns["sweep"] = np.arange(sweeps + 1.0, (sweeps := sweeps + len(rows)) + 1)
        rows.fill("trace", "ACT")
        draft = wide.melt(table, block, rows, series)
        draft.columns |= {"freq_mhz": np.tile(freq_mhz, len(rows)), "step_mhz": np.tile(step_mhz, len(rows))}
        screen_bins(job, draft)
        yield draft


def screen_bins(job: Job, draft: Draft) -> None:
    level_dbm = draft.numbers("level_dbm")
    if job.options.screening:
        draft.reject(level_dbm <= FLOOR_DBM, "at the analyser's floor of -150 dBm")
    job.count(
        "Bins kept that are above 0 dBm, where the analyser may have been overloaded", (level_dbm > 0).sum()
    )
    if job.options.rbw_mhz is None:
        job.note("The recording does not state its resolution bandwidth; the setting rbw_mhz gives it.")
