"""What to say of a table whose readings have no known heading. A setting is proposed only once it has worked."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fieldfit.errors import InputError
from fieldfit.readers.batch import Draft
from fieldfit.readers.tables import layout
from fieldfit.readers.tables.headings import WEAK, meaning, squashed, with_level_unit
from fieldfit.readers.tables.table import Table
from fieldfit.units import drops_decibels, find_unit

Reader = Callable[[Table], Iterator[Draft]]
# What a receiver in the field gives, and what a heading must hint at: any positive number could be a loss.
_USUAL = {
    "level_dbm": (-150, -10, ""),
    "path_loss_db": (40, 220, "^pl(?!mn|a)|loss|atten|verlust|kayip"),
    "field_v_m": (0, 300, r"^e(\d|max|avg|rms|tot|$)|field|feld|champ|vm$"),
    "field_dbuv_m": (0, 200, "db.*uvm|uvm.*db"),
}
# A model's values, and those of a southern latitude or a western longitude, are in the range of levels too.
_NO_READING = re.compile(
    "pred|model|simul|hata|cost231|ecc33|fspl|freespace|(lat|long?|lng|itude)$|snr|sinr|rsrq|noise|ec[in]o"
)
_OF_A_MAST = {"height_m", "azimuth_deg", "tilt_deg", "gain_dbi", "eirp_dbm", "erp_dbm", "h_beamwidth_deg"}
_MOST_RECEIVED_DBM = 20
_MOST_ROWS = 0.8
_COLUMNS_TRIED = 30


def remedy(table: Table, unknown: list[int], read: Reader) -> str:
    """How to name the readings among the columns at `unknown`, by trying each on the table's first rows."""
    signs = _signs_of_transmitters(table)
    working = [
        layout.setting(key, _reference(table, index))
        for index in unknown[:_COLUMNS_TRIED]
        for name, (*_, hint) in _USUAL.items()
        if len(signs) < 2
        and re.search(hint, table.keys[index])
        and not _NO_READING.search(table.keys[index])
        and not drops_decibels(table.headings[index], name.removeprefix("field_"))
        and _is_in_a_unit_of(table.headings[index], name)
        and (key := _working_key(table, name, index, read))
    ]
    if not working and (len(signs) > 1 or {"eirp_dbm", "erp_dbm"} & signs):
        return (
            'it seems to be a table of transmitters. If so, set kind = "cells", and name its cell_id, height_m, '
            "freq_mhz and power_w under [input.columns]"
        )
    if not working and "sinr_db" in layout.candidates(table, "readings"):
        return "it has an SNR but no level, and an SNR alone gives no loss; log the RSSI or RSRP too"
    if not working:
        return (
            "if a column holds levels, losses or fields, name it under [input.columns] as level_dbm, "
            "path_loss_db or field_v_m, or list cell_columns"
        )
    several = ", or list them all as cell_columns if each is a cell" if len(working) > 1 else ""
    return f"name it with {' or '.join(working[:3])}{several}"


def is_sent(table: Table, index: int) -> bool:
    """Whether a column in a unit of power holds more than any receiver takes in."""
    heading = table.headings[index]
    unit = find_unit(with_level_unit(heading)[1] or getattr(meaning(heading), "unit", None))
    values = table.values(index) if unit and not unit.is_field and unit.name != "dBm" else []
    return bool(unit and values and unit.to_db(max(values)) > _MOST_RECEIVED_DBM)


def _signs_of_transmitters(table: Table) -> set[str]:
    """The columns of a mast that a table has. A power that only a transmitter gives counts for all of them."""
    found = layout.candidates(table, "cells")
    if any(is_sent(table, index) for index in range(min(len(table.headings), 200))):
        return _OF_A_MAST
    return {name for name in _OF_A_MAST & found.keys() if found[name][0].rank != WEAK}


def _is_in_a_unit_of(heading: str, name: str) -> bool:
    """A heading's own unit must fit. A word in brackets may be none, as in `Signal (avg)`."""
    stated = with_level_unit(heading)[1] or ""
    if unit := find_unit(stated):
        return name != "path_loss_db" and unit.is_field == name.startswith("field")
    return squashed(stated) == "db" or not layout.LIKE_A_UNIT.search(stated)


def _reference(table: Table, index: int) -> str | int:
    heading = table.headings[index]
    return heading if heading and table.headings.count(heading) == 1 else index + 1


def _working_key(table: Table, name: str, index: int, read: Reader) -> str | None:
    """The key to propose. Beside a technology a level is a phone's, unless its heading says RSSI."""
    low, high, _ = _USUAL[name]
    trial = table.job.trial({"columns": {name: _reference(table, index)}})
    try:
        draft = next(read(Table.of_rows(trial, table.line, table.headings, table.sample, table.separator)))
    except (InputError, StopIteration):
        return None
    values = draft.numbers(name)
    usual = (values >= low) & (values <= high) & ~draft.faulty()
    if np.count_nonzero(usual) < _MOST_ROWS * max(len(table.texts(index)), 1):
        return None
    # Fading moves a level by decibels. What creeps by hundredths is a coordinate.
    if name != "field_v_m" and len(set(values[usual])) > 2 and np.ptp(values[usual]) < 1:
        return None
    is_phones = (
        name == "level_dbm" and not draft.lacks("technology").all() and "rssi" not in table.keys[index]
    )
    return "signal" if is_phones else name
