"""Spectra from the HTTP interface of Aaronia's RTSA-Suite: JSON packets, alone, in an array or streamed."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.files.records import json_records
from fieldfit.readers.formats.aaronia_mcs import screen_bins
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.times import from_number

_BATCH_ROWS = 300_000
_NAMES = ("time", "lat", "lon", "freq_mhz", "step_mhz", "level_dbm", "sweep")


def identify(job: Job) -> Kind | None:
    opening = job.source.opening
    if not re.match(r"(```\w*)?[\s\x1e]*(\[\s*)?\{\s*[\"'}]", opening):
        return None
    return (
        "readings"
        if re.search(r'"(startFrequency|sampleSize)"|"samples"\s*:\s*\[\s*[\[\d-]', opening)
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    job.metadata["utc"] = True
    job.note("A packet's start and end frequencies were taken as the outer edges of its bins.")
    parts: list[tuple[int, str, dict[str, np.ndarray]]] = []
    sweeps = rows = 0
    for line, packet in json_records(re.sub("(?m)^```.*", "", job.source.text())):
        try:
            columns, fault = _bins(packet, sweeps), ""
            sweeps = int(columns["sweep"][-1])
        except _PacketError as error:
            columns, fault = dict.fromkeys(_NAMES, np.array([np.nan])), str(error)
        parts.append((line, fault, columns))
        if (rows := rows + len(columns["sweep"])) >= _BATCH_ROWS:
            yield _draft(job, parts)
            parts, rows = [], 0
    if parts:
        yield _draft(job, parts)


class _PacketError(Exception):
    """A packet that gives no readings, and why."""


def _bins(packet: dict[str, Any] | None, sweeps_before: int) -> dict[str, np.ndarray]:
    if packet is None:
        raise _PacketError("from here to the end of the record, the text is cut short or not JSON")
    if str(packet.get("payload", "spectra")).strip().casefold() != "spectra":
        raise _PacketError("the packet holds no spectra")
    if str(packet.get("unit")).strip().casefold() != "dbm":
        raise _PacketError("the packet's unit is not dBm")
    try:
        level_dbm = np.atleast_2d(np.array(packet["samples"], float))
        count, size = level_dbm.shape
        low_mhz, high_mhz = float(packet["startFrequency"]) / 1e6, float(packet["endFrequency"]) / 1e6
        start_s = float(packet.get("startTime") or "nan")
        end_s = float(packet.get("endTime") or start_s)
        antenna = packet.get("antenna") or {}
        lat, lon = np.array([antenna.get("latitude"), antenna.get("longitude")], float).reshape(2)
        whole = isinstance(packet["samples"], list) and size == float(packet.get("sampleSize") or size)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise _PacketError("the packet lacks its frequencies or samples, or they are no numbers") from None
    if not whole or not level_dbm.size or not 0 <= low_mhz < high_mhz < 1e7:
        raise _PacketError("the packet's samples do not fit its size and frequencies")
    step_mhz, sweep = (high_mhz - low_mhz) / size, np.repeat(np.arange(count, dtype=float), size)
    with np.errstate(all="ignore"):
        time_s = start_s + (end_s - start_s) * sweep / count
    columns = {"lat": lat, "lon": lon, "step_mhz": step_mhz}
    return {name: np.full(level_dbm.size, value) for name, value in columns.items()} | {
        "time": time_s,
        "freq_mhz": np.tile(low_mhz + step_mhz * (np.arange(size) + 0.5), count),
        "level_dbm": level_dbm.ravel(),
        "sweep": sweeps_before + 1 + sweep,
    }


def _draft(job: Job, parts: list[tuple[int, str, dict[str, np.ndarray]]]) -> Draft:
    lines, faults, packets = zip(*parts, strict=True)
    sizes = [len(packet["sweep"]) for packet in packets]
    own = {name: np.concatenate([packet[name] for packet in packets]) for name in _NAMES}
    level_dbm, freq_mhz = own["level_dbm"], own["freq_mhz"]
    own["time"] = from_number(np.where(own["time"] > 1e5, own["time"], np.nan))
    draft = Draft(
        np.repeat(lines, sizes),
        lambda row: "" if np.isnan(freq_mhz[row]) else f"{freq_mhz[row]:g} MHz = {level_dbm[row]:g}",
        own,
    )
    draft.reject_each(faults, sizes)
    draft.fill("trace", "ACT")
    forget_position(draft)
    if draft.lacks("lat").all():
        del own["lat"], own["lon"]
    screen_bins(job, draft)
    return draft
