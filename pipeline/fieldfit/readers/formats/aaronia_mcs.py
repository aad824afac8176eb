"""CSV recordings of Aaronia's MCS software: a row for each sweep, a column for each frequency in Hz."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.errors import some_of
from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.formats import plain
from fieldfit.readers.formats.spectrum import bin_steps_mhz
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout, wide
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table
from fieldfit.units import find_unit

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
    unit = _coded_unit(table, columns)
    if unit is None and "unit" not in columns:
        first = layout.level_column(table, next(iter(bins)), None)
        unit = layout.with_units(table, {"level_dbm": first}).popitem()[1].unit
    series = [wide.Series(layout.level_column(table, index, unit)) for index in bins]
    account(table, uses_of([*columns.values(), *(one.column for one in series)]), warn=False)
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


def _coded_unit(table: Table, columns: layout.Layout) -> str | None:
    """Where `Measure Unit` holds a number, whose meaning is unknown, the setting takes that column's place."""
    job, index = table.job, columns["unit"].index if "unit" in columns else None
    if index is None or not table.texts(index) or not all(map(str.isdigit, table.texts(index))):
        return None
    codes = sorted(
        {code for block in table.blocks([index]) for code in table.labels(block, index).categories}
    )
    if len(codes) > 1:
        raise job.error(
            f"Measure Unit changes among the codes {some_of(codes)}; record each unit apart", table.line
        )
    if find_unit(job.options.unit) is None:
        raise job.error(
            f"Measure Unit holds the code {codes[0]}, whose meaning we do not know; name the unit that MCS "
            'showed with the setting unit, such as unit = "dBm", "dBµV" or "V/m"',
            table.line,
        )
    job.note(f"The unit code {codes[0]} was read as {job.options.unit}, as the setting unit says.")
    del columns["unit"]
    return job.options.unit


def screen_bins(job: Job, draft: Draft) -> None:
    level_dbm = draft.numbers("level_dbm")
    if job.options.screening:
        draft.reject(level_dbm <= FLOOR_DBM, "at the analyser's floor of -150 dBm")
    job.count(
        "Bins kept that are above 0 dBm, where the analyser may have been overloaded", (level_dbm > 0).sum()
    )
