"""From a table's text to typed columns in our units."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fieldfit.arrays import Floats
from fieldfit.errors import InputError
from fieldfit.radio import UNKNOWN_NUMBERS
from fieldfit.readers.batch import Draft, each_label, labels
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.coordinates import to_lat_lon
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import PARSED, WEAK, squashed, suits
from fieldfit.readers.tables.layout import EXTRAS, Layout
from fieldfit.readers.tables.numbers import MISSING, Beside, Parsed
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.time_column import read_times
from fieldfit.readers.tables.vocabulary import UNIT_SIZES
from fieldfit.schemas import READINGS
from fieldfit.units import Unit, find_unit, unit_named

_YES = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "los", "on"), 1.0)
_FLAGS = _YES | dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n", "nlos", "off"), 0.0)
_SIDES = {
    "lat": {"n": 1.0, "north": 1.0, "s": -1.0, "south": -1.0},
    "lon": {"e": 1.0, "east": 1.0, "w": -1.0, "west": -1.0},
}
_SIDE_HEADING = re.compile("^(ns|ew|sn|we)|north|east|hemi|^(gps)?(lat|lon|lng)")
_NEGATIVE_SIDE = re.compile(r"[°(\[ ] ?[SW]\W*$")
_TRAVEL = re.compile("heading|course|bearing|wind.*")
_VOLTS_PER_METRE = unit_named("V/m")
_SUMS = ("total", "totals", "grand total", "sum", "average", "mean", "summe", "toplam")
_TOTALS = pa.array(
    [case(word) + end for word in _SUMS for case in (str.lower, str.upper, str.title) for end in ("", ":")]
)


def wanted(layout: Layout) -> list[int]:
    return [index for column in layout.values() for index in (column.index, *column.also)]


def read_fields(table: Table, block: Block, layout: Layout) -> Draft:
    """A draft with every column of a layout whose units are settled."""
    draft = table.draft(block)
    stated: dict[str, Floats] = {}
    for name, column in layout.items():
        family = column.term.family
        if family == "text":
            draft.columns[name] = _text(table, block, column)
            continue
        if family == "level":
            parsed = table.numbers(block, column.index, is_small(column), beside(column))
            put_level(draft, decoded(column, parsed.values), unit_of(column))
            stated[name if unit_of(column).name in ("V/m", "dBµV/m") else ""] = parsed.values
        else:
            parsed = _typed(table, block, column)
            if (
                name in EXTRAS
                or (column.rank >= WEAK and name == "pci")
                or (column.rank >= PARSED and name == "channel")
            ):
                parsed = Parsed(within_range(name, parsed.values))
            draft.columns[name] = parsed.values
        cause = f"unreadable {'time' if family == 'time' else 'number'} under '{column.heading}'"
        if family == "position" and column.also:
            cause += f", or '{table.headings[column.also[0]]}' is empty or contradicts its sign"
        draft.reject(parsed.bad, cause)
    if {"field_v_m", "field_dbuv_m"} <= stated.keys() and unit_of(layout["field_v_m"]) == _VOLTS_PER_METRE:
        _keep_both_fields(draft, stated["field_v_m"], stated["field_dbuv_m"])
    _project(table, draft)
    return draft


def within_range(name: str, values: Floats) -> Floats:
    """NaN for what a column of readings cannot hold, where that is only a logger's way of saying "none"."""
    spec = READINGS.columns.get(name)
    return np.where((values >= spec.low) & (values <= spec.high), values, np.nan) if spec else values


def _keep_both_fields(draft: Draft, field_v_m: Floats, field_dbuv_m: Floats) -> None:
    """A table with the field in both units keeps both as written, if they agree beyond rounding."""
    apart = abs(_VOLTS_PER_METRE.from_db(field_dbuv_m) - field_v_m) > 0.005 + 0.1 * field_v_m
    draft.reject(apart, "field_v_m and field_dbuv_m disagree")
    for name, values in (("field_v_m", field_v_m), ("field_dbuv_m", field_dbuv_m)):
        draft.columns[name] = np.where(np.isnan(values), draft.columns[name], values)


def unit_of(column: Column) -> Unit:
    return find_unit(column.unit) or unit_named("dBm")


