"""Plain tables with a column of readings for each cell or each band."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import pandas as pd

from fieldfit.bands import band_edges_mhz
from fieldfit.readers.checks.rows import service_name
from fieldfit.readers.checks.screening import dead_receivers
from fieldfit.readers.formats import survey_series
from fieldfit.readers.tables import fields, layout, wide
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import MAPPED, WEAK, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, UNIT_SIZES, VALUES
from fieldfit.readers.tables.wide import Series

BAND_NOTE = "Band names were given the usual downlink edges of those bands."
_KIND_OF_LEVEL = re.compile(
    r"(?i)^(rsrp|rscp|rxlev|rssi?|level)[ _-](.+)|(.+)[ _-](rsrp|rscp|rxlev|rssi?|level)$"
)
_SPAN = re.compile(r"(?i)(?:.*[ _(])?(\d+(?:\.\d+)?)(?: ?[-–_] ?(\d+(?:\.\d+)?))?[ _]?([kmg]hz)\)?")


def candidates(table: Table, found: dict[str, list[Column]]) -> dict[int, dict[str, Any]]:
    """The columns that are headed by a cell or a band, each with what its heading says."""
    is_long = any(found[name][0].rank < WEAK for name in VALUES if name in found)
    if is_long and ("cell_id" in found or not table.job.options.cell_columns):
        return {}
    taken = {column.index for columns in found.values() for column in columns if column.rank < WEAK}
    free = {index: heading for index, heading in enumerate(table.headings) if heading and index not in taken}
    cells = {index: common for index, heading in free.items() if (common := _cell(table, heading))}
    if cells or is_long:
        return cells
    services = {index: common for index, heading in free.items() if (common := _band(heading))}
    return services if any(len(common) > 1 for common in services.values()) else {}


def _cell(table: Table, heading: str) -> dict[str, Any] | None:
    job = table.job
    name, unit = with_level_unit(heading)
    kind = _KIND_OF_LEVEL.fullmatch(name)
    quantity = QUANTITY_OF.get((kind[1] or kind[4]).casefold()) if kind else None
    names = (heading, name, *((kind[2] or kind[3],) if kind else ()))
    cell_id = next((name for name in names if name in job.cell_ids), None)
    globs = [glob.casefold() for glob in job.options.cell_columns]
    if cell_id is None and any(
        heading.casefold() == glob or fnmatchcase(heading.casefold(), glob) for glob in globs
    ):
        cell_id = name if unit else heading
    return {"cell_id": cell_id} | ({"quantity": quantity} if quantity else {}) if cell_id else None


def _band(heading: str) -> dict[str, Any] | None:
    name = _name_and_unit(heading)[0]
    # An operator's name may stand beside the band's, as in "GSM900 Vodafone".
    in_words = (band_edges_mhz(word) for word in name.split() if _name_and_unit(heading)[1])
    is_other = re.search(r"(?i)limit|uncert|max|min|peak|avg|mean|%|\bul\b|uplink", heading)
    if edges := band_edges_mhz(name) or (None if is_other else next(filter(None, in_words), None)):
        return {"service": name, "fmin_mhz": edges[0], "fmax_mhz": edges[1]}
    if span := _SPAN.fullmatch(name):
        size_mhz = UNIT_SIZES["frequency"][span[3].casefold()]
        low_mhz = float(span[1]) * size_mhz
        return {"service": name} | (
            {"fmin_mhz": low_mhz, "fmax_mhz": float(span[2]) * size_mhz} if span[2] else {"freq_mhz": low_mhz}
        )
    return {"service": service_name(name)} if service_name(name) in ("Total", "Others") else None


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    name, unit = with_level_unit(heading)
    return (heading, None) if unit and squashed(unit).endswith("hz") else (name, unit)


def series_of(table: Table, found: dict[str, list[Column]]) -> list[Series]:
    """The table's columns of readings with their units; none if it is not wide."""
    commons = candidates(table, found)
    if not commons or survey_series.points_of(table, found):
        return []
    by_cell = "cell_id" in next(iter(commons.values()))
    commons = commons if by_cell else survey_series.services_of(table) | commons
    columns = {
        index: layout.level_column(table, index, _name_and_unit(table.headings[index])[1])
        for index in sorted(commons)
    }
    stated = {column.unit for column in columns.values() if column.unit}
    # Columns that state no unit share one, so one of them that has values speaks for all.
    bare = [column for column in columns.values() if not column.unit]
    shared = None
    if bare:
        example = next((column for column in bare[:200] if table.values(column.index)), bare[0])
        shared = _unit(table, replace(example, unit=stated.pop() if len(stated) == 1 else None), by_cell)
    if not by_cell:
        table.job.note(BAND_NOTE)
    _note_unread(table, found, set(commons), by_cell)
    return [
        Series(
            replace(column, unit=_unit(table, column, by_cell) if column.unit else shared),
            commons[index],
            by_cell,
        )
        for index, column in columns.items()
    ]


