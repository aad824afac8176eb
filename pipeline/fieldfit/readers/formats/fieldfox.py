"""Spectrum traces that a Keysight FieldFox saves as CSV."""

import re
from collections.abc import Iterator

from fieldfit.readers.formats.traces import Analyser, KeyedRows, Traces
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.headings import squashed
from fieldfit.units import find_unit

_KEY = re.compile(r"(?i)! *(FREQ UNIT|DATA UNIT|RES BW|GPS L\w+|[^:]{1,40}(?=: )|\S+?):?(?: +(.*))?")


def identify(job: Job) -> Kind | None:
    if not _FIELDFOX.identify(job):
        return None
    first = next(_FIELDFOX.blocks(job, enumerate(job.source.head, 1)), None)
    return "other" if first and "dataunit" in first.keys and not _is_spectrum(first) else "readings"


def _as_key(line: str) -> str:
    key = _KEY.fullmatch(re.sub(r"[;\t]", ",", line[:2000]))
    return f"{key[1]}\t{key[2] or ''}" if key else ""


def _is_spectrum(block: KeyedRows) -> bool:
    return squashed(block.value("data")).startswith("freq") and bool(find_unit(block.value("dataunit")))


def _describe(job: Job, block: KeyedRows) -> Iterator[Traces]:
    for key in ("DATA UNIT", "FREQ UNIT"):
        if not block.value(squashed(key)):
            raise job.error(f"this FieldFox trace has no {key} line", block.line)
    unit = block.value("dataunit")
    if not _is_spectrum(block):
        what = f"{block.value('data')[:60]} in {unit[:20]}"
        job.note(
            f"This FieldFox trace ({what}) is not a measurement of a spectrum; S-parameters are not read."
        )
        return
    if not block.closed:
        job.note("The trace has no END line, so the file may have been cut short.")
    names = [re.sub(r"(?i)^(SA|RTSA|IA) ", "", name.strip()) for name in block.value("data").split(",")]
    zone = re.match(r"\(GMT([+-](?:0\d|1[0-4]):[0-5]\d)?\)", block.value("timezone"), re.ASCII)
    yield Traces(
        freq_column=0,
        freq_unit=block.value("frequnit"),
        # A blank trace is written as zeros, which are not 0 dBm.
        levels=[
            (i, name, unit) for i, name in enumerate(names) if i and name and "blank" not in name.casefold()
        ],
        rbw=block.value("resbw", "rbw"),
        time=block.value("timestamp"),
        time_zone=zone and (zone[1] or "UTC"),
        lat=block.value("gpslatitude"),
        lon=block.value("gpslongitude"),
    )


_FIELDFOX = Analyser("FieldFox", r"! *filetype csv", r"begin\b", r"end\b|!", _describe, "BEGIN", _as_key)
read = _FIELDFOX.read
