"""Each sheet of a workbook as tab-separated text with a line for each row, so any format can be in one."""

import io
import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from fieldfit.errors import InputError, some_of
from fieldfit.readers.files import xlsx
from fieldfit.readers.files.source import Source
from fieldfit.readers.options import ReadOptions

# How a sheet's text shows an error value, or a formula that has no result.
ERROR_VALUE = re.compile(r"#[A-Z][A-Z/0_]+!")
_Corner = tuple[int, int]


def sheets(
    source: Source, options: ReadOptions, members: Mapping[str, bytes] | None = None
) -> Iterator[Source]:
    """The sheets that the settings name, or else all that are not hidden. `members` are those of an .xlsx."""
    from python_calamine import CalamineWorkbook, MergedCellsNotSupported, SheetVisibleEnum

    with _workbook_faults(source):
        data, squeezed = xlsx.prepared(source, members) if members else (source.data(), {})
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    wanted = {name.casefold() for name in options.sheets}
    hidden = [s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible and not wanted]
    names = [
        name for name in book.sheet_names if (name.casefold() in wanted if wanted else name not in hidden)
    ]
    if not names:
        raise source.error(f"the setting sheets names none of its sheets: {', '.join(book.sheet_names)}")
    notes = (
        (f"Hidden sheets were not read: {some_of(hidden)}; the setting sheets reads one.",) if hidden else ()
    )
    for name in names:
        with _workbook_faults(source):
            try:
                sheet = book.get_sheet_by_name(name, load_merged_cells=True)
                merged = sheet.merged_cell_ranges
            except MergedCellsNotSupported:  # An .ods workbook.
                sheet, merged = book.get_sheet_by_name(name, load_merged_cells=False), None
            rows = sheet.to_python(skip_empty_area=False)
        width = max(map(len, rows), default=0)
        places = squeezed.get(name) or xlsx.Squeezed(list(range(len(rows))), list(range(width)))
        _fill(rows, merged or (), places.rows[: len(rows)], places.columns[:width])
        part = Source.of_sheet(source, name, _text(rows, places.rows))
        part.notes = notes
        yield part


def _fill(
    rows: list[list[Any]],
    merged: Sequence[tuple[_Corner, _Corner]],
    row_places: list[int],
    columns: list[int],
) -> None:
    """Give a merged range's value to its cells.

    Rows with nothing of their own stay empty, or one reading would count twice. Text is not spread sideways,
    where it is a title or a heading and would name several columns.
    """
    has_content = [any(value != "" for value in row) for row in rows] if merged else []
    for (top, left), (bottom, right) in merged:
        down = range(bisect_left(row_places, top), bisect_left(row_places, bottom + 1))
        across = range(bisect_left(columns, left), bisect_left(columns, right + 1))
        if not down or not across or (row_places[down[0]], columns[across[0]]) != (top, left):
            continue
        value = rows[down[0]][across[0]]
        is_label = isinstance(value, str) and not re.match(r"[-+−#]?\d|#", value)
        for row in down:
            for column in (across[:1] if is_label else across) if has_content[row] else ():
                rows[row][column] = value


def _text(rows: list[list[Any]], places: list[int]) -> str:
    lines = (
        "\n" * (place - before - 1) + "\t".join(map(_cell_text, row)) + "\n"
        for row, place, before in zip(rows, places, [-1, *places], strict=False)
    )
    return "".join(lines)


@contextmanager
def _workbook_faults(source: Source) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, InputError):
        raise
    except BaseException as error:  # A panic in the Rust reader is not an Exception.
        raise source.error(f"the workbook is damaged, encrypted or no workbook ({error})") from None


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = re.sub(r"[\t\r\n]+", " ", str(value))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
