"""A survey's table with a column for each axis, trace or height of one field: Ex, Ey, Ez; Avg, Max; E 1.5 m."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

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
_PART = re.compile(rf"(?:{_FIELD})*({'|'.join([*_AXES, *_TRACES])})?(?:{_FIELD})*")


def series_of(table: Table, found: dict[str, list[Column]]) -> list[Series]:
    """The columns that are parts of one field; none if there is only one, or the settings name the readings."""
    if "cell_id" in found or any(found[name][0].rank == MAPPED for name in VALUES if name in found):
        return []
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


def at_their_bounds(table: Table, block: Block, levels: Iterable[Column]) -> Block:
    """A reading under the meter's range, such as <0.05, taken at that bound."""
    columns = dict(block.columns)
    for index in (column.index for column in levels if column.term.name.startswith("field")):
        if pc.any(pc.match_substring_regex(columns[index], r"^\s*[<≤]")).as_py():
            columns[index] = pc.replace_substring_regex(columns[index], r"^\s*[<≤]=?\s*", "")
            table.job.note("A reading written as less than a value was taken at that value.")
    return replace(block, columns=columns)
