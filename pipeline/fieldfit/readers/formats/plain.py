"""Plain tables of readings, points or track positions, from CSV or a workbook."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit import bands
from fieldfit.errors import InputError, some_of
from fieldfit.radio import SIGNAL
from fieldfit.readers.batch import OVERDRIVEN, Draft, each_label, relabelled
from fieldfit.readers.checks.rows import is_pcs, name_technologies, service_name
from fieldfit.readers.formats import (
    cells_on_rows,
    plain_advice,
    plain_groups,
    plain_wide,
    spectrum,
    survey_columns,
    survey_series,
)
from fieldfit.readers.formats.plain_station import with_site, with_station
from fieldfit.readers.job import Job, NoReadingsError
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import fields, layout, qualifiers, wide
from fieldfit.readers.tables.account import NOT_MEASURED, account, uses_of
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.groups import Found
from fieldfit.readers.tables.headings import MAPPED, PARSED, WEAK, squashed, with_level_unit
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.time_column import with_time
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, VALUES
from fieldfit.schemas.common import NO_FIX
from fieldfit.units import find_unit

STREET = ("street_width_m", "building_spacing_m", "roof_height_m", "street_angle_deg", "line_of_sight")
PLACE = ("lat", "lon", "x", "y", "distance_m", "cell_id", "rx_height_m", *STREET)
_KEPT = {
    "points": ("point_id", "source", "route", *PLACE),
    "track": ("time", "date", "lat", "lon", "x", "y", "fix"),
}
_NAVIGATION = re.compile(
    r"alt|ele|height|speed|head|course|bearing|dop|sat|acc|index|^no?$|^id$|seq|slope|batt"
)
_NO_FIX = {"0", "v", "no", "none", "nofix", "false", "invalid", "void", "lost", "nogps"}


def found_in(table: Table) -> Found:
    """The headings that could be each column of readings."""
    if "columns" not in table.job.found:
        table.job.found["columns"] = layout.candidates(table, "readings")
    found: Found = table.job.found["columns"]
    return found


def has_readings(job: Job) -> bool:
    table = table_of(job)
    if table is None:
        return False
    found = found_in(table)
    if found.keys() & set(VALUES) or plain_wide.candidates(table, found) or _with_level_unit(table):
        return True
    return bool(survey_series.series_of(table, found))


def has_numbers(job: Job) -> bool:
    """Whether a table has readings, or places with numbers that could be, or the settings say what it is."""
    table = table_of(job)
    is_placed = table is not None and "lat" in found_in(table) and _other_numbers(table)
    return bool(job.options.kind or has_readings(job) or is_placed)


def is_mapped(job: Job) -> bool:
    """Whether `[input.columns]` names this table's column of readings."""
    table = table_of(job) if job.options.columns else None
    found = {} if table is None else found_in(table)
    return any(found[name][0].rank == MAPPED for name in VALUES if name in found)


def identify(job: Job) -> Kind:
    table = table_of(job)
    if table is None or job.options.kind:
        return job.options.kind or "readings"
    found = found_in(table)
    placed = "lat" in found or "x" in found
    if has_readings(job):
        return "readings"
    if {"point_id", "source"} & found.keys() and {"route", *PLACE} & found.keys():
        named = "source" in found or found["point_id"][0].rank < WEAK
        if named or ("time" not in found and not _other_numbers(table)):
            return "points"
    if placed and "time" in found and "cell_id" not in found and not _other_numbers(table):
        return "track"
    return "readings"


def read(job: Job) -> Iterator[Draft]:
    table, kind = required_table(job), identify(job)
    found = dict(found_in(table))
    if kind == "readings":
        yield from _readings(table)
        return
    if kind == "points" and (unused := _other_numbers(table)):
        job.note(
            f"Read as a table of points. If {_listed(table, unused)} holds readings, name it under [input.columns]."
        )
    table.short_rows = kind == "points"
    columns = settled(table, {name: found[name] for name in _KEPT[kind] if name in found})
    if kind == "points":
        columns = survey_series.with_height(table, columns, found.get("height", [None])[0])
    fix = qualifiers.find(table, (), ("accuracy_m", "hdop")) if kind == "track" else {}
    account(table, uses_of((columns | fix).values()), warn=kind == "points")
    for block in table.blocks(fields.wanted(columns | fix) or [0]):
        draft = fields.read_fields(table, block, columns)
        qualifiers.add(table, block, draft, fix)
        _fix(draft, columns)
        yield draft


def settled(table: Table, found: Found, is_drive: bool = False) -> Layout:
    """One heading for each column, with time, position and units worked out."""
    chosen = fields.with_position(table, layout.choose(table, found))
    return layout.with_units(table, with_time(table, chosen, is_drive))


