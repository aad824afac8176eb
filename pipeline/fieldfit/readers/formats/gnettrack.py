"""G-NetTrack logs, as the app writes them or reworked by researchers."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fieldfit import bands
from fieldfit.arrays import Bools
from fieldfit.radio import RULES
from fieldfit.readers.batch import Draft, each_label, interleaved
from fieldfit.readers.formats.phone import PhoneRows, Places, as_text, places_of
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.dialect import required_table, table_of
from fieldfit.readers.tables.groups import PER_CELL
from fieldfit.readers.tables.table import Table

_KEYS = {
    "time": ("timestamp",),
    "lat": ("latitude",),
    "lon": ("longitude",),
    "technology": ("networktech", "networkmode"),
    "level_dbm": ("level", "rsrp"),
    "channel": ("arfcn",),
    "pci": ("psc",),
    "band": ("band",),
    "node": ("node",),
    "cell": ("cellid",),
    "area": ("lac",),
    "identity": ("rawcellid",),
    "located": ("location",),
    "rsrq_db": ("qual", "rsrq"),
    "sinr_db": ("snr",),
    "timing_advance": ("ta",),
}
# Each is followed by the neighbour's number. NCell is its PCI or scrambling code.
_NEIGHBOUR_KEYS = {"level_dbm": "nrxlev", "technology": "ntech", "channel": "narfcn", "pci": "ncell"}
_NEIGHBOUR_KEYS |= {"cell": "ncellid", "area": "nlac", "rsrq_db": "nqual"}
# On 5G without a core of its own (NSA), the phone is also served by an LTE cell, its anchor.
_ANCHOR_KEYS = {"level_dbm": "rsrp", "rsrq_db": "rsrq", "sinr_db": "snr", "channel": "arfcn", "pci": "psc"}
_ANCHOR_KEYS |= {"node": "node", "cell": "cellid"}
# Android's mark for an unknown identity, as the app splits it into node and cell.
_UNKNOWN_CELL = (2**18 - 1, 2**13 - 1)
_WHERE_AND_WHEN = ("time", "lat", "lon")
# What the app writes for a neighbour that is not there.
_NO_NEIGHBOUR_DBM = (0, -200, -201)


def identify(job: Job) -> Kind | None:
    table = table_of(job)
    if table is None or any(
        table.index(*_KEYS[name]) is None for name in ("time", "technology", "level_dbm")
    ):
        return None
    if table.index("operatorname", "node", "rawcellid", "lac") is None:
        return None
    return "readings" if table.index("eventtype") is None else "other"


def read(job: Job) -> Iterator[Draft]:
    if identify(job) == "other":
        job.note(
            "This is G-NetTrack's log of events, not a measurement; the log beside it holds the readings."
        )
        return
    table = required_table(job)
    table.long_rows = True
    neighbours = _neighbours(table)
    anchor = places_of(table, {name: ("secondcell" + key,) for name, key in _ANCHOR_KEYS.items()})
    for rows in PhoneRows.of(table, _KEYS, anchor, *neighbours):
        draft = _serving(rows)
        others = [_anchor(rows, draft, anchor)] if "level_dbm" in anchor else []
        _forget_anchors_names(rows, draft, anchor)
        if others := others + [_neighbour(rows, draft, places) for places in neighbours]:
            draft = interleaved([draft, *others])
        if "located" in rows.places:
            by_network = np.isin(draft.line, rows.block.line[rows.labels("located") == "N"])
            draft.reject(by_network, "no position fix: located by the network, not by GPS")
        yield draft


def _serving(rows: PhoneRows, technology: str | None = None) -> Draft:
    draft = rows.draft(technology)
    _name_cell(rows, draft)
    draft.fill("neighbour", 0.0)
    return draft


def _beside(rows: PhoneRows, places: Places) -> tuple[PhoneRows, Bools]:
    """The rows as those of a further cell, and which of them have its level."""
    level_dbm = replace(rows, places=places).levels().values
    shared = {name: rows.places[name] for name in _WHERE_AND_WHEN if name in rows.places}
    mapped = {name: column for name, column in rows.mapped.items() if name not in PER_CELL}
    heard = ~np.isnan(level_dbm) & ~np.isin(level_dbm, _NO_NEIGHBOUR_DBM)
    return replace(rows, places=shared | places, mapped=mapped), heard


def _anchor(rows: PhoneRows, serving: Draft, places: Places) -> Draft:
    own, heard = _beside(rows, places)
    on_nr = serving.is_any("technology", "NR")
    rows.table.job.count("Second cells left out, on rows that are not of 5G", (heard & ~on_nr).sum())
    return _serving(own, "LTE").take(np.flatnonzero(heard & on_nr))


def _forget_anchors_names(rows: PhoneRows, draft: Draft, places: Places) -> None:
    """Beside a 5G level, the app writes the anchor's identity, and often its channel and PCI too."""
    anchor, channel = replace(rows, places=places), draft.numbers("channel")
    is_same = np.all(
        [rows.identifiers(name) == anchor.identifiers(name) for name in ("node", "cell")], axis=0
    )
    anchored = draft.is_any("technology", "NR") & (is_same | (channel < bands.LOWEST_NR_ARFCN))
    rows.table.job.count("5G readings whose logged cell is the LTE anchor, and was left out", anchored.sum())
    draft.forget(anchored, *({"cell_id", "node", "timing_advance"} - rows.mapped.keys()))
    on_anchors_channel = anchored & ~(channel >= bands.LOWEST_NR_ARFCN)
    has_own_pci = abs(draft.numbers("pci") - anchor.identifiers("pci")) > 0
    draft.forget(on_anchors_channel, "channel")
    draft.forget(on_anchors_channel & ~has_own_pci, "pci")


def _neighbours(table: Table) -> list[Places]:
    """The columns of each neighbour that has a level, and something to know it by."""
    numbers = [found[1] for key in table.keys if (found := re.fullmatch(r"nrxlev(\d\d?)", key))]
    every = (places_of(table, {name: (key + n,) for name, key in _NEIGHBOUR_KEYS.items()}) for n in numbers)
    return [places for places in every if {"pci", "cell", "channel"} & places.keys()]


def _neighbour(rows: PhoneRows, serving: Draft, places: Places) -> Draft:
    own, heard = _beside(rows, places)
    draft = own.draft(serving.columns["technology"])
    _name_cell(own, draft)
    # Without its node, only a GSM cell's number names it.
    draft.forget(~draft.is_any("technology", "GSM"), "cell_id")
    draft.forget(draft.is_any("technology", "GSM"), "pci")
    draft.fill("neighbour", 1.0)
    return draft.take(np.flatnonzero(heard))


def _name_cell(rows: PhoneRows, draft: Draft) -> None:
    """`CellID` repeats at every node or area, so it is no id without one, unless it is a whole identity."""
    if "cell_id" in rows.mapped:
        return
    node, cell, area = (rows.identifiers(name) for name in ("node", "cell", "area"))
    on_gsm = draft.is_any("technology", "GSM")
    size = each_label(draft.columns["technology"], lambda name: RULES[name].cells_per_node)
    draft.forget(on_gsm | (rows.identifiers("identity") == 0), "cell_id")
    draft.fill(
        "cell_id", as_text(np.where(np.where(on_gsm, area > 0, (node > 0) | (cell >= size)), cell, np.nan))
    )
    draft.forget((node == _UNKNOWN_CELL[0]) & (cell == _UNKNOWN_CELL[1]), "cell_id", "node")
