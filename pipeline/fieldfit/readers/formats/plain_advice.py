"""What to say of a table whose readings have no known heading. A setting is proposed only once it has worked."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fieldfit.errors import InputError
from fieldfit.readers.batch import Draft
from fieldfit.readers.tables import layout
from fieldfit.readers.tables.table import Table
from fieldfit.units import drops_decibels

Reader = Callable[[Table], Iterator[Draft]]
# What a receiver in the field gives, and what a heading must hint at: any positive number could be a loss.
_USUAL = {
    "level_dbm": (-150, -10, ""),
    "path_loss_db": (40, 220, "^pl|loss|att|verlust|kayip"),
    "field_v_m": (0, 300, "^e|field|feld|champ|vm$"),
    "field_dbuv_m": (0, 200, "db.*uvm|uvm.*db"),
}
# A model's values, and those of a southern latitude or a western longitude, are in the range of levels too.
_NO_READING = re.compile(
    "pred|model|simul|hata|cost231|ecc33|fspl|freespace|(lat|long?|lng|itude)$|snr|sinr|rsrq"
)
_MOST_ROWS = 0.8
_COLUMNS_TRIED = 30


def remedy(table: Table, unknown: list[int], read: Reader) -> str:
    """How to name the readings among the columns at `unknown`, by trying each on the table's first rows."""
    working = [
        layout.setting(name, _reference(table, index))
        for index in unknown[:_COLUMNS_TRIED]
        for name, (*_, hint) in _USUAL.items()
        if re.search(hint, table.keys[index])
        and not _NO_READING.search(table.keys[index])
        and not drops_decibels(table.headings[index], name.removeprefix("field_"))
        and _works(table, name, index, read)
    ]
    if not working:
        return (
            "if a column holds levels, losses or fields, name it under [input.columns] as level_dbm, "
            "path_loss_db or field_v_m, or list cell_columns"
        )
    several = ", or list them all as cell_columns if each is a cell" if len(working) > 1 else ""
    return f"name it with {' or '.join(working[:3])}{several}"


def _reference(table: Table, index: int) -> str | int:
    heading = table.headings[index]
    return heading if heading and table.headings.count(heading) == 1 else index + 1


def _works(table: Table, name: str, index: int, read: Reader) -> bool:
    low, high, _ = _USUAL[name]
    trial = table.job.trial({"columns": {name: _reference(table, index)}})
    try:
        draft = next(read(Table.of_rows(trial, table.line, table.headings, table.sample, table.separator)))
    except (InputError, StopIteration):
        return False
    values = draft.numbers(name)
    usual = (values >= low) & (values <= high) & ~draft.faulty()
    return bool(np.count_nonzero(usual) >= _MOST_ROWS * max(len(table.texts(index)), 1))