def _readings(table: Table) -> Iterator[Draft]:
    found = survey_columns.without_rivals(table, with_site(found_in(table)))
    series = plain_wide.series_of(table, found) or survey_series.series_of(table, found)
    found = {name: own for name, own in found.items() if not _is_doubtful(table, own, found, bool(series))}
    if series:
        taken = {one.column.index for one in series}
        found = {name: own for name, own in found.items() if name not in VALUES and own[0].index not in taken}
    elif not any(name in found for name in VALUES):
        found |= _only_level(table)
    groups = plain_groups.take_groups(table, found)
    station, height = (found.pop(name, [None])[0] for name in ("station", "height"))
    found.pop("source", None)
    per_row = _unit_column(table, found)
    is_field = any(name.startswith("field") for name in (*found, *(s.column.term.name for s in series)))
    is_drive = bool({"lat", "x"} & found.keys()) and not (is_field or per_row)
    columns = with_station(table, settled(table, found, is_drive), station)
    groups = [plain_groups.settled(table, group, "lat" in columns or "x" in columns) for group in groups]
    is_field |= any(column.term.name.startswith("field") for column in columns.values())
    # In a survey of fields, a height is the probe's. In a drive test it may be the mast's.
    columns = survey_series.with_height(table, columns, height) if is_field else columns
    first = next((index for index, heading in enumerate(table.headings) if heading), 0)
    used = uses_of([*columns.values(), *(column for group in groups for column in group.columns.values())])
    used |= uses_of([*(one.column for one in series), *([per_row] if per_row else [])])
    levels = [*(one.column for one in series), *(group.level for group in groups)]
    is_spectrum = not series and spectrum.is_trace(table, columns)
    qualifying = {} if is_field or per_row or is_spectrum else _of_a_log(table, columns, used, bool(series))
    used |= uses_of(qualifying.values())
    survey = survey_columns.find(table, columns, levels, used)
    wanted = [first, *used, *survey.indices]
    account(table, cells_on_rows.uses(table, found_in(table)) | survey_columns.uses(survey) | used)
    dead = plain_wide.dead_columns(table, columns, series, wanted)
    for block in (
        [table.whole(wanted)]
        if is_spectrum
        else table.blocks(wanted, wide.BLOCK_BYTES if series or groups else None)
    ):
        if "point_id" in columns and "cell_id" not in columns:
            block = survey_series.at_their_bounds(table, block, [*columns.values(), *levels])
        draft = fields.read_fields(table, block, columns)
        fields.reject_totals(block, draft, columns, first)
        if per_row:
            fields.put_levels_by_row(draft, table.numbers(block, per_row.index), draft.columns.pop("unit"))
        _fix(draft, columns)
        if "is_log" in table.job.found:
            qualifiers.add(table, block, draft, qualifying)
        survey_columns.add(table, block, draft, survey)
        if series:
            draft = wide.melt(table, block, draft, series)
            for cell_id, reason in dead.items():
                draft.reject(np.asarray(draft.columns["cell_id"] == cell_id), reason)
        if groups:
            draft = plain_groups.read_groups(table, block, draft, groups)
        _describe(table, draft, columns)
        if is_spectrum:
            draft = spectrum.as_sweeps(table.job, draft)
        yield draft


def _of_a_log(table: Table, columns: Layout, used: dict[int, str], is_wide: bool) -> Layout:
    """The columns that qualify a receiver's log. A table of an analyser behind its antenna is no such log."""
    job, options = table.job, table.job.options
    if options.antenna_gain_dbi is not None or options.antenna_table or "step_mhz" in columns:
        return {}
    job.found["is_log"] = True
    found = (
        {}
        if "technology" in columns or "technology" in layout.left_out(table)
        else qualifiers.technology_column(table)
    )
    found |= qualifiers.find(table, used | uses_of(found.values()))
    ends = {name: found.pop(name) for name in ("gateway", "sender") if name in found}
    for name, end in list(ends.items())[: not (is_wide or "cell_id" in columns)]:
        names = {
            name for block in table.blocks([end.index]) for name in table.labels(block, end.index).categories
        }
        # The only one that was heard is the only cell, whatever the settings or the cell table call it.
        if len(names) > 1 or not (options.cell_id or (len(job.cell_ids) == 1 and names != job.cell_ids)):
            job.note(f"Each '{end.heading}' was taken for a cell; {layout.setting(name, '')} changes that.")
            found[name] = end
    return found


