"""Which column of a table is which, and in what unit; or, failing that, which setting would say."""

from collections import defaultdict
from dataclasses import dataclass, replace

from fieldfit.readers.privacy import is_private
from fieldfit.readers.tables.headings import (
    EXACT,
    MAPPED,
    WEAK,
    Meaning,
    in_brackets,
    level_unit,
    meaning,
    squashed,
    suits,
    with_level_unit,
)
from fieldfit.readers.tables.numbers import unit_beside
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, UNIT_SIZES, ColumnTerm, term_named

_FIELD, _LEVEL = term_named("field_v_m"), term_named("level_dbm")


@dataclass(frozen=True)
class Column:
    """`also` holds further columns, where several together make one id."""

    index: int
    heading: str
    term: ColumnTerm
    rank: int
    stem: str
    unit: str | None
    also: tuple[int, ...] = ()


Layout = dict[str, Column]


def candidates(table: Table, vocabulary: str) -> dict[str, list[Column]]:
    """For each column that the table seems to have, the headings that could be it, best first."""
    mapped, left_out = _mapped(table, vocabulary)
    taken = {index for column in mapped for index in (column.index, *column.also)}
    columns = list(mapped)
    for index, heading in enumerate(table.headings):
        if index not in taken and not heading[:1].isdigit() and (found := meaning(heading, vocabulary)):
            columns.append(
                Column(index, heading, _by_unit(found.term, found.unit), found.rank, found.stem, found.unit)
            )
    by_name = defaultdict(list)
    for column in sorted(columns, key=lambda column: column.rank):
        if column.term.name not in left_out:
            by_name[column.term.name].append(column)
    return dict(by_name)


def choose(table: Table, found: dict[str, list[Column]]) -> Layout:
    """One heading for each column."""
    layout = {}
    for name, columns in found.items():
        if len(columns) > 1:
            columns = [
                column for column in columns if column.rank == MAPPED or table.texts(column.index)
            ] or columns[:1]
        best, *others = columns
        rivals = [column for column in others if column.rank == best.rank]
        if rivals and (best.rank < WEAK or best.term.family != "text"):
            both = " and ".join(f"'{column.heading}'" for column in (best, *rivals))
            raise table.job.error(
                f"{both} could each be {name}; choose with {setting(name, best.heading)}", table.line
            )
        if others and best.rank != MAPPED:
            rest = ", ".join(f"'{column.heading}'" for column in others)
            table.job.note(f"'{best.heading}' was read as {name}, not {rest}; [input.columns] changes that.")
        layout[name] = best
    return layout


def level_column(table: Table, index: int, unit: str | None) -> Column:
    """A column of readings under a heading that is the name of something else, such as a cell or a band."""
    return Column(index, table.headings[index], _by_unit(_LEVEL, unit), WEAK, "", unit)


def setting(name: str, heading: str) -> str:
    return f'[input.columns] {name} = "{heading}"'


def _by_unit(term: ColumnTerm, unit: str | None) -> ColumnTerm:
    """A level in a unit of field strength is a field, and the other way round."""
    known = level_unit(unit)
    if term.family != "level" or known is None or (term.name == "field_dbuv_m" and known.is_field):
        return term
    return _FIELD if known.is_field else _LEVEL


def _mapped(table: Table, vocabulary: str) -> tuple[list[Column], set[str]]:
    """The columns that `[input.columns]` names. One mapping serves many files, so each takes what it has."""
    columns, left_out = [], set()
    for key, given in table.job.options.columns.items():
        target = meaning(key, vocabulary)
        names = given if isinstance(given, tuple) else (given,)
        if target is None:
            continue
        if not any(names):
            left_out.add(target.term.name)
            continue
        places = [_place(table, name) for name in names]
        if None not in places:
            columns.append(
                _mapped_column(table, target, [place for place in places if place is not None], vocabulary)
            )
    return columns, left_out


def _place(table: Table, name: str) -> int | None:
    return table.headings.index(name) if name in table.headings else table.index(squashed(name) or "\0")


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
    unit = next((unit for unit in stated if unit and suits(term, unit)), target.unit)
    stem = (
        own.stem if own and own.term.family == term.family and target.stem not in QUANTITY_OF else target.stem
    )
    return Column(places[0], heading, _by_unit(term, unit), MAPPED, stem, unit, tuple(places[1:]))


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
    relative = term.family == "level" and squashed(unit or "") == "db"
    if unit and not relative and not suits(term, unit):
        cause = f"the unit of '{column.heading}' is not one that we know for {term.name}"
        if "%" in unit:
            cause = f"'{column.heading}' is in per cent, which is no level; export it in V/m or dBm"
        raise table.job.error(
            f"{cause}; if it is in that column's unit, say so with {setting(term.name, column.heading)}",
            table.line,
        )
    if unit is None or relative:
        unit = _typed_beside(table, column) or term.unit or _implied(column) or _unit_setting(table, term)
    if term.family != "position" and (not unit or not suits(term, unit)):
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
    return "dBm" if QUANTITY_OF.get(column.stem) in ("rsrp", "rscp") else None


def _from_values(table: Table, column: Column) -> str | None:
    """The unit, where only one gives values that could be meant."""
    name, family, heading = column.term.name, column.term.family, column.heading
    if name == "distance_m":
        return None
    value = table.typical(column.index)
    if value is None:
        return {"frequency": "MHz"}.get(family, "dBm")
    unit, remedy = (
        None,
        f"add it to the heading, as in '{in_brackets(heading)[0]} (W)', or use {setting(name, heading)}",
    )
    if family == "frequency":
        unit = "MHz" if 30 <= value < 1e5 else "Hz" if value >= 3e7 else None
        remedy = 'name it with the setting freq_unit = "MHz", "GHz", "kHz" or "Hz"'
    elif family == "level":
        unit = "dBm" if value < -10 and name == "level_dbm" else None
        remedy = 'name it with the setting unit, such as unit = "V/m", "dBµV/m" or "dBm"'
    elif name in ("eirp_dbm", "erp_dbm") and 35 <= value <= 85:
        unit = "dBm"
    if unit is None:
        raise table.job.error(
            f"'{heading}' states no unit, and its values could be in several; {remedy}", table.line
        )
    if column.rank > EXACT or family != "level":
        table.job.note(f"'{heading}' states no absolute unit and was read as {unit}; otherwise {remedy}.")
    return unit


def with_units(table: Table, layout: Layout) -> Layout:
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
            if "lat" not in layout and "x" not in layout:
                raise table.job.error(f"{cause}; {remedy}", table.line)
            table.job.note(f"{cause}, so the positions are used instead; to use it, {remedy}.")
    return settled
