"""What the logs of phone apps share: a row for each reading of a cell, under headings of their own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.radio import LEVELS, RULES, SIGNAL, UNKNOWN_NUMBERS
from fieldfit.readers.batch import Draft, labels
from fieldfit.readers.checks.rows import name_technologies
from fieldfit.readers.tables import fields, layout, qualifiers
from fieldfit.readers.tables.account import account, uses_of
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import MAPPED
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.numbers import Parsed
from fieldfit.readers.tables.slips import with_coding
from fieldfit.readers.tables.table import Table
from fieldfit.schemas import READINGS

_LARGEST = {"channel": RULES["NR"].channel[1], "pci": RULES["NR"].code[1]}
_QUALITY = ("rsrq_db", "sinr_db", "timing_advance")
_READ_HERE = ("time", "lat", "lon", "level_dbm", "technology", "channel", "pci", *_QUALITY)
# The columns that a log's own headings go into, where the names differ.
_GOES_INTO = dict.fromkeys(("identity", "node", "cell", "area", "address"), "cell_id")
_GOES_INTO |= {
    "frequency": "channel",
    "system": "technology",
    "located": "fix",
    "age_ms": "fix",
    "serving": "neighbour",
}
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
    qualifying: Layout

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
        qualifying = qualifiers.find(table, used)
        used |= uses_of(qualifying.values())
        account(table, used, warn=False)
        return (cls(table, block, places, mapped, qualifying) for block in table.blocks(list(used)))

    def labels(self, name: str) -> pd.Categorical:
        return self.table.labels(self.block, self.places[name])

    def identifiers(self, name: str) -> Floats:
        """A column of whole numbers; NaN where the phone had none to give."""
        if name not in self.places:
            return np.full(len(self.block), np.nan)
        values = self.table.numbers(self.block, self.places[name], whole=True).values
        return np.where(
            (values < 0) | (values > _LARGEST.get(name, 2**40)) | np.isin(values, UNKNOWN_NUMBERS),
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
        parsed["level_dbm"] = self.levels()
        for name, column in parsed.items():
            draft.columns[name] = column.values
            draft.reject(column.bad, f"unreadable value under '{table.headings[places[name]]}'")
        if "technology" in places:
            draft.fill("technology", self.labels("technology"))
        qualifiers.add(table, block, draft, self.qualifying)
        name_technologies(draft)
        draft.fill("technology", labels([], np.full(len(draft), -1)) if technology is None else technology)
        draft.fill("quantity", SIGNAL)
        draft.columns |= {name: self.identifiers(name) for name in ("channel", "pci") if name in places}
        self._add_quality(draft)
        if "band" in places:
            draft.columns["band"] = self.labels("band")
        for name, own in (("cell_id", "identity"), ("node", "node"), ("lac", "area")):
            draft.fill(name, as_text(self.identifiers(own)) if own in places else None)
        return draft

    def levels(self) -> Parsed:
        """The levels in dBm. Positive ones are refused until the settings give their coding."""
        index = self.places["level_dbm"]
        stem = next((name for name in LEVELS if name in self.table.keys[index]), "")
        column = with_coding(self.table, replace(layout.level_column(self.table, index, "dBm"), stem=stem))
        parsed = self.table.numbers(self.block, index, True, fields.beside(column))
        return Parsed(fields.decoded(column, parsed.values), parsed.bad)

    def _add_quality(self, draft: Draft) -> None:
        for name in (name for name in _QUALITY if name in self.places):
            values = fields.within_range(name, self.table.numbers(self.block, self.places[name], True).values)
            if name == "rsrq_db" and self.table.job.options.level_coding == "unsigned":
                values = -abs(values)
            # On the older systems the same column holds Ec/No or RxQual.
            applies = draft.is_any("technology", "LTE", "NR") | (name == "timing_advance")
            draft.columns[name] = np.where(applies, values, np.nan)


def as_text(numbers: Floats) -> pd.Categorical:
    """A column of whole numbers as one of text."""
    codes, distinct = pd.factorize(numbers)
    return labels((f"{number:.0f}" for number in distinct), codes)
