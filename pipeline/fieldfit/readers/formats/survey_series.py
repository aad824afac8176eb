"""A survey's table with several columns of readings: Ex, Ey, Ez; Avg, Max; E 1.5 m; RS0, RS1; P1, P2."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from fieldfit.readers.formats.survey_columns import field_columns
from fieldfit.readers.tables import layout
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import MAPPED, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import UNIT_SIZES, VALUES, term_named
from fieldfit.readers.tables.wide import Series
from fieldfit.units import find_unit

_HEIGHT = re.compile(r"(?i)(?<![\d.,])(\d+(?:[.,]\d+)?) ?(c?m)(?![a-z])")
_FIELD = "[ehs]|electric|magnetic|field|strength|power|density|feld|feldstarke|level|value|measured|at|axis"
_AXES = {"x": "X", "y": "Y", "z": "Z", "horizontal": "H", "hor": "H", "vertical": "V", "ver": "V"}
_AXES |= dict.fromkeys(
    ("total", "tot", "iso", "isotropic", "rss", "xyz", "resultant", "res", "gesamt"), "iso"
)
_TRACES = {"rms": "RMS", "eff": "RMS", "peak": "PEAK", "pk": "PEAK", "act": "ACT", "actual": "ACT"}
_TRACES |= dict.fromkeys(("avg", "average", "mean", "mittelwert"), "AVG")
_TRACES |= dict.fromkeys(("max", "maximum", "maxhold"), "MAX") | dict.fromkeys(("min", "minimum"), "MIN")
_SIGNAL = {"service", "freq_mhz", "fmin_mhz"}
_POINT = re.compile(r"(?i)(?:m?p|pt|point|punto|ponto|(?:mess)?punkt|spot|location)[ _.#-]*\d+[a-z]?")
_REPEAT = re.compile(r"(reading|measurement|messung|repeat|trial|run|sample)(no)?\d+|(average|avg|mean)")
_DERIVED = re.compile(r"max|min|peak|avg|mean|average|tot|sum|extrapol|hochger|full|correct|incl|result|meas")
_CONTROL = re.compile(r"(?i)(?<![a-z])(c?rs|[ps]ss|ssb|cpich)(?![a-z])")
_OVER_HEIGHTS = r"(?i)^\s*(spatial )?(mean|avg|average|rms|mittel(wert)?)\s*$"
_DITTO = r"(?i)^\s*([\"〃”“„″'’,-]*|ditto|dito|idem|do\.|same|as above)\s*$"
_FLOOR = r"(the )?(lo[dq]|[dl]l|nf|nwg|mdl|noise( floor)?|floor|sensitivity|threshold|detection( limit)?)"
_UNDER_THE_RANGE = (
    (
        rf"(?i)^\s*(n\.? ?[dn]\.?|n/d|bdl|not detected|no signal|nicht nachweisbar|(<|below|under) ?{_FLOOR})\s*$",
        "0",
        "A reading written as not detected was taken as 0.",
    ),
    (r"^\s*[<≤]=?\s*", "", "A reading written as less than a value was taken at that value."),
)
_PART = re.compile(rf"(?:{_FIELD})*({'|'.join([*_AXES, *_TRACES])})?(?:{_FIELD})*")


def series_of(table: Table, found: dict[str, list[Column]]) -> list[Series]:
    """The table's columns of readings; none if there is only one, or the settings name the readings."""
    if any(found[name][0].rank == MAPPED for name in VALUES if name in found):
        return []
    if "point_id" not in found and found.keys() & {"cell_id", "lat", "x", "distance_m"}:
        return [] if "cell_id" in found else _parts_of(table)
    fields = field_columns(table)
    if points := points_of(table, found):
        return points
    # Their own mean, as one more repeat, changes neither the mean nor the highest.
    repeats = [own for own in fields if _REPEAT.fullmatch(squashed(with_level_unit(own.heading)[0]))]
    if len(repeats) > 1:
        return [Series(own, {"measurand": f"column=repeat {n}"}) for n, own in enumerate(repeats, 1)]
    has_one = len(fields) < 2 or ("field_v_m" in found and found["field_v_m"][0] in fields)
    if has_one or not all(_is_own_reading(column.heading) for column in fields):
        return _parts_of(table)
    if found.keys() & _SIGNAL:
        return [Series(column, {"measurand": f"column={column.heading}"}) for column in fields]
    return [Series(column, {"service": with_level_unit(column.heading)[0]}) for column in fields]


def points_of(table: Table, found: dict[str, list[Column]]) -> list[Series]:
    """The columns P1, P2 and so on of a table that has a row for each signal, and no other place."""
    if not found.keys() & _SIGNAL or found.keys() & {"point_id", "lat", "x", "distance_m"}:
        return []
    fields = [(column, with_level_unit(column.heading)[0]) for column in field_columns(table)]
    are_points = all(_POINT.fullmatch(name) for _, name in fields)
    return [Series(column, {"point_id": name}) for column, name in fields if are_points]


