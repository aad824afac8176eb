"""What the keys above a Narda table say about its rows: time, place, bandwidth and axis."""

import re

import numpy as np

from fieldfit.readers.batch import Draft, each_label
from fieldfit.readers.checks.rows import forget_position
from fieldfit.readers.formats.narda_text import Key, NardaSection
from fieldfit.readers.formats.spectrum import bin_steps_mhz
from fieldfit.readers.job import Job
from fieldfit.readers.tables.column import Column
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.delimited import Block
from fieldfit.readers.tables.headings import meaning, squashed
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.times import clock_time, header_time, nearest_time, to_utc
from fieldfit.readers.tables.vocabulary import UNIT_SIZES

# Results of one decoded signal, which is only a part of its cell's field.
_CODE_SELECTIVE = re.compile(r"(?i)(?<![a-z])(umts|lte|5g|nr|cpich|[ps]ss|rs|rsrp)(?![a-z])")


def _quantity(table: Table, keys: dict[str, Key], names: tuple[str, ...], family: str) -> float | None:
    """A header value in MHz or seconds, with its unit in the key's brackets or beside it."""
    key = next((keys[name] for name in names if name in keys and keys[name].values), None)
    if key is None:
        return None
    sizes = UNIT_SIZES[family]
    size = sizes.get(squashed(key.unit or "".join(key.values[1:2])))

    def decimal(text: str) -> str:
        # Hertz and milliseconds are whole numbers, so a mark before three digits groups thousands.
        return "," if ("," in text) != (size in (1e-6, 1e-3)) else "."

    beside = parse_number(
        key.values[0], decimal, lambda value, unit: value * sizes.get(squashed(unit), np.nan)
    )
    bare = parse_number(key.values[0], decimal)
    value = beside if bare is None else bare * size if size else None
    if value is None:
        table.job.note(
            f"Line {key.line}: '{key.text[:40]}' has no number with a known unit and was left out."
        )
    return round(value, 9) if value and value > 0 else None


def from_keys(table: Table, rows: Draft, section: NardaSection) -> None:
    job, keys = table.job, section.keys
    if "date" in keys and "time" not in rows.columns:
        rows.fill("time", header_time(job, _stamp(keys), table.usual_order))
    rows.fill(
        "averaging_s",
        _quantity(table, keys, ("timeavg", "averagetime", "averagingtime", "avgtime"), "duration"),
    )
    if "axis" in keys:
        rows.fill("axis", keys["axis"].text or None)
    if "datasettype" in keys and _CODE_SELECTIVE.search(keys["datasettype"].text):
        rows.fill("measurand", keys["datasettype"].text)
    rbw_mhz = _quantity(table, keys, ("rbw",), "frequency")
    if section.mode == "spectrum":
        rows.fill("step_mhz", _quantity(table, keys, ("df",), "frequency"))
        rows.fill("step_mhz", bin_steps_mhz(rows.columns["freq_mhz"]))
        rows.fill("rbw_mhz", rbw_mhz)
    else:
        rows.columns.pop("rbw_mhz", None)
    if section.mode == "recorder":
        centre_mhz = _quantity(
            table, keys, ("fcent", "centerfrequency", "centrefrequency", "frequency", "freq"), "frequency"
        )
        rows.fill("freq_mhz", centre_mhz)
        for name, side in (("fmin", -0.5), ("fmax", 0.5)):
            edge_mhz = centre_mhz + side * rbw_mhz if centre_mhz and rbw_mhz else None
            rows.fill(f"{name}_mhz", edge_mhz or _quantity(table, keys, (name,), "frequency"))
    if "lat" not in rows.columns:
        _position(job, rows, keys)
    forget_position(rows)


def _stamp(keys: dict[str, Key]) -> str:
    day = re.sub(r"[ T]00:00(:00)?$", "", keys["date"].text)
    return f"{day} {keys['time'].text}" if "time" in keys else day


def _position(job: Job, rows: Draft, keys: dict[str, Key]) -> None:
    given = {found.term.name: key for name, key in keys.items() if (found := meaning(name)) and key.values}
    if "lat" not in given or "lon" not in given:
        return
    lat, lon = (parse_angle(re.sub(r",(?=[NSEW]$)", " ", given[axis].text), axis) for axis in ("lat", "lon"))
    status = [
        squashed(keys[name].text) for name in ("gpsquality", "gpsflag", "gpsstatus", "gpsfix") if name in keys
    ]
    lost = any(re.match(r"no|frozen|invalid|0$", text) for text in status)
    if (
        lost
        or (lat, lon) == (0, 0)
        or ("gpssatellitesinuse" in keys and keys["gpssatellitesinuse"].text == "0")
    ):
        job.note("The instrument had no position fix, so the position in its header was left out.")
    elif lat is None or lon is None:
        job.note(f"The position on line {given['lat'].line} could not be read and was left out.")
    elif not np.isnan(lat + lon):
        rows.fill("lat", lat)
        rows.fill("lon", lon)


def add_clock(table: Table, block: Block, rows: Draft, column: Column, section: NardaSection) -> None:
    """A recorder's rows have a clock time, or the time since the recording began."""
    job, start = table.job, rows.columns["time"]
    if ":" not in "".join(table.texts(column.index)[:1]):
        seconds = table.numbers(block, column.index).values * UNIT_SIZES["duration"].get(
            squashed(column.unit or ""), 1
        )
        job.note("The recorder's times were counted from the time in its header.")
        rows.columns["time"] = start + (np.where(abs(seconds) < 1e8, seconds, np.nan) * 1e6).round().astype(
            "m8[us]"
        )
    else:
        local = Job(job.source, job.options.model_copy(update={"time_zone": None}))
        last = header_time(local, _stamp(section.keys), table.usual_order)
        clocks = each_label(table.labels(block, column.index), clock_time, None)
        if "time" not in section.keys:
            last += next((clock for clock in clocks if clock is not None), np.timedelta64(0, "s"))
        times = np.array(
            [None if clock is None else (last := nearest_time(last, clock)) for clock in clocks], "M8[us]"
        )
        rows.columns["time"] = to_utc(times, job.options.time_zone) if job.options.time_zone else times
    rows.reject(np.isnat(rows.columns["time"]) & ~np.isnat(start), "unreadable time")
