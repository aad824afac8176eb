"""Sweeps of rtl_power and hackrf_sweep. No headings: date, time, low, high and step in Hz, samples, levels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables import times
from fieldfit.readers.tables.delimited import is_blank, split
from fieldfit.readers.tables.dialect import separator_of
from fieldfit.readers.tables.numbers import parse_number, parse_numbers

_START = re.compile(r"[\s\"]*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ 0:]*\"?\s*[,;\t][\s\"]*\d\d?:\d\d:\d\d")
_FIRST_LEVEL = 6
_BATCH_BINS = 300_000


@dataclass
class _Hop:
    """One row: the bins of one tuning of the receiver."""

    line: int
    text: str
    time: str
    low_hz: float
    step_hz: float
    levels: list[str]
    fault: str = ""
    repeats_last: bool = False
    first_hz: float = np.nan
    sweep: int = 0


def identify(job: Job) -> Kind | None:
    if ":" not in job.source.signs:
        return None
    first = [line for line in job.source.head[:10] if not is_blank(line)][:4]
    # Under headings, the rows may be any table's.
    if not first or not any(map(_START.match, first)):
        return None
    hops = [_hop(0, line, separator_of(job, line)) for line in first if _START.match(line)]
    return "readings" if any(not hop.fault for hop in hops) else None


def read(job: Job) -> Iterator[Draft]:
    if job.options.level_offset_db is None:
        job.metadata["uncalibrated"] = True
        job.warn(
            "The levels are uncalibrated: dB on the receiver's own scale, not dBm. They give no loss or "
            "exposure until the setting level_offset_db says what to add."
        )
    else:
        job.note(f"{job.options.level_offset_db:+g} dB was added to the levels to make them dBm.")
    if job.options.rbw_mhz is None:
        job.note("The width of a bin was taken as its bandwidth; the setting rbw_mhz changes that.")
    separator = separator_of(job, next(filter(_START.match, job.source.head)))
    hops: list[_Hop] = []
    tuned: set[float] = set()
    sweep, bins = 1, 0
    for number, line in job.source.lines():
        if is_blank(line):
            continue
        hop = _hop(number, line, separator)
        # Rows come out of order, and may or may not share a time. A sweep ends when a tuning comes again.
        if hop.low_hz in tuned:
            sweep, tuned = sweep + 1, set()
            if bins >= _BATCH_BINS:
                yield _draft(job, hops)
                hops, bins = [], 0
        if not np.isnan(hop.low_hz):
            tuned.add(hop.low_hz)
        hop.sweep, bins = sweep, bins + len(hop.levels)
        hops.append(hop)
    yield _draft(job, hops)


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return parse_number(text, lambda number: "," if "," in number else ".")


def _hop(number: int, line: str, separator: str) -> _Hop:
    fields = split(line.rstrip(" \t,;"), separator)
    low, high, step, samples = (_number(text) for text in [*fields, *[""] * _FIRST_LEVEL][2:_FIRST_LEVEL])
    levels = [text.strip() for text in fields[_FIRST_LEVEL:]]
    if (
        low is None
        or high is None
        or not step
        or not samples
        or not (0 <= low < high < 1e12 and high > 1e4 and 1e-3 < step < 1e9)
    ):
        return _Hop(number, line, "", np.nan, np.nan, [""], "not a row of date, time, frequencies and levels")
    bins = max(round((high - low) / step), 1)
    # Cropping the edges of a tuning rounds its count of bins either way.
    if not bins <= len(levels) <= bins + 3:
        return _Hop(number, line, "", low, np.nan, [""], "the levels do not fill the row's frequencies")
    # rtl_power writes the last bin of each row twice.
    repeats = len(levels) > bins and levels[-1] == levels[-2]
    stamp = f"{fields[0].strip().removesuffix(' 00:00:00')} {fields[1].strip()}"
    levels = levels[:-1] if repeats else levels
    # Its bins are an FFT's, one of which lies at the middle of the tuning. hackrf_sweep gives their edges.
    first = (low + high) / 2 - len(levels) // 2 * step if repeats else low + step / 2
    return _Hop(number, line, stamp, low, step, levels, repeats_last=repeats, first_hz=first)


def _draft(job: Job, hops: list[_Hop]) -> Draft:
    hops.sort(key=lambda hop: (hop.sweep, np.nan_to_num(hop.low_hz)))
    sizes = np.array([len(hop.levels) for hop in hops])
    row = np.repeat(np.arange(len(hops)), sizes)
    place = np.arange(len(row)) - (sizes.cumsum() - sizes)[row]
    line, sweep, first_hz, step_hz = np.array([(h.line, h.sweep, h.first_hz, h.step_hz) for h in hops])[row].T
    levels = parse_numbers(times.as_strings(text for hop in hops for text in hop.levels), True, _number)
    stamps = times.as_strings(hop.time or None for hop in hops)
    when, is_utc = times.parse_times(
        stamps, lambda: times.date_order(job, times.day_month_pairs(stamps), None), job.options.time_zone
    )
    job.metadata["utc"] = is_utc
    job.count(
        "Repeats of a row's last bin, which rtl_power writes, left out", sum(h.repeats_last for h in hops)
    )
    draft = Draft(line.astype(np.int64), lambda position: hops[row[position]].text)
    draft.columns = {
        "time": when.values[row],
        "freq_mhz": ((first_hz + place * step_hz) / 1e6).round(9),
        "step_mhz": step_hz / 1e6,
        "sweep": sweep,
        "level_dbm": levels.values + (job.options.level_offset_db or 0.0),
    }
    draft.fill("trace", "ACT")
    draft.fill("rbw_mhz", job.options.rbw_mhz or step_hz / 1e6)
    draft.fill("quantity", "uncalibrated" if job.options.level_offset_db is None else None)
    draft.reject_each([hop.fault for hop in hops], sizes)
    draft.reject(levels.bad, "unreadable number")
    draft.reject(None if when.bad is None else when.bad[row], "unreadable time")
    return draft
