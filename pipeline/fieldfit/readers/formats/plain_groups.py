"""Reading a plain table's groups of columns as one reading each, and what headings say of a reading's cell."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.arrays import Bools
from fieldfit.radio import RULES, SIGNAL, UNKNOWN_NUMBERS
from fieldfit.readers.batch import Draft, interleaved, labels, only, relabelled
from fieldfit.readers.checks.reception import PACKET
from fieldfit.readers.checks.rows import ANOTHER_CELL
from fieldfit.readers.tables import fields, layout
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.groups import PER_CELL, Found, Group, groups_in
from fieldfit.readers.tables.headings import EXACT, PARSED
from fieldfit.readers.tables.layout import Layout
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.vocabulary import QUANTITY_OF, TECHNOLOGY_OF

Systems = frozenset[str | None]
# Headings that mean what a phone means by them. The vaguer ones do so only where rows state a technology.
_SIGNALS, _VAGUE_SIGNALS = ("signal", "signalstrength", "signallevel"), ("level", "dbm")
_SYSTEMS_WITH = {"rsrp": ("LTE", "NR"), "rscp": ("UMTS",), "rxlev": ("GSM",), None: bands.TECHNOLOGIES}


def take_groups(table: Table, found: Found) -> list[Group]:
    """The groups of columns, taken out of `found`, if a row has several levels. One group's columns stay there."""
    # A field is of the whole row, and would be counted once for each group.
    if "level_dbm" not in found or {"field_v_m", "field_dbuv_m"} & found.keys():
        return []
    groups = groups_in(table, found)
    for name in ("level_dbm", *PER_CELL):
        found.pop(name, None)
    if len(groups) > 1:
        return groups
    found |= {name: [column] for name, column in ({"level_dbm": groups[0].level} | groups[0].columns).items()}
    return []


def settled(table: Table, group: Group, has_position: bool) -> Group:
    """The group with its units worked out, and its level among its columns."""
    columns = dict(group.columns)
    station = columns.pop("station", None)
    if station and "site_id" not in columns:
        columns["site_id"] = replace(station, term=replace(station.term, name="site_id"))
    return replace(
        group, columns=layout.with_units(table, {"level_dbm": group.level} | columns, has_position)
    )


def read_groups(table: Table, block: Block, rows: Draft, groups: list[Group]) -> Draft:
    """A reading for each level in the block, line by line. A line without any stays, to be rejected."""
    stated = rows.columns.pop("technology", None)
    system = labels([], np.full(len(rows), -1)) if stated is None else relabelled(stated, bands.technology_of)
    heard = [_heard(table, block, group) for group in groups]
    for place, group in enumerate(groups):
        if group.stands_in:
            heard[place] &= ~np.any(heard[:place], axis=0)
            heard[place] &= np.asarray(system == "GSM") if group.level.stem == "rssi" else True
    systems = frozenset(group.system for group in groups)
    rivals = {systems, *(among for group in groups for among in group.shared.values())}
    owner = {among: _owners(groups, heard, system, among) for among in rivals}
    parts = [rows.take(np.flatnonzero(~np.any(heard, axis=0)))]
    for group, there in zip(groups, heard, strict=True):
        if len(places := np.flatnonzero(there)):
            draft = rows.take(places)
            own = fields.read_fields(table, _narrowed(block, group), group.columns).take(places)
            owns = {among: owner[among][places] == str(group.system) for among in rivals}
            is_owner = owns[systems]
            draft.faults |= own.faults
            draft.columns |= {
                name: only(values, owns[group.shared[name]]) if name in group.shared else values
                for name, values in own.columns.items()
            }
            _name_technology(draft, group, only(system[places], is_owner), systems)
            describe_cell(table, draft, group.columns)
            draft.columns[ANOTHER_CELL] = np.where(is_owner & group.leads, 0.0, 1.0)
            draft.forget(draft.columns[ANOTHER_CELL] == 1, "lac")
            if any(other.tag.role == "neighbour" for other in groups) and group.tag.role != "ranked":
                draft.fill("neighbour", float(group.tag.role == "neighbour"))
            parts.append(draft)
    return interleaved(parts)


def _narrowed(block: Block, group: Group) -> Block:
    return replace(block, columns={index: block.columns[index] for index in fields.wanted(group.columns)})


def _heard(table: Table, block: Block, group: Group) -> Bools:
    level = group.columns.get("level_dbm", group.level)
    parsed = table.numbers(block, level.index, True, fields.beside(level))
    there = ~np.isnan(parsed.values) & ~np.isin(parsed.values, UNKNOWN_NUMBERS[1:])
    return there if parsed.bad is None else there | parsed.bad


