"""What the logs of phone apps share: a row for each reading of a cell, under headings of their own."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.bands import technology_of
from fieldfit.readers.batch import Draft, each_label, labels, relabelled
from fieldfit.readers.checks.rows import check_phone_levels, quantity_of
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import MAPPED
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.numbers import Parsed
from fieldfit.readers.tables.table import Table
from fieldfit.schemas import READINGS

# Android gives the largest integer for a value that it does not have.
UNAVAILABLE = (2**31 - 1, 2**28 - 1)
# An ECI is eNodeB × 256 + cell.
CELLS_PER_ENODEB = 2**8
_LARGEST = {"channel": 3_279_165, "pci": 1007}
_QUALITY = ("rsrq_db", "sinr_db", "timing_advance")
_READ_HERE = ("time", "lat", "lon", "level_dbm", "technology", "channel", "pci", *_QUALITY)
# The columns that a log's own headings go into, where the names differ.
_GOES_INTO = dict.fromkeys(("identity", "node", "cell", "area"), "cell_id")
_GOES_INTO |= {"band": "freq_mhz", "located": "fix", "age_ms": "fix", "serving": "neighbour"}
Places = dict[str, int]


def places_of(table: Table, keys: Mapping[str, tuple[str, ...]]) -> Places:
    return {name: index for name, headings in keys.items() if (index := table.index(*headings)) is not None}


@dataclass(frozen=True)
class PhoneRows:
    """One block of a log. `places` gives the column of each name that the log has.

    `mapped` holds the further columns that the settings name.
    """

    table: Table
    block: Block
    places: Places
    mapped: Layout

    @classmethod
    def of(cls, table: Table, keys: Mapping[str, tuple[str, ...]], *further: Places) -> Iterator["PhoneRows"]:
        """The log's blocks, which also hold the columns of the `further` cells on each row."""
        found = layout.candidates(table, "readings") if table.job.options.columns else {}
        mapped = {name: own[0] for name, own in found.items() if own[0].rank == MAPPED}
        places = places_of(table, keys) | {name: mapped[name].index for name in _READ_HERE if name in mapped}
        places = {
            name: index
            for name, index in places.items()
            if name not in layout.left_out(table) - {"level_dbm"}
        }
        mapped = layout.with_units(
            table,
            {
                name: own
                for name, own in mapped.items()
                if name in READINGS.columns and name not in _READ_HERE
            },
        )
        if ("lat" in places) != ("lon" in places):
            raise table.job.error("the log has only one of its columns of latitude and longitude", table.line)
        used = {
            index: _GOES_INTO.get(name, name) for own in (*further, places) for name, index in own.items()
        }
        used |= uses_of(mapped.values())
        account(table, used, warn=False)
        return (cls(table, block, places, mapped) for block in table.blocks(list(used)))

    def labels(self, name: str) -> pd.Categorical:
        return self.table.labels(self.block, self.places[name])

    def identifiers(self, name: str) -> Floats:
        """A column of whole numbers; NaN where the phone had none to give."""
        if name not in self.places:
            return np.full(len(self.block), np.nan)
        values = self.table.numbers(self.block, self.places[name], whole=True).values
        return np.where(
            (values < 0) | (values > _LARGEST.get(name, 2**40)) | np.isin(values, UNAVAILABLE),
            np.nan,
            values,
        )

    def draft(self, technology: str | pd.Categorical | None = None) -> Draft:
        """Time, position, level, quality, technology and channel. `technology` is for rows that state none."""
        table, block, places = self.table, self.block, self.places
        draft = fields.read_fields(table, block, self.mapped)
        parsed: dict[str, Parsed] = {
            axis: table.angles(block, places[axis], axis) for axis in ("lat", "lon") if axis in places
        }
        if "time" in places:
            parsed["time"] = table.times(block, places["time"], time_zone=table.job.options.time_zone)
        parsed["level_dbm"] = table.numbers(
            block, places["level_dbm"], True, lambda v, unit: v if unit == "dBm" else None
        )
        for name, column in parsed.items():
            draft.columns[name] = column.values
            draft.reject(column.bad, f"unreadable value under '{table.headings[places[name]]}'")
        if "technology" in places:
            draft.fill("technology", relabelled(self.labels("technology"), technology_of))
        draft.fill("technology", labels([], np.full(len(draft), -1)) if technology is None else technology)
        draft.columns["quantity"] = quantity_of(draft.columns["technology"])
        draft.columns |= {name: self.identifiers(name) for name in ("channel", "pci") if name in places}
        self._add_quality(draft)
        if "band" in places:
            draft.columns["band"] = self.labels("band")
        draft.reject_rest(draft.lacks("technology"), "no service, or an unknown technology")
        check_phone_levels(table.job, draft)
        return draft

    def _add_quality(self, draft: Draft) -> None:
        for name in (name for name in _QUALITY if name in self.places):
            values = fields.within_range(name, self.table.numbers(self.block, self.places[name], True).values)
            # On the older systems the same column holds Ec/No or RxQual.
            applies = is_on(draft, "LTE", "NR") | (name == "timing_advance")
            draft.columns[name] = np.where(applies, values, np.nan)


def is_on(draft: Draft, *technologies: str) -> np.ndarray:
    return each_label(draft.columns["technology"], technologies.__contains__, False)


def as_text(*numbers: Floats, spell: Callable[..., str | None] = str) -> pd.Categorical:
    """Columns of whole numbers as one of text. `spell` gets each distinct row once, with −1 for NaN."""
    rows = np.nan_to_num(np.column_stack(numbers), nan=-1).astype(np.int64)
    codes = pd.DataFrame(rows).groupby(list(range(len(numbers))), sort=False).ngroup().to_numpy()
    first = np.unique(codes, return_index=True)[1]
    return labels((spell(*row) if max(row) >= 0 else None for row in rows[first].tolist()), codes)


def name_cells(draft: Draft, identity: Floats, area: Floats | None = None) -> None:
    """`cell_id` from each cell's full identity, which on GSM needs its area, and `site_id` from an LTE one."""
    within = np.where(is_on(draft, "GSM"), np.nan if area is None else area, np.nan)
    draft.fill("cell_id", as_text(identity, within, spell=_with_area))
    name_sites(draft, identity)


def _with_area(identity: int, area: int) -> str | None:
    return None if identity < 0 else f"{area}-{identity}" if area > 0 else str(identity)


def name_sites(draft: Draft, identity: Floats) -> None:
    """A gNodeB's share of an NR identity varies by network, so only LTE's gives its site."""
    known = is_on(draft, "LTE") & (identity >= CELLS_PER_ENODEB)
    if known.any():
        draft.fill("site_id", as_text(np.where(known, identity // CELLS_PER_ENODEB, np.nan)))
