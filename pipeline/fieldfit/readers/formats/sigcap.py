"""SigCap's records: a JSON object for each moment, with the LTE and NR cells that the phone heard."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fieldfit.radio import SIGNAL, UNKNOWN_NUMBERS, network_of
from fieldfit.readers.batch import Draft, labels
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.files.records import Entry, json_records
from fieldfit.readers.formats.phone import as_text
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.fields import within_range
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.times import as_strings, parse_times

_LISTS = {"cell_info": "LTE", "nr_info": "NR"}
# Our column, and its keys in a cell's entry. Those of NR are the ones that SigCap's own converter reads.
_KEYS = {
    "level_dbm": ("rsrp", "ssRsrp"),
    "channel": ("earfcn", "nrarfcn"),
    "pci": ("pci", "nrPci"),
    "identity": ("ci", "nci"),
    "rsrq_db": ("rsrq", "ssRsrq"),
    "sinr_db": ("rssnr", "ssSinr"),
    "timing_advance": ("timing", "timingAdvance"),
}


def identify(job: Job) -> Kind | None:
    opening = job.source.opening
    is_json = opening[:1] in ("{", "[")
    return "readings" if is_json and '"cell_info"' in opening and '"location"' in opening else None


def read(job: Job) -> Iterator[Draft]:
    rows = [
        (line, record, technology, cell)
        for line, record in _records(job)
        for key, technology in _LISTS.items()
        if isinstance(record.get(key), list)
        for cell in record[key]
        if isinstance(cell, dict)
    ]
    if not rows:
        job.note("This SigCap record lists no LTE or NR cell.")
        return
    lines, records, systems, cells = zip(*rows, strict=True)
    draft = Draft(
        np.array(lines), lambda row: json.dumps({key: cells[row].get(key) for key in _quoted(cells[row])})
    )
    stamps = as_strings(_stamp(record) for record in records)
    time, job.metadata["utc"] = parse_times(stamps, lambda: "dmy", job.options.time_zone)
    draft.reject(time.bad, "unreadable time")
    values = {name: np.array([_number(cell, *keys) for cell in cells]) for name, keys in _KEYS.items()}
    identity = values.pop("identity")
    draft.columns = {
        name: own if name == "level_dbm" else within_range(name, own) for name, own in values.items()
    }
    draft.columns |= {"time": time.values, "technology": labels(systems, np.arange(len(rows)))}
    for name, key in (("lat", "latitude"), ("lon", "longitude")):
        draft.columns[name] = np.array([_number(record.get("location"), key) for record in records])
    draft.columns["neighbour"] = np.array([float(not _serves(cell)) for cell in cells])
    draft.columns["accuracy_m"] = np.array([_number(record.get("location"), "hor_acc") for record in records])
    networks = [network_of(str(cell.get("mcc")), str(cell.get("mnc"))) for cell in cells]
    for name in ("network", "operator") if any(networks) else ():
        draft.columns[name] = labels(networks, np.arange(len(rows)))
    draft.fill("quantity", SIGNAL)
    draft.fill("cell_id", as_text(identity))
    forget_position(draft)
    yield draft


def _records(job: Job) -> Iterator[tuple[int, Entry]]:
    for line, record in json_records(job.source.text()):
        if record is None:
            raise job.error("this SigCap record is cut short or damaged", line)
        yield line, record


def _quoted(cell: Entry) -> list[str]:
    return [key for keys in _KEYS.values() for key in keys if key in cell]


def _stamp(record: Entry) -> str | None:
    stamp, parts = record.get("datetimeIso"), record.get("datetime")
    if stamp is None and isinstance(parts, dict):
        joined = f"{parts.get('date')} {parts.get('time')}{parts.get('zone', '')}"
        stamp = re.sub(r" (\d\d)(\d\d)(\d\d)(\d{3})", r" \1:\2:\3.\4", joined)
    return stamp if isinstance(stamp, str) and stamp.isascii() else None


def _number(entry: Any, *keys: str) -> float:
    value = next((entry[key] for key in keys if key in entry), None) if isinstance(entry, dict) else None
    value = parse_number(value) if isinstance(value, str) else value
    is_given = isinstance(value, int | float) and abs(value) < 2**40 and value not in UNKNOWN_NUMBERS[1:]
    return float(value) if is_given and value is not None else np.nan


def _serves(cell: Entry) -> bool:
    """Android knows only a serving cell's width, and its signal strength call speaks only of that cell."""
    is_marked = cell.get("registered") is True or cell.get("status") in ("primary", "secondary")
    return is_marked or cell.get("isSignalStrAPI") is True or _number(cell, "width") > 0
