"""What the keys and rows of each handheld analyser's CSV files mean."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from fieldfit.readers.formats.traces import Analyser, KeyedRows, Traces
from fieldfit.readers.job import Job
from fieldfit.readers.tables.delimited import split
from fieldfit.readers.tables.headings import clean, in_brackets, squashed
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.units import find_unit

_CLOCK_AND_DAY = re.compile(r"(\d\d?:\d\d:\d\d) +(\d\d?)[./](\d\d?)[./](\d{4})$")
_FREQUENCY_HEADING = r"freq(uency|\.)? *[\[(][kMG]?Hz"


def _anritsu(job: Job, block: KeyedRows) -> Iterator[Traces]:
    """Its settings are numbered choices, of which only 0, the default, is known to us."""

    def is_default(key: str) -> bool:
        return parse_number(block.value(key) or "0") == 0

    letter = block.opening.upper().partition("TRACE")[2].split()[0]
    if not is_default("antenna"):
        job.warn("An antenna was chosen on the analyser; check that its factor is not already in the levels.")
    name = "ACT" if letter == "A" and is_default("tracemode") else f"TRACE {letter}"
    stamp = re.sub(r"^(\d{4}-\d+-\d+)-(\d+)-(\d+)-(\d+).*", r"\1 \2:\3:\4", block.value("date"))
    yield Traces(
        freq_column=2,
        freq_unit="".join(block.rows[0][1][3:4]).strip() or "MHz",
        levels=[(1, name, "dBm" if is_default("units") else f"code {block.value('units')}")],
        rbw=block.value("rbw"),
        rbw_unit="MHz",
        time=stamp,
        lat=block.value("gpsfixlatitude"),
        lon=block.value("gpsfixlongitude"),
        points=block.value("uidatapoints"),
    )


def _anritsu_row(line: str) -> str:
    """A .spa file writes `P_0=-81.0 , 935.0 MHz` where a .csv file has commas throughout."""
    return re.sub(r"(?<=\d) +(?=[kMG]?Hz)", ",", line.replace("=", ",")) if "=" in line else line


def _n9343c(job: Job, block: KeyedRows) -> Iterator[Traces]:
    name = block.value("tracetype") or "ACT"
    # With an antenna's factor applied, the levels are fields in the antenna's unit.
    unit = next(filter(find_unit, [block.value("antennaunit")]), block.value("yaxisunit"))
    place = re.findall(r"(?i)[-+\d][^NSEW,]*[NSEW]?", ",".join(block.keys.get("gpslocation", [])))
    filled = [index for index, text in enumerate(block.rows[0][1]) if index > 1 and text.strip()]
    yield Traces(
        freq_column=0,
        freq_unit=block.value("xaxisunits", "xaxisunit") or "Hz",
        levels=[]
        if squashed(name) == "blank"
        else [(1, name, unit), *((i, f"TRACE{i}", unit) for i in filled)],
        rbw=block.value("rbw"),
        time=block.value("saved"),
        lat=place[0] if len(place) > 1 else "",
        lon=place[1] if len(place) > 1 else "",
        points=block.value("numberofpoints"),
    )


def _fph(job: Job, block: KeyedRows) -> Iterator[Traces]:
    """Traces stand side by side, each under its own keys."""
    headings = [clean(text) for text in split(block.opening, block.separator)]
    starts = [i for i, text in enumerate(headings) if re.match(_FREQUENCY_HEADING, text, re.IGNORECASE)]
    for start, end in pairwise([*starts, len(headings)]):
        lines = ([name, *values][start:end] for name, values in block.keys.items())
        own = replace(block, keys=block.keys | {squashed(line[0]): line[1:] for line in lines if line})
        mode = own.value("tracemode") or "ACT"
        named = [(i, *in_brackets(headings[i])) for i in range(start + 1, end) if in_brackets(headings[i])[1]]
        # The auto peak detector gives both ends of each bin. Under a hold, the trace's mode says more.
        ends = len(named) > 1 and squashed(mode) in ("clearwrite", "act")
        levels = [(i, name if ends or i > start + 1 else mode, unit) for i, name, unit in named]
        # A spectrogram has a column for each sweep, under the time of that sweep.
        stamps = block.keys.get("timestampabsolute", []) if len(starts) == 1 else []
        times = [stamps[i - 1] if i <= len(stamps) else "" for i, _, _ in named] if stamps else []
        levels = [(i, mode, unit) for i, _, unit in named] if stamps else levels
        lat, lon = (" ".join(own.keys.get(axis, [])[:3]).strip() for axis in ("latitude", "longitude"))
        yield Traces(
            freq_column=start,
            freq_unit=in_brackets(headings[start])[1] or "Hz",
            levels=[] if squashed(mode) == "blank" else levels,
            rbw=own.value("rbw"),
            rbw_unit="".join(own.keys.get("rbw", [])[1:2]) or "Hz",
            time=f"{own.value('date').removesuffix(' 00:00:00')} {own.value('time')}",
            lat=lat,
            lon=lon,
            times=times,
        )


ANRITSU = Analyser(
    "Anritsu",
    sign=r"<anritsu>",
    opens=r"# *begin trace \w+ data",
    closes=r"[#<]",
    describe=_anritsu,
    heading="# Begin TRACE A Data",
    as_key=lambda line: line.replace("=", ",", 1),
    as_row=_anritsu_row,
)
N9343C = Analyser(
    "Keysight",
    sign=r"machine module\W+n9\d{3}|n9\d{3}[^\r\n]{1,40}machine module",
    opens=r"trace data$",
    closes=r"trace \w",
    describe=_n9343c,
    heading="Trace Data",
    as_key=lambda line: _CLOCK_AND_DAY.sub(r"Saved,\2/\3/\4 \1", line),
)
FPH = Analyser(
    "Rohde & Schwarz",
    sign=r"[\r\n]\W*instrument\W+(r&s\W*)?(fph|fsh|fpc|zph|zvh)",
    opens=_FREQUENCY_HEADING,
    closes=r"name[,;\t]|timestamp",
    describe=_fph,
    heading="Frequency [Hz]",
)
