"""Which column of a table is which, and in what unit; or, failing that, which setting would say."""

import json
import re
from collections import defaultdict
from dataclasses import replace

from fieldfit.readers.job import Remedies
from fieldfit.readers.options import each_name
from fieldfit.readers.privacy import is_private
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.headings import (
    EXACT,
    MAPPED,
    PARSED,
    WEAK,
    Meaning,
    meaning,
    squashed,
    suits,
    with_level_unit,
)
from fieldfit.readers.tables.numbers import unit_beside
from fieldfit.readers.tables.slips import with_coding
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vendor import NO_TAG
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, UNIT_SIZES, VOCABULARIES, ColumnTerm, term_named
from fieldfit.units import drops_decibels, find_unit

_FIELD, _LEVEL = term_named("field_v_m"), term_named("level_dbm")
_NUMBER = re.compile(r"\d[\d.,eE+]*")
_QUANTITY = re.compile("ssrsrp|rsrp|rscp|rxlev")
LIKE_A_UNIT = re.compile(r"(?i)^ *db(?! or )|[vawt] ?/|^[kmµμun]?(w|v|a|t|g|hz|m)$|^asu$")
_FREQUENCY_UNITS = {"MHz": 1, "GHz": 1e3, "kHz": 1e-3, "Hz": 1e-6}
_UNSIGNED = 'level_coding = "unsigned", for dBm with the minus sign missing'
# What phones and their converters write for a value that they do not have.
NOT_KNOWN = frozenset(("-1", "-1.0", "2147483647", "NaN", "nan", "N/A", "null"))
# Columns that only add to a reading: a doubt about one of them stops nothing.
EXTRAS = ("rsrq_db", "sinr_db", "timing_advance", "timing_advance_m", "neighbour", "serving", "site_id")


Layout = dict[str, Column]


def candidates(table: Table, vocabulary: str) -> dict[str, list[Column]]:
    """For each column that the table seems to have, the headings that could be it, best first."""
    mapped, unwanted = _mapped(table, vocabulary), left_out(table, vocabulary)
    taken = {index for column in mapped for index in (column.index, *column.also)}
    columns = list(mapped)
    for index, heading in enumerate(table.headings):
        if index not in taken and not _NUMBER.fullmatch(heading) and (found := meaning(heading, vocabulary)):
            term = _by_unit(found.term, found.unit)
            columns.append(Column(index, heading, term, found.rank, found.stem, found.unit, tag=found.tag))
    by_name = defaultdict(list)
    for column in sorted(columns, key=lambda column: column.rank):
        if column.term.name not in unwanted:
            by_name[column.term.name].append(column)
    return dict(by_name)


def choose(table: Table, found: dict[str, list[Column]]) -> Layout:
    """One heading for each column."""
    layout = {}
    for name, columns in found.items():
        if len(columns) > 1:
            columns = [
                column
                for column in columns
                if column.rank == MAPPED or set(table.texts(column.index)) - NOT_KNOWN
            ] or columns[:1]
        best, *others = columns
        if best.term.family == "text":
            others = [column for column in others if table.texts(column.index) != table.texts(best.index)]
        rivals = [column for column in others if column.rank == best.rank]
        is_minor = name in EXTRAS or (best.rank >= PARSED and best.term.family != "level")
        if rivals and not is_minor and (best.rank < WEAK or best.term.family != "text"):
            both = " and ".join(f"'{column.heading}'" for column in (best, *rivals))
            one = best.heading if table.headings.count(best.heading) == 1 else best.index + 1
            raise table.job.error(
                f"{both} could each be {name}; choose with {setting(name, one)}", table.line
            )
        if others and best.rank != MAPPED and name not in EXTRAS:
            rest = ", ".join(f"'{column.heading}'" for column in others)
            table.job.note(f"'{best.heading}' was read as {name}, not {rest}; [input.columns] changes that.")
        layout[name] = best
    return layout


def level_column(table: Table, index: int, unit: str | None) -> Column:
    """A column of readings under a heading that is the name of something else, such as a cell or a band."""
    return Column(index, table.headings[index], _by_unit(_LEVEL, unit), WEAK, "", unit)


def setting(name: str, heading: str | int) -> str:
    """The line of settings that names a heading, or a position counted from 1."""
    return f"[input.columns] {name} = {json.dumps(heading, ensure_ascii=False)}"


def _naming(name: str, heading: str | int) -> Remedies:
    return {setting(name, heading): {"columns": {name: heading}}}


def _choices(key: str, *values: str) -> Remedies:
    return {f'{key} = "{value}"': {key: value} for value in values}


