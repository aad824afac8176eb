"""G-NetTrack logs, as the app writes them or reworked by researchers."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit import bands
from fieldfit.arrays import Bools
from fieldfit.readers.batch import Draft, interleaved
from fieldfit.readers.formats.phone import (
    CELLS_PER_ENODEB,
    PhoneRows,
    Places,
    as_text,
    is_on,
    name_sites,
    places_of,
)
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
# How many cells a node can have: an ECI is eNodeB × 256 + cell, and a UMTS identity is RNC × 65536 + cell.
_CELLS_PER_NODE = {"LTE": CELLS_PER_ENODEB, "UMTS": 2**16}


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
    is_known = (rows.identifiers("node") != _UNKNOWN_CELL[0]) | (rows.identifiers("cell") != _UNKNOWN_CELL[1])
    draft.fill("cell_id", _cell_ids(rows, draft.columns["technology"]))
    _sites(rows, draft)
    draft.forget(~is_known, *({"cell_id", "site_id"} - rows.mapped.keys()))
    draft.fill("neighbour", 0.0)
    return draft


def _beside(rows: PhoneRows, places: Places) -> tuple[PhoneRows, Bools]:
    """The rows as those of a further cell, and which of them have its level."""
    level_dbm = rows.table.numbers(rows.block, places["level_dbm"], True).values
    shared = {name: rows.places[name] for name in _WHERE_AND_WHEN if name in rows.places}
    mapped = {name: column for name, column in rows.mapped.items() if name not in PER_CELL}
    heard = ~np.isnan(level_dbm) & ~np.isin(level_dbm, _NO_NEIGHBOUR_DBM)
    return replace(rows, places=shared | places, mapped=mapped), heard


def _anchor(rows: PhoneRows, serving: Draft, places: Places) -> Draft:
    own, heard = _beside(rows, places)
    on_nr = is_on(serving, "NR")
    rows.table.job.count("Second cells left out, on rows that are not of 5G", (heard & ~on_nr).sum())
    return _serving(own, "LTE").take(np.flatnonzero(heard & on_nr))


def _forget_anchors_names(rows: PhoneRows, draft: Draft, places: Places) -> None:
    """Beside a 5G level, the app writes the anchor's identity, and often its channel and PCI too."""
    anchor, channel = replace(rows, places=places), draft.numbers("channel")
    is_same = np.all(
        [rows.identifiers(name) == anchor.identifiers(name) for name in ("node", "cell")], axis=0
    )
    anchored = is_on(draft, "NR") & (is_same | (channel < bands.LOWEST_NR_ARFCN))
    rows.table.job.count("5G readings whose logged cell is the LTE anchor, and was left out", anchored.sum())
    draft.forget(anchored, *({"cell_id", "site_id", "timing_advance"} - rows.mapped.keys()))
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
    # Without its node, only a GSM cell's number names it.
    draft.fill("cell_id", _cell_ids(own, draft.columns["technology"]))
    draft.forget(~is_on(draft, "GSM"), "cell_id")
    draft.forget(is_on(draft, "GSM"), "pci")
    draft.fill("neighbour", 1.0)
    return draft.take(np.flatnonzero(heard))


def _sites(rows: PhoneRows, draft: Draft) -> None:
    node = rows.identifiers("node")
    if (known := is_on(draft, "LTE", "NR") & (node > 0)).any():
        draft.fill("site_id", as_text(np.where(known, node, np.nan)))
    name_sites(draft, np.fmax(rows.identifiers("identity"), rows.identifiers("cell")))


def _cell_ids(rows: PhoneRows, technology: pd.Categorical) -> pd.Categorical:
    """`CellID` alone repeats at every node, so it is never the id by itself."""
    systems = [*technology.categories, ""]
    return as_text(
        technology.codes.astype(float),
        *(rows.identifiers(name) for name in ("identity", "node", "cell", "area")),
        spell=lambda system, *numbers: _cell_id(systems[system], *numbers),
    )


def _cell_id(technology: str, identity: int, node: int, cell: int, area: int) -> str | None:
    size = _CELLS_PER_NODE.get(technology)
    if identity > 0 and technology != "GSM":
        return str(identity)
    if cell < 0:
        return None
    if size and (cell >= size or node > 0):
        return str(cell if cell >= size else node * size + cell)
    within = node if technology == "NR" else area
    return f"{within}-{cell}" if within > 0 else None