def _owners(groups: list[Group], heard: list[Bools], system: pd.Categorical, among: Systems) -> np.ndarray:
    """On each row, which of these technologies a shared column describes: the stated one, or the first with a level."""
    owner = np.full(len(system), "", "U4")
    rivals = [(group, there) for group, there in zip(groups, heard, strict=True) if group.system in among]
    for group, there in reversed(rivals):
        owner[there] = str(group.system)
    for group, there in rivals:
        owner[there & np.asarray(system == str(group.system))] = str(group.system)
    return owner


def _name_technology(draft: Draft, group: Group, of_row: pd.Categorical, systems: Systems) -> None:
    """Side by side, a level's name tells its technology. Only a bare RSRP needs the row to say LTE or NR."""
    possible = _SYSTEMS_WITH[QUANTITY_OF.get(group.level.stem)] if len(systems) > 1 else bands.TECHNOLOGIES
    draft.fill("technology", group.tag.technology)
    if group.system == "LTE" and "NR" in systems:
        draft.fill("technology", "LTE")
    draft.fill("technology", relabelled(of_row, lambda name: name if name in possible else None))
    if len(systems) > 1:
        is_nr = (draft.numbers("channel") >= bands.LOWEST_NR_ARFCN) & (group.system == "LTE")
        draft.fill("technology", labels([group.system, "NR"], is_nr.astype(np.int8)))
    if group.stands_in:
        draft.fill("quantity", SIGNAL)


def describe_cell(table: Table, draft: Draft, columns: Layout) -> None:
    """The technology, quantity and role that the headings of one level and its cell give."""
    own, level = draft.columns, columns.get("level_dbm")
    for column in filter(None, (level, columns.get("channel"), columns.get("pci"), columns.get("cell_id"))):
        draft.fill("technology", column.tag.technology or TECHNOLOGY_OF.get(column.stem))
    if level is None:
        return
    if (service := columns.get("service")) and "band" in service.stem and "is_log" in table.job.found:
        draft.fill("band", own.pop("service") if service.rank >= PARSED else own["service"])
    quantity = QUANTITY_OF.get(level.stem, "rxlev" if level.tag.technology == "GSM" else None)
    draft.fill("quantity", quantity)
    if quantity is None:
        draft.fill("quantity", _bare_quantity(table, draft, columns))
    if (advance := columns.get("timing_advance")) and table.keys[advance.index] == "ta":
        table.job.found["has Android's TA"] = True
    if level.tag.role == "neighbour":
        draft.fill("neighbour", 1.0)
    # Beside an id or a frequency, a bare channel number may be a counter, and nothing needs it.
    is_needed = "freq_mhz" not in own and ("pci" in own or "cell_id" not in own)
    if quantity and "channel" in own and is_needed and not table.job.options.technology:
        if "service" in own:
            draft.fill("technology", relabelled(own["service"], bands.technology_of))
        draft.fill("technology", _by_channel(quantity, own["channel"]))
    if "site_id" in columns and columns["site_id"].rank >= PARSED:
        # A NodeB is not what a UMTS cell is numbered within.
        own["node"] = only(own["site_id"], ~draft.is_any("technology", "UMTS"))


def _bare_quantity(table: Table, draft: Draft, columns: Layout) -> str | None:
    """What a level is whose heading names no quantity. On LTE, RSRP and the whole carrier are 31 dB apart."""
    job, level, snr = table.job, columns["level_dbm"], columns.get("sinr_db")
    if job.options.quantity or "is_log" not in job.found:
        return None
    if level.stem in _SIGNALS or (
        level.stem in _VAGUE_SIGNALS and ("technology" in draft.columns or job.options.technology)
    ):
        job.note(
            f"'{level.heading}' was read as a phone reports it: RSRP of an LTE or NR cell, RSCP on UMTS, and "
            'otherwise the whole carrier; the setting quantity = "carrier" changes that.'
        )
        return SIGNAL
    is_rssi = "rssi" in table.keys[level.index]
    if (draft.is_any("technology", "LTE", "NR") & draft.lacks("quantity")).any():
        (job.note if is_rssi or level.rank == EXACT else job.warn)(
            f"'{level.heading}' was read as the power of the whole carrier. If it is RSRP, as a phone's level "
            'is, the losses are up to 35 dB too high; the setting quantity = "rsrp" or "carrier" settles it.'
        )
    has_snr = snr and re.search("(?<!rs)snr", table.keys[snr.index])
    return PACKET if is_rssi and has_snr and not {"rsrq_db", "pci"} & columns.keys() else None


def _by_channel(quantity: str, channel: np.ndarray) -> pd.Categorical:
    if quantity == "rsrp":
        return labels(["LTE", "NR"], np.where(np.isnan(channel), -1, channel >= bands.LOWEST_NR_ARFCN))
    fits = channel <= RULES["GSM"].channel[1] if quantity == "rxlev" else ~np.isnan(channel)
    return labels(_SYSTEMS_WITH[quantity], np.where(fits, 0, -1))
