"""Tables as one Excel workbook, with units in the headings and a format for every number."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import xlsxwriter

WHOLE, ONE_DECIMAL, TWO_DECIMALS, THREE_DECIMALS = "0", "0.0", "0.00", "0.000"
DEGREES, SHARE, AS_TEXT = "0.000000", "0.0%", "@"
_NARROWEST, _WIDEST = 12, 90
# A fixed date of creation makes the same tables give the same file.
_CREATED = datetime(2000, 1, 1)


@dataclass(frozen=True)
class SheetColumn:
    """`heading` includes the unit, and `number_format` is Excel's."""

    heading: str
    values: Iterable[Any]
    number_format: str = AS_TEXT


@dataclass(frozen=True)
class ExportSheet:
    """`about` says what the table holds; the sentences of all sheets go on a last sheet."""

    name: str
    about: str
    columns: Sequence[SheetColumn]

    def plain(self) -> "ExportSheet":
        """With lists for values, so that another process can read it without loading pandas."""
        return replace(self, columns=[replace(own, values=list(own.values)) for own in self.columns])


def write_workbook(path: Path, sheets: Sequence[ExportSheet]) -> None:
    """Each table starts in A1. Text is written as text, so that none of it can become a formula or a link."""
    about = [SheetColumn("Sheet", [s.name for s in sheets]), SheetColumn("Holds", [s.about for s in sheets])]
    with xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent}) as book:
        book.set_properties({"created": _CREATED})
        for sheet in (*sheets, ExportSheet("About", "", about)):
            _write_sheet(book, sheet)


def _write_sheet(book: xlsxwriter.Workbook, sheet: ExportSheet) -> None:
    page = book.add_worksheet(sheet.name)
    heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top", "bottom": 1})
    formats = [book.add_format({"num_format": column.number_format}) for column in sheet.columns]
    values = [list(column.values) for column in sheet.columns]
    for index, (column, own) in enumerate(zip(sheet.columns, values, strict=True)):
        longest = max((len(value) + 2 for value in own[:500] if isinstance(value, str)), default=0)
        page.set_column(index, index, min(max(longest, _NARROWEST, len(column.heading) / 2 + 2), _WIDEST))
        page.write_string(0, index, column.heading, heading)
    for row, cells in enumerate(zip(*values, strict=True), 1):
        for index, value in enumerate(cells):
            if isinstance(value, str):
                page.write_string(row, index, value, formats[index])
            elif value is not None and math.isfinite(value):
                page.write_number(row, index, value, formats[index])
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(values[0]), len(values) - 1)
