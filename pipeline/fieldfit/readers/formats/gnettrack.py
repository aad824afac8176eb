"""G-NetTrack logs, as the app writes them or reworked by researchers. Only the serving cell is read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fieldfit.readers.batch import Draft, labels
from fieldfit.readers.formats.phone import PhoneRows
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.dialect import required_table, table_of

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
}
# How many cells a node can have: an ECI is eNodeB × 256 + cell, and a UMTS identity is RNC × 65536 + cell.
_CELLS_PER_NODE = {"LTE": 2**8, "UMTS": 2**16}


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
    for rows in PhoneRows.of(table, _KEYS):
        draft = rows.draft()
        draft.fill("cell_id", _cell_ids(rows, draft.columns["technology"]))
        if "located" in rows.places:
            draft.reject(rows.labels("located") == "N", "no position fix: located by the network, not by GPS")
        yield draft


def _cell_ids(rows: PhoneRows, technology: pd.Categorical) -> pd.Categorical:
    """`CellID` alone repeats at every node, so it is never the id by itself."""
    parts = np.column_stack(
        [technology.codes, *(rows.identifiers(n) for n in ("identity", "node", "cell", "area"))]
    )
    distinct, codes = np.unique(np.nan_to_num(parts, nan=-1).astype(np.int64), axis=0, return_inverse=True)
    systems = [*technology.categories, ""]
    return labels(
        (_cell_id(systems[system], *numbers) for system, *numbers in distinct.tolist()), codes.ravel()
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
