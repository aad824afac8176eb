"""What the logs of phone apps share: a row for each reading of a cell, under headings of their own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats
from fieldfit.bands import technology_of
from fieldfit.readers.batch import Draft, relabelled
from fieldfit.readers.checks.rows import check_phone_levels, quantity_of
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.numbers import Parsed
from fieldfit.readers.tables.table import Table

# Android gives the largest integer for a value that it does not have.
_UNAVAILABLE = (2**31 - 1, 2**28 - 1)
_LARGEST = {"channel": 3_279_165, "pci": 1007}


@dataclass(frozen=True)
class PhoneRows:
    """One block of a log. `places` gives the column of each name that the log has."""

    table: Table
    block: Block
    places: dict[str, int]

    @classmethod
    def of(cls, table: Table, keys: Mapping[str, tuple[str, ...]]) -> Iterator["PhoneRows"]:
        places = {
            name: index for name, headings in keys.items() if (index := table.index(*headings)) is not None
        }
        if ("lat" in places) != ("lon" in places):
            raise table.job.error("the log has only one of its columns of latitude and longitude", table.line)
        return (cls(table, block, places) for block in table.blocks(list(places.values())))

    def labels(self, name: str) -> pd.Categorical:
        return self.table.labels(self.block, self.places[name])

    def identifiers(self, name: str) -> Floats:
        """A column of whole numbers; NaN where the phone had none to give."""
        if name not in self.places:
            return np.full(len(self.block), np.nan)
        values = self.table.numbers(self.block, self.places[name], whole=True).values
        return np.where(
            (values < 0) | (values > _LARGEST.get(name, 2**40)) | np.isin(values, _UNAVAILABLE),
            np.nan,
            values,
        )

    def draft(self, technology: str | None = None) -> Draft:
        """Time, position, level, technology and channel."""
        table, block, places = self.table, self.block, self.places
        draft = table.draft(block)
        parsed: dict[str, Parsed] = {
            "time": table.times(block, places["time"], time_zone=table.job.options.time_zone),
            **{axis: table.angles(block, places[axis], axis) for axis in ("lat", "lon") if axis in places},
            "level_dbm": table.numbers(
                block, places["level_dbm"], True, lambda v, unit: v if unit == "dBm" else None
            ),
        }
        for name, column in parsed.items():
            draft.columns[name] = column.values
            draft.reject(column.bad, f"unreadable value under '{table.headings[places[name]]}'")
        draft.fill("technology", technology or relabelled(self.labels("technology"), technology_of))
        draft.columns["quantity"] = quantity_of(draft.columns["technology"])
        draft.columns |= {name: self.identifiers(name) for name in ("channel", "pci") if name in places}
        if "band" in places:
            draft.columns["band"] = self.labels("band")
        draft.reject_rest(draft.lacks("technology"), "no service, or an unknown technology")
        check_phone_levels(table.job, draft)
        return draft