def _by_unit(term: ColumnTerm, unit: str | None) -> ColumnTerm:
    """A level in a unit of field strength is a field, and the other way round."""
    known = find_unit(unit)
    if term.family != "level" or known is None or (term.name == "field_dbuv_m" and known.is_field):
        return term
    return _FIELD if known.is_field else _LEVEL


def left_out(table: Table, vocabulary: str = "readings") -> set[str]:
    """The columns that `[input.columns]` gives an empty heading."""
    keys = (key for key, given in table.job.options.columns.items() if not any(each_name(given)))
    return {target.term.name for key in keys if (target := meaning(key, vocabulary))}


def _mapped(table: Table, vocabulary: str) -> list[Column]:
    """The columns that `[input.columns]` names. One mapping serves many files, so each takes what it has."""
    columns = []
    by_position = _positions_apply(table)
    for key, given in table.job.options.columns.items():
        target = meaning(key, vocabulary)
        names = each_name(given)
        if target is None or not any(names):
            continue
        places = [place for name in names if (place := _place(table, name, by_position)) is not None]
        if len(places) == len(names):
            columns.append(_mapped_column(table, target, places, vocabulary))
    return columns


def _place(table: Table, name: str | int, by_position: bool) -> int | None:
    if str(name) in table.headings:
        return table.headings.index(str(name))
    if isinstance(name, int):
        return name - 1 if by_position else None
    return table.index(squashed(name) or "\0")


def _positions_apply(table: Table) -> bool:
    """Positions are meant for another file if this one is too narrow, or heads one of them as something else."""
    for key, position in table.job.options.positions():
        if position > len(table.headings):
            return False
        heading = table.headings[position - 1]
        stated, wanted = ([meaning(text, own) for own in VOCABULARIES] for text in (heading, key))
        names = {found.term.name for found in stated if found and found.rank < WEAK}
        if names and not names & {found.term.name for found in wanted if found}:
            return False
    return True


def _mapped_column(table: Table, target: Meaning, places: list[int], vocabulary: str) -> Column:
    heading, term = table.headings[places[0]], target.term
    if any(is_private(table.headings[place]) for place in places):
        raise table.job.error(
            f"{term.name} cannot be taken from a column that identifies a handset", table.line
        )
    if len(places) > 1 and term.family not in ("text", "time"):
        raise table.job.error(f"[input.columns] {term.name} takes one heading, not several")
    own = meaning(heading, vocabulary)
    stated = [own.unit if own else None, with_level_unit(heading)[1], _unit_setting(table, term, target.unit)]
    # Under our own name, such as distance_m, a heading's unit may be the very slip that the setting mends.
    stated = [target.unit, *stated] if own and own.rank == EXACT and target.rank != EXACT else stated
    unit = next((unit for unit in stated if unit and suits(term, unit)), target.unit)
    stem = (
        own.stem if own and own.term.family == term.family and target.stem not in QUANTITY_OF else target.stem
    )
    if term.family == "level" and stem not in QUANTITY_OF and (named := _QUANTITY.search(squashed(heading))):
        stem = named[0]
    tag = own.tag if own and own.term.family == term.family else NO_TAG
    tag = replace(tag, technology=tag.technology or target.tag.technology)
    return Column(places[0], heading, _by_unit(term, unit), MAPPED, stem, unit, tuple(places[1:]), tag)


def _unit_setting(table: Table, term: ColumnTerm, like: str | None = None) -> str | None:
    options = table.job.options
    if term.family == "level":
        return options.unit if like is None or _by_unit(term, like) == _by_unit(term, options.unit) else None
    if term.name == "distance_m":
        return options.distance_unit
    return options.freq_unit if term.family == "frequency" and term.unit is None else None