def put_level(draft: Draft, values: Floats, unit: Unit) -> None:
    """Store readings as `level_dbm`, or as a field in both of our units. A field of 0 has no value in dB."""
    if unit.name == "dBm":
        draft.fill("level_dbm", values)
        return
    level_db = unit.to_db(values)
    if unit.per_decade:
        draft.reject(values < 0, f"impossible level: negative in {unit.name}")
    if unit.name.endswith("A/m"):
        draft.fill("magnetic_a_m", unit_named("A/m").from_db(level_db))
    if unit.is_field:
        draft.fill("field_dbuv_m", np.where(np.isinf(level_db), np.nan, level_db))
        draft.fill("field_v_m", values if unit == _VOLTS_PER_METRE else _VOLTS_PER_METRE.from_db(level_db))
    else:
        draft.fill("level_dbm", level_db)


def put_levels_by_row(draft: Draft, parsed: Parsed, units: pd.Categorical) -> None:
    """Store readings whose unit is given row by row."""
    draft.reject(parsed.bad, "unreadable number")
    known = each_label(units, lambda name: find_unit(name) is not None, False)
    draft.reject(~known, "the unit is missing, or is no unit of level or field strength")
    for code, name in enumerate(units.categories):
        if unit := find_unit(name):
            put_level(draft, np.where(units.codes == code, parsed.values, np.nan), unit)


def _text(table: Table, block: Block, column: Column) -> pd.Categorical:
    if not column.also:
        return table.labels(block, column.index)
    parts = [pc.utf8_trim_whitespace(block.columns[index]) for index in (column.index, *column.also)]
    joined = pc.binary_join_element_wise(*parts, "/", null_handling="replace")
    both = table.labels(replace(block, columns={0: joined}), 0)
    return labels((name.strip("/") and name for name in both.categories), both.codes)


def _typed(table: Table, block: Block, column: Column) -> Parsed:
    family = column.term.family
    if family == "time":
        return read_times(table, block, column)
    if family == "position":
        return _coordinates(table, block, column)
    if family == "flag":
        flags = each_label(table.labels(block, column.index), _flag)
        return Parsed(np.where(flags < 0, np.nan, flags), flags < 0)
    if column.term.name == "azimuth_deg":
        text = block.columns[column.index]
        omni = pc.match_substring(text, "omni", ignore_case=True)
        block = replace(block, columns={column.index: pc.if_else(omni, None, text)})
    parsed = table.numbers(block, column.index, is_small(column), beside(column), whole=family == "count")
    if column.term.name in ("channel", "pci"):
        parsed.values[np.isin(parsed.values, UNKNOWN_NUMBERS)] = np.nan
    return Parsed(_in_our_unit(column, decoded(column, parsed.values), column.unit or ""), parsed.bad)


def _coordinates(table: Table, block: Block, column: Column) -> Parsed:
    """Degrees, on the side that a column beside them or their heading gives. A minus sign must agree with it."""
    axis = column.term.name
    parsed = table.angles(block, column.index, axis)
    if column.also:
        side = each_label(
            table.labels(block, column.also[0]), lambda text: _SIDES[axis].get(squashed(text), np.nan)
        )
    elif _NEGATIVE_SIDE.search(column.heading):
        side = np.full(len(block), -1.0)
    else:
        return parsed
    degrees = abs(parsed.values)
    # A GPS receiver writes degrees and minutes as one number, ddmm.mmmm.
    if column.coding:
        degrees = degrees // 100 + degrees % 100 / 60
    bad = (degrees > 0) & np.where(parsed.values < 0, side > 0, np.isnan(side))
    return Parsed(np.where(side > 0, degrees, -degrees), bad if parsed.bad is None else bad | parsed.bad)


def _with_hemispheres(table: Table, layout: Layout) -> Layout:
    """A column of N and S, or of E and W, that follows its coordinate or is headed as its side."""
    sided = dict(layout)
    for axis, sides in _SIDES.items() if "lat" in layout else ():
        for index, key in enumerate(table.keys[:200]):
            is_near = _SIDE_HEADING.search(key) or (
                index == layout[axis].index + 1 and not _TRAVEL.fullmatch(key)
            )
            if is_near and (texts := table.texts(index)) and all(squashed(text) in sides for text in texts):
                is_minutes = any(
                    abs(v) > 180 for name in _SIDES for v in table.values(layout[name].index)[:1]
                )
                sided[axis] = replace(layout[axis], also=(index,), coding=(1.0, 0.0) if is_minutes else None)
    return sided