def services_of(table: Table) -> dict[int, dict[str, Any]]:
    """Beside a column LTE800, TETRA is a service too, though we do not know its band."""
    own = (column for column in field_columns(table) if _is_own_reading(column.heading))
    return {column.index: {"service": with_level_unit(column.heading)[0]} for column in own}


def _is_own_reading(heading: str) -> bool:
    """Whether the heading names something that was read, and no part or result of another column."""
    name = with_level_unit(heading)[0]
    return bool(_CONTROL.search(name)) or (_part(name) is None and not _DERIVED.search(squashed(name)))


def _parts_of(table: Table) -> list[Series]:
    """The columns that are axes, traces or heights of one field."""
    parts: dict[tuple[Any, ...], Series] = {}
    for index, heading in enumerate(table.headings[:200]):
        name, written = with_level_unit(heading)
        # A bare X or Y is sooner a position, and a bare Max could be of anything.
        unit = find_unit(written or (table.job.options.unit if re.match("(?i)e.", name) else None))
        if unit and unit.is_field and (common := _part(name)) is not None and table.texts(index):
            column = layout.level_column(table, index, unit.name)
            # Of one part in two units, the first is read and the other is checked against it.
            parts.setdefault((unit.name.endswith("A/m"), *common.items()), Series(column, common))
    is_split = any(sum(key[0] == magnetic for key in parts) > 1 for magnetic in (False, True))
    if not is_split:
        return []
    # A reading that is not called a mean may be of one instant, and a "peak" beside it a held maximum.
    traces = {one.common.get("trace") for one in parts.values()}
    renamed = {None: "ACT", "PEAK": "MAX"} if traces & {"MAX", "PEAK"} and not traces & {"AVG", "RMS"} else {}
    for one in parts.values():
        trace = renamed.get(one.common.get("trace"))
        one.common.update({"measurand": one.column.heading} | ({"trace": trace} if trace else {}))
    return list(parts.values())


def _part(name: str) -> dict[str, Any] | None:
    """What a heading says of its readings, or None if it has a word that we do not know."""
    common: dict[str, Any] = {}
    if height := _HEIGHT.search(name):
        common["rx_height_m"] = float(height[1].replace(",", ".")) / (100 if len(height[2]) == 2 else 1)
    for word in re.split(r"[\W_]+", _HEIGHT.sub("", name)):
        if not (part := _PART.fullmatch(squashed(word))):
            return None
        if part[1]:
            key, value = ("axis", _AXES[part[1]]) if part[1] in _AXES else ("trace", _TRACES[part[1]])
            common[key] = "_".join(filter(None, (common.get(key), value)))
    return common


def with_height(table: Table, columns: Layout, height: Column | None) -> Layout:
    """A column headed only `height` is the receiver's where it is within a person's reach."""
    if height is None or "rx_height_m" in columns:
        return columns
    size_m = UNIT_SIZES["length"].get(squashed(height.unit or ""), 1)
    if not 0 < (table.typical(height.index) or 0) * size_m <= 3:
        return columns
    return columns | layout.with_units(table, {"height": replace(height, term=term_named("rx_height_m"))})


def at_their_bounds(table: Table, block: Block, read: Sequence[Column]) -> Block:
    """A survey's cells as a person reads them: <0.05 is 0.05, n.d. is nothing, and merged cells fill their rows."""
    fields = [column for column in read if column.term.name.startswith("field")]
    columns = {column.term.name: column for column in read}
    cells = dict(block.columns)
    for index in (column.index for column in fields):
        for pattern, value, note in _UNDER_THE_RANGE:
            if pc.any(pc.match_substring_regex(cells[index], pattern)).as_py():
                cells[index] = pc.replace_substring_regex(cells[index], pattern, value)
                table.job.note(note)
    if fields and "point_id" in columns:
        _fill_down(table, cells, columns, min(column.index for column in fields))
    if fields and (height := columns.get("rx_height_m")):
        cells[height.index] = pc.replace_substring_regex(cells[height.index], _OVER_HEIGHTS, "")
    return replace(block, columns=cells)


def _fill_down(table: Table, cells: dict[int, Any], columns: Layout, first_field: int) -> None:
    """The blanks that open a row, from its point on, are merged cells. A row with its own position has none."""

    def is_blank(index: int) -> np.ndarray:
        return np.asarray(pc.match_substring_regex(cells[index], _DITTO).fill_null(True))

    start = min((columns["point_id"].index, *columns["point_id"].also))
    blank = is_blank(columns["point_id"].index)
    if not blank.any() or blank[0]:
        return
    for name in columns.keys() & {"lat", "x"}:
        blank = blank & is_blank(columns[name].index)
    for index in sorted(i for i in cells if i == columns["point_id"].index or start <= i < first_field):
        blank = blank & is_blank(index)
        if not blank.any():
            break
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        cells[index] = cells[index].take(above)
        table.job.note("Rows that name no point were given that of the row above, as merged cells are.")