def _unit(table: Table, column: Column, by_cell: bool) -> str | None:
    if (
        by_cell
        and squashed(column.unit or table.job.options.unit or "") == "db"
        and (table.typical(column.index) or 0) > 0
    ):
        return "dB"
    settled = layout.with_unit(table, column) or column
    if settled.coding:
        raise table.job.error(
            "level_coding does not apply to a column for each cell or band; convert them to dBm"
        )
    return settled.unit


def _note_unread(table: Table, found: dict[str, list[Column]], read: set[int], by_cell: bool) -> None:
    known = read | {
        c.index for name, columns in found.items() for c in columns if name not in VALUES or c.rank == MAPPED
    }
    unread = [
        f"'{heading}'"
        for index, heading in enumerate(table.headings[:500])
        if index not in known and heading and table.values(index)
    ]
    if unread:
        remedy = (
            "name no known cell; cell_columns adds them"
            if by_cell
            else "name no known band; head them like '470-694 MHz'"
        )
        more = f" and {len(unread) - 5} more" if len(unread) > 5 else ""
        table.job.note(f"The columns {', '.join(unread[:5])}{more} were left out, as they {remedy}.")


def dead_columns(table: Table, columns: Layout, series: list[Series], wanted: list[int]) -> dict[str, str]:
    """The cells whose receiver was stuck or heard only noise, judged on the whole file."""
    by_cell = len(series) >= 5 and all(
        "cell_id" in one.common and squashed(one.column.unit or "") == "dbm" for one in series
    )
    place = {name: column for name, column in columns.items() if name in ("lat", "lon", "x", "y")}
    if not (by_cell and place and table.job.options.screening):
        return {}
    sums, lows = np.zeros((3, len(series))), np.full((5, len(series)), np.inf)
    for block in table.blocks(wanted, wide.BLOCK_BYTES):
        rows = fields.read_fields(table, block, place)
        lat, lon = rows.columns["lat"][:, None], rows.columns["lon"][:, None]
        level_dbm = wide.read_values(table, block, series).values
        heard = (abs(level_dbm) < 174) & (abs(lat) <= 90) & (abs(lon) <= 180) & ((lat != 0) | (lon != 0))
        level_dbm, east = (
            np.where(heard, level_dbm, 0),
            np.where(heard, lon, 0) * np.cos(np.radians(np.where(heard, lat, 0))),
        )
        sums += [heard.sum(axis=0), level_dbm.sum(axis=0), (level_dbm**2).sum(axis=0)]
        lows = np.minimum(
            lows, [np.where(heard, v, np.inf).min(axis=0) for v in (level_dbm, lat, -lat, east, -east)]
        )
    count = np.maximum(sums[0], 1)
    levels = {
        "readings": sums[0],
        "lowest_dbm": lows[0],
        "mean_dbm": sums[1] / count,
        "spread_db": np.sqrt(np.maximum(sums[2] / count - (sums[1] / count) ** 2, 0)),
        "moved_m": 111_200 * np.hypot(lows[1] + lows[2], lows[3] + lows[4]),
    }
    dead = dead_receivers(pd.DataFrame(levels, [one.common["cell_id"] for one in series]))
    for cell_id, reason in dead.items():
        table.job.note(f"Every reading of '{cell_id}' was rejected ({reason}); screening = false keeps them.")
    return dead