def with_unit(table: Table, column: Column) -> Column | None:
    """The column with its unit settled, or None for a distance whose unit nothing tells."""
    term, unit = column.term, column.unit
    if term.family not in (*UNIT_SIZES, "level", "power"):
        return column
    if term.name in EXTRAS:
        return replace(column, unit=term.unit)
    if term.family == "level" and (column := with_coding(table, column)).coding:
        return column
    if term.family in ("power", "angle") and (tenths := re.fullmatch(r"0[.,]1 ?(dBm|deg\w*|°)", unit or "")):
        return replace(column, unit=tenths[1], coding=(0.1, 0.0))
    if squashed(unit or "") == "dbu":
        own = meaning(column.heading)
        if column.rank != MAPPED and not (own and own.term.name.startswith("field")):
            cause = f"the dBu of '{column.heading}' may be a receiver's dBµV, in which case head it so, or a field"
            raise table.job.refusal(cause, _naming("field_dbuv_m", column.heading), table.line)
        table.job.note(f"The dBu of '{column.heading}' was read as broadcasters mean it: dBµV/m.")
    relative = term.family == "level" and squashed(unit or "") == "db"
    if unit and not relative and not suits(term, unit):
        cause = f"the unit of '{column.heading}' is not one that we know for {term.name}"
        if "%" in unit:
            cause = f"'{column.heading}' is in per cent, which is no level; export it in V/m or dBm"
        elif re.search(r"asl|msl|sea|nn$", squashed(unit)):
            cause = f"'{column.heading}' is a height above the sea; give the height above the ground"
        elif LIKE_A_UNIT.search(unit):
            # Under another key its numbers would only be read in that key's unit.
            cause += "; convert its values, and head them with a unit that `fieldfit convert` knows"
        else:
            cause += ", and can only be read in the unit of that name"
            raise table.job.refusal(cause, _naming(term.name, column.heading), table.line)
        raise table.job.error(cause, table.line)
    if unit is None and term.name == "bandwidth_mhz" and (typical := table.typical(column.index) or 0) > 1000:
        unit = "kHz" if typical < 1e6 else "Hz"
        table.job.note(f"'{column.heading}' states no unit, and was read as {unit} by its size.")
    if unit is None or relative:
        unit = _typed_beside(table, column) or term.unit or _implied(column) or _unit_setting(table, term)
    is_linear = column.rank != MAPPED and drops_decibels(column.heading, unit)
    if is_linear or (term.family != "position" and (not unit or not suits(term, unit))):
        unit = _from_values(table, column)
        if unit is None:
            return None
    return replace(column, unit=unit, term=_by_unit(term, unit))


def _typed_beside(table: Table, column: Column) -> str | None:
    units = (
        unit_beside(text) for text in table.texts(column.index)[:20] if not text[-1].isdigit() or "/" in text
    )
    return next((unit for unit in units if unit and suits(column.term, unit)), None)


def _implied(column: Column) -> str | None:
    return "dBm" if column.stem == "dbm" or QUANTITY_OF.get(column.stem) in ("rsrp", "rscp") else None


def _from_values(table: Table, column: Column) -> str | None:
    """The unit, where only one gives values that could be meant."""
    name, family, heading = column.term.name, column.term.family, column.heading
    if name == "distance_m":
        return None
    value = table.typical(column.index)
    if value is None:
        return {"frequency": "MHz"}.get(family, "dBm")
    unit, remedy = None, f"name it with a key that has its unit, as in {setting(name, heading)}"
    remedies = _naming(name, heading)
    if family == "frequency":
        unit = "MHz" if 30 <= value < 1e5 else "Hz" if value >= 3e7 else None
        fitting = (own for own, size in _FREQUENCY_UNITS.items() if 0.009 <= value * size <= 3e5)
        remedy, remedies = "name its unit with the setting freq_unit", _choices("freq_unit", *fitting)
    elif family == "level":
        unit = "dBm" if value < -10 and name == "level_dbm" else None
        remedy, remedies = "name its unit with the setting unit", _choices("unit", "V/m", "dBµV/m", "dBm")
        if value > 40 and name == "level_dbm":
            remedies = {**_choices("unit", "dBµV/m", "dBµV"), _UNSIGNED: {"level_coding": "unsigned"}}
    elif family == "power":
        unit = "dBm" if name in ("eirp_dbm", "erp_dbm") and 35 <= value <= 85 else None
        remedies = {**remedies, **_naming(name.replace("_dbm", "_w"), heading)}
    if unit is None:
        raise table.job.refusal(f"'{heading}' states no unit", remedies, table.line)
    if column.rank > EXACT or family != "level":
        table.job.note(f"'{heading}' states no absolute unit and was read as {unit}; otherwise {remedy}.")
    return unit


def with_units(table: Table, layout: Layout, has_position: bool = False) -> Layout:
    """Every column with its unit. A distance without one is left out where there are positions to go by."""
    settled: Layout = {}
    for column in layout.values():
        if (known := with_unit(table, column)) is not None:
            other = settled.setdefault(known.term.name, known)
            if other is not known:
                choose(table, {known.term.name: [replace(c, rank=EXACT) for c in (other, known)]})
        elif table.texts(column.index):
            cause = f"'{column.heading}' could be in metres or kilometres"
            remedy = 'name its unit with the setting distance_unit = "m" or "km"'
            if not has_position and "lat" not in layout and "x" not in layout:
                raise table.job.refusal(cause, _choices("distance_unit", "m", "km"), table.line)
            table.job.note(f"{cause}, so the positions are used instead; to use it, {remedy}.")
    return settled