def decoded(column: Column, values: Floats) -> Floats:
    return column.coding[0] * values + column.coding[1] if column.coding else values


def holds_flags(table: Table, column: Column) -> bool:
    return all(_flag(text) != -1 for text in table.texts(column.index))


def _flag(text: str) -> float:
    return np.nan if text.casefold() in MISSING else _FLAGS.get(text.casefold(), -1.0)


def is_small(column: Column) -> bool:
    unit = squashed(column.unit or "")
    return unit.startswith("db") or unit in ("deg", "ghz", "km", "vm", "am") or "height" in column.term.name


def _in_our_unit(column: Column, values: Floats, unit: str) -> Floats:
    family = column.term.family
    if family == "power":
        level_dbm = unit_of(replace(column, unit=unit)).to_db(values)
        return np.where(np.isnan(level_dbm) & ~np.isnan(values), np.inf, level_dbm)
    size = UNIT_SIZES.get(family, {}).get(squashed(unit), 0 if family == "loss" else 1)
    if column.term.name == "subcarrier_khz":
        size *= 1e3
    if family in ("gain", "loss"):
        return values + size if size else values
    # Dividing by a power of ten is exact where multiplying by its inverse is not.
    with np.errstate(over="ignore"):
        return (
            values if size == 1 else values / round(1 / size) if size in (1e-2, 1e-3, 1e-6) else values * size
        )


def beside(column: Column) -> Beside:
    """How to read a value that has a unit typed beside it."""

    def convert(value: float, unit: str) -> float | None:
        own, other = find_unit(column.unit), find_unit(unit)
        if not suits(column.term, unit):
            return None
        if column.term.family in ("level", "power") and own and other:
            if own == other:
                return value
            return float(own.from_db(other.to_db(value))) if own.is_field == other.is_field else None
        sizes = UNIT_SIZES[column.term.family]
        here, there = sizes.get(squashed(column.unit or ""), 0), sizes.get(squashed(unit), 0)
        return value + there - here if column.term.family in ("gain", "loss") else value * (there / here)

    return convert


def with_position(table: Table, layout: Layout) -> Layout:
    """The layout with one pair of coordinates, or none."""
    job = table.job
    for one, other in (("lat", "lon"), ("lon", "lat")):
        if one in layout and other not in layout:
            raise job.error(
                f"there is a column of {one} but none of {other}; name it under [input.columns]", table.line
            )
    flat = "x" in layout and "y" in layout and "lat" not in layout
    if flat and job.options.epsg is None:
        both = f"'{layout['x'].heading}' and '{layout['y'].heading}'"
        cause = f"{both} need their coordinate system, such as the setting epsg = 32636 (4326 for degrees)"
        if not {"distance_m", "point_id"} & layout.keys():
            raise job.error(cause, table.line)
        job.note(f"{cause}; they were left out.")
        flat = False
    return _with_hemispheres(
        table, {name: own for name, own in layout.items() if flat or name not in ("x", "y")}
    )


def _project(table: Table, draft: Draft) -> None:
    if "x" not in draft.columns or table.job.options.epsg is None:
        return
    x, y = draft.columns.pop("x"), draft.columns.pop("y")
    try:
        lat, lon = to_lat_lon(x, y, table.job.options.epsg)
    except InputError as error:
        raise table.job.error(error.cause) from None
    nowhere = (x == 0) & (y == 0)
    draft.columns |= {"lat": np.where(nowhere, 0, lat), "lon": np.where(nowhere, 0, lon)}


def reject_totals(block: Block, draft: Draft, layout: Layout, index: int) -> None:
    """Reject a row that a spreadsheet's user has labelled, in column `index`, as the sum of the others."""
    column = next((column for column in layout.values() if column.index == index), None)
    # In a column of numbers or times the label is unreadable anyway. As a service, Total is a reading.
    if column is None or (column.term.family == "text" and column.term.name not in ("service", "trace")):
        labelled = pc.is_in(block.columns[index], _TOTALS)
        if pc.any(labelled).as_py():
            draft.reject(labelled.to_numpy(), "a row of totals")