def _is_doubtful(table: Table, rivals: list[Column], found: Found, is_wide: bool) -> bool:
    """Whether a vague heading, such as `Power`, `Range` or `ID`, more likely means something else here."""
    column, name = rivals[0], rivals[0].term.name
    if name in ("neighbour", "serving"):
        return not fields.holds_flags(table, column)
    if name == "service" and column.rank >= PARSED:
        return "level_dbm" not in found
    is_own_level = (
        any(c.stem in QUANTITY_OF for c in rivals) and not {"field_v_m", "field_dbuv_m"} & found.keys()
    )
    if column.rank < WEAK or column.term.family == "time" or is_own_level:
        return False
    if name == "point_id":
        # Taking a row counter for a point would split the services at one place into several points.
        return column.stem == "id" and "lat" in found and not is_wide
    if name in VALUES and not (name == "field_v_m" and column.unit):
        better = any(found[other][0].rank < WEAK for other in VALUES if other in found)
        if better:
            table.job.note(
                f"'{column.heading}' was left out; {layout.setting(name, column.heading)} reads it."
            )
        return better
    is_number = column.term.family != "text" and name not in VALUES
    # A vendor's column may well be empty for the first rows.
    return (
        is_number
        and not table.values(column.index)
        and (column.rank < PARSED or bool(table.texts(column.index)))
    )


def _other_numbers(table: Table) -> list[int]:
    """Numeric columns that mean nothing to us, and so may be the readings."""
    found = found_in(table)
    known = {column.index for name in found.keys() - {"rsrq_db", "sinr_db"} for column in found[name]}
    return [
        index
        for index, heading in enumerate(table.headings[:200])
        if index not in known
        and not _NAVIGATION.search(table.keys[index])
        and heading
        and table.values(index)
    ]


def _with_level_unit(table: Table) -> list[tuple[int, str]]:
    units = ((index, with_level_unit(heading)) for index, heading in enumerate(table.headings[:200]))
    return [
        (i, unit)
        for i, (name, unit) in units
        if unit
        and find_unit(unit)
        and not NOT_MEASURED.search(squashed(name))
        and not plain_advice.is_sent(table, i)
    ]


def _only_level(table: Table) -> Found:
    """Without a known heading for the readings, the one column that is in a unit of level."""
    job, marked = table.job, _with_level_unit(table)
    if len(marked) == 1:
        index, unit = marked[0]
        job.note(f"'{table.headings[index]}' was taken for the readings; [input.columns] changes that.")
        return {"level_dbm": [layout.level_column(table, index, unit)]}
    unused = [index for index, _ in marked] or _other_numbers(table)
    cause = "no heading is known to hold readings"
    if unused:
        cause += f" (unknown: {_listed(table, unused)})"
    remedy = "" if "is_trial" in job.found else plain_advice.remedy(table, unused, _readings)
    raise job.source.error(f"{cause}; {remedy}", table.line, InputError if marked else NoReadingsError)


def _listed(table: Table, indices: list[int]) -> str:
    return some_of(f"'{table.headings[index][:40]}'" for index in indices)


def _unit_column(table: Table, found: Found) -> Column | None:
    """The column of readings, taken out of `found`, where another column gives each row's unit."""
    name = next(
        (name for name in ("level_dbm", "field_v_m") if name in found and not found[name][0].unit), None
    )
    if name and "unit" in found and any(map(find_unit, table.texts(found["unit"][0].index))):
        return layout.choose(table, {name: found.pop(name)})[name]
    found.pop("unit", None)
    return None


def _fix(draft: Draft, columns: Layout) -> None:
    if "fix" in draft.columns:
        # As a mode, 1 is no fix. As a quality, it is a good one.
        lost = _NO_FIX | ({"1"} if "mode" in columns["fix"].stem else set())
        draft.reject(each_label(draft.columns.pop("fix"), lambda text: squashed(text) in lost, False), NO_FIX)


def _describe(table: Table, draft: Draft, columns: Layout) -> None:
    """What the headings and names say about the readings."""
    own = draft.columns
    draft.reject(own.pop("overdriven", 0) == 1, OVERDRIVEN)
    name_technologies(draft)
    if "serving" in own:
        draft.fill("neighbour", 1 - own.pop("serving"))
    if "quantity" in own:
        own["quantity"] = relabelled(
            own["quantity"], lambda name: (QUANTITY_OF | {SIGNAL: SIGNAL}).get(squashed(name))
        )
    plain_groups.describe_cell(table, draft, columns)
    if "service" not in own:
        return
    if "channel" in own:
        if any(map(is_pcs, own["service"].categories)):
            draft.fill("band", own["service"])
        draft.fill("technology", relabelled(own["service"], bands.technology_of))
    elif not {"freq_mhz", "fmin_mhz"} & own.keys() and "field_v_m" in own:
        edges = [
            bands.band_edges_mhz(service_name(name)) or (np.nan, np.nan) for name in own["service"].categories
        ]
        own["fmin_mhz"], own["fmax_mhz"] = np.array([*edges, (np.nan, np.nan)])[own["service"].codes].T
        table.job.note(plain_wide.BAND_NOTE)
