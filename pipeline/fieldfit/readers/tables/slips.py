"""Levels that are not in dBm although their heading suggests it: a phone's steps, or no minus sign."""

from dataclasses import replace

from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import squashed
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import QUANTITY_OF

# dBm = scale × value + offset. The steps are those of 3GPP TS 45.008, 36.133 and 27.007, at their upper edges.
CODINGS = {"rxlev": (1.0, -110.0), "rsrp": (1.0, -140.0), "csq": (2.0, -113.0), "unsigned": (-1.0, 0.0)}
# The radio rules decode these, by each row's technology.
CODINGS["asu"] = (1.0, 0.0)
_HIGHEST_STEP = {"rxlev": 63, "rsrp": 97}
# A level in dBm without its sign. Below this it could be a true level beside a transmitter.
_UNSIGNED = (40, 150)
_LEAST_DISTINCT = 3


def with_coding(table: Table, column: Column) -> Column:
    """A column of positive levels with the coding that the settings give it; without one, an InputError."""
    values = table.values(column.index)
    if squashed(column.unit or table.job.options.unit or "dbm") not in ("dbm", "db"):
        return column
    typical = table.typical(column.index) if values or table.job.options.level_coding else None
    if typical is None or typical <= 0 or column.term.name != "level_dbm":
        return column
    if coding := table.job.options.level_coding:
        table.job.note(f"'{column.heading}' was turned into dBm by the setting level_coding.")
        return replace(column, unit="dBm", coding=CODINGS[coding])
    quantity = QUANTITY_OF.get(column.stem, "")
    causes = []
    if all(value % 1 == 0 and 0 <= value <= _HIGHEST_STEP.get(quantity, -1) for value in values):
        name = "RxLev" if quantity == "rxlev" else "RSRP"
        causes.append((f"{name} steps (0 to {_HIGHEST_STEP[quantity]})", quantity))
    if column.stem.startswith("signal") and all(value % 1 == 0 and value < 100 for value in values):
        causes.append(("a phone's ASU, beside a technology", "asu"))
    if column.stem in ("rssi", "csq", "signal") and set(values) <= {*range(32), 99}:
        causes.append(("a modem's CSQ (0 to 31)", "csq"))
    if (
        _UNSIGNED[0] < typical <= _UNSIGNED[1]
        and (quantity or column.unit or causes)
        and min(values) >= _UNSIGNED[0] - 15
    ):
        causes.append(("dBm with the minus sign missing", "unsigned"))
    # A few equal values are sooner a placeholder, and are rejected row by row.
    if not causes or len(set(values)) < _LEAST_DISTINCT:
        return column
    remedies = "; ".join(f'if they are {what}, set level_coding = "{coding}"' for what, coding in causes)
    raise table.job.error(
        f"'{column.heading}' holds positive values, about {typical:g}, which are no levels in dBm; {remedies}",
        table.line,
    )
