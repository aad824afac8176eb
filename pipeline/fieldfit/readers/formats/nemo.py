"""Nemo Outdoor `.nmf` logs of phones and scanners, on LTE and UMTS.

Every list in a line is preceded by its length and the size of its entries, which vary with the version; so
fields are found by stepping through those counts. Only measurement and position lines are ever quoted in our
output, as the others hold identities and signalling.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from fieldfit.radio import RULES, SIGNAL
from fieldfit.readers.batch import Draft, labels, relabelled
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.positions import along_track
from fieldfit.readers.tables.days import NAT
from fieldfit.readers.tables.delimited import split
from fieldfit.readers.tables.fields import within_range
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.times import clock_time, header_time, nearest_time, to_utc

_SYSTEMS = {"1": "GSM", "5": "UMTS", "7": "LTE", "8": "LTE"}
_EVENT = re.compile(r'\s*"?(#?[A-Z]+)"?([,;\t])')
_KEPT = {
    "#PRODUCT": "product",
    "#FF": "format version",
    "#DN": "device",
    "#AG": "antenna gain",
    "#CL": "cable loss",
}
# A phone's cell types: the serving cell or the active set, and LTE's secondary carriers. The rest are neighbours.
# Types from 10 on are in no log that we have seen; another parser also takes them for secondary carriers.
_SERVING_TYPES = {"LTE": (0, *range(10, 18)), "UMTS": (0,)}
_VALUES = ("channel", "pci", "level_dbm", "rsrq_db", "sinr_db", "neighbour")
_BATCH_ROWS = 200_000


class _Event(NamedTuple):
    line: int
    name: str
    time: np.datetime64
    fields: list[str]
    text: str


class _Reading(NamedTuple):
    event: _Event
    technology: str | None = None
    values: tuple[float, ...] = (np.nan,) * len(_VALUES)
    cell_id: str | None = None
    fault: str = ""


def identify(job: Job) -> Kind | None:
    return "readings" if re.search(r'#(product|ff|start)"?[,;\t]["\d:.]*[,;\t]', job.source.signs) else None


def read(job: Job) -> Iterator[Draft]:
    fixes = [(event.time, *position) for event in _events(job, {"GPS"}) if (position := _position(event))]
    track = (
        np.array([f[0] for f in fixes], NAT.dtype),
        np.array([f[1] for f in fixes]),
        np.array([f[2] for f in fixes]),
    )
    readings = _readings(job)
    while rows := list(islice(readings, _BATCH_ROWS)):
        yield _draft(job, rows, track)


def _events(job: Job, wanted: set[str]) -> Iterator[_Event]:
    """Events in local time, with the fields that follow the context identifiers."""
    last = NAT
    for number, line in job.source.lines():
        start = _EVENT.match(line)
        if not start or not (start[1] in wanted or start[1][0] == "#"):
            continue
        name, fields = start[1], [field.strip() for field in split(line, start[2])] + [""] * 3
        clock = clock_time(fields[1])
        if name == "#START" and clock is not None:
            own = Job(job.source, job.options.model_copy(update={"time_zone": None, "date_order": None}))
            last = header_time(own, f"{fields[3]} {fields[1]}", "dmy")
        elif name == "#UT" and re.fullmatch(r"-?\d{1,3}", fields[3], re.ASCII):
            job.metadata["utc offset min"] = int(fields[3])
        elif name in _KEPT:
            job.keep(_KEPT[name], " ".join(fields[3:]).strip())
        elif name in wanted:
            if np.isnat(last):
                raise job.error(
                    "this Nemo log has no #START line with the date before its first event", number
                )
            last = last if clock is None else nearest_time(last, clock)
            skip = int(fields[2]) if re.fullmatch(r"\d{1,3}", fields[2], re.ASCII) else 0
            yield _Event(number, name, NAT if clock is None else last, fields[3 + skip : -3], line)


def _number(text: str) -> float:
    try:
        value: float | None = float(text or "nan")
    except ValueError:
        value = parse_number(text, lambda _: ",")
    if value is None or np.isinf(value):
        raise ValueError(text)
    return value


def _position(event: _Event) -> tuple[float, float] | None:
    try:
        lon, lat = map(_number, event.fields[:2])
    except ValueError:
        return None
    good = abs(lat) <= 90 and abs(lon) <= 180 and (lat or lon) and event.fields[4:5] != ["0"]
    return (lat, lon) if good else None


def _readings(job: Job) -> Iterator[_Reading]:
    serving: dict[tuple[float, float], str] = {}
    for event in _events(job, {"CELLMEAS", "OFDMSCAN", "PILOTSCAN", "FREQSCAN", "CHI"}):
        technology = _SYSTEMS.get(event.fields[0]) if event.fields else None
        try:
            if event.name == "CHI":
                serving = _serving(event) if technology == "LTE" else {}
                continue
            if technology not in ("LTE", "UMTS") or event.name == "FREQSCAN":
                yield _Reading(event, fault="only LTE and UMTS measurements are read from Nemo logs")
                continue
            cells = [tuple(map(_number, cell)) for cell in _cells(event, technology)]
        except (ValueError, IndexError, OverflowError):
            if event.name != "CHI":
                yield _Reading(event, fault="the line is cut short, or its counts do not fit its fields")
            continue
        for *values, kind in cells:
            neighbour = np.nan if np.isnan(kind) else float(kind not in _SERVING_TYPES[technology])
            cell_id = serving.get((values[0], values[1])) if technology == "LTE" else None
            fault = "no time" if np.isnat(event.time) else ""
            yield _Reading(event, technology, (*values, neighbour), cell_id, fault)


def _serving(event: _Event) -> dict[tuple[float, float], str]:
    """The 28-bit identity (ECI) of the serving cell, under its channel and PCI."""
    channel, pci, identity = event.fields[4:7]
    return (
        {(_number(channel), _number(pci)): identity}
        if identity.isdigit() and 255 < int(identity) < 2**28
        else {}
    )


def _cells(event: _Event, technology: str) -> list[tuple[str, ...]]:
    """Channel, PCI or scrambling code, RSRP or RSCP, RSRQ, SINR and type of each cell in a line."""
    fields = event.fields
    header, rest = fields[2 : 2 + _count(fields[1])], fields[2 + _count(fields[1]) :]
    if event.name == "OFDMSCAN":
        # The other scan types measure the synchronisation signals, and are laid out differently.
        cells = _entries(rest)[0] if header[1] == "1" else []
        return [(header[0], cell[0], cell[3], *[*cell[4:], "", ""][:2], "") for cell in cells]
    if event.name == "PILOTSCAN":
        return [(header[0], cell[0], cell[2], "", "", "") for cell in _entries(rest)[0]]
    if technology == "LTE":
        return [(cell[2], cell[3], cell[5], "".join(cell[6:7]), "", cell[0]) for cell in _entries(rest)[0]]
    return [(cell[2], cell[3], cell[6], "", "", cell[0]) for cell in _entries(_entries(rest)[1])[0]]


def _count(text: str) -> int:
    count = int(_number(text or "0"))
    if not 0 <= count <= 10_000:
        raise ValueError(text)
    return count


def _entries(fields: list[str]) -> tuple[list[list[str]], list[str]]:
    """A counted list, and the fields after it."""
    count, size = _count(fields[0]), _count("".join(fields[1:2]))
    if len(fields) < 2 + count * size and count:
        raise ValueError("too few fields")
    return [fields[2 + i * size : 2 + (i + 1) * size] for i in range(count)], fields[2 + count * size :]


def _draft(job: Job, rows: list[_Reading], track: tuple[np.ndarray, np.ndarray, np.ndarray]) -> Draft:
    events, technology, values, cell_id, faults = zip(*rows, strict=True)
    draft = Draft(np.array([event.line for event in events]), lambda row: events[row].text)
    time, every = np.array([event.time for event in events], NAT.dtype), np.arange(len(rows))
    lat, lon = along_track(time, *track, job.options.max_gap_s)
    if "utc offset min" in job.metadata:
        time -= np.timedelta64(job.metadata["utc offset min"], "m")
    elif job.options.time_zone:
        time = to_utc(time, job.options.time_zone)
    job.metadata["utc"] = "utc offset min" in job.metadata or bool(job.options.time_zone)
    own = dict(zip(_VALUES, np.array(values).T.copy(), strict=True))
    own |= {name: within_range(name, own[name]) for name in ("rsrq_db", "sinr_db")}
    neighbour = own.pop("neighbour")
    draft.columns = {"time": time, "lat": lat, "lon": lon, "technology": labels(technology, every), **own}
    if any(event.name == "CELLMEAS" for event in events):
        draft.columns |= {"cell_id": labels(cell_id, every), "neighbour": neighbour}
        draft.fill("quantity", SIGNAL)
    draft.fill("quantity", relabelled(draft.columns["technology"], lambda name: RULES[name].signal))
    draft.reject_each(faults)
    return draft
