"""NMEA 0183 tracks: RMC sentences, and GGA, GNS and GLL with the date of the nearest RMC or ZDA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import xor

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.coordinates import parse_angle
from fieldfit.readers.tables.days import NAT, calendar_day
from fieldfit.readers.tables.times import clock_time, nearest_time
from fieldfit.schemas.common import NO_FIX

# A talker that starts with P is a maker's own, such as Garmin's $PGRMC.
_SENTENCE = re.compile(r"\$([A-OQ-Z][A-Z](RMC|GGA|GNS|GLL|ZDA)[,;\t][^*$]*)(\*[0-9A-Fa-f]{0,2})?")
_SIGN = re.compile(r"\$(G[A-Z]|BD|II|IN)(RMC|GGA|GNS|GLL|GSA|GSV)\"?[,;\t]")
# Outside the sentences, a number that is no count, clock or time stamp.
_MEASURED = re.compile(r"(?:^|(?<=[\s,;=]))(-\d{1,3}(\.\d+)?|\d{1,3}\.\d+)(?=[\s,;]|$)")
_CUT = "the sentence is cut short"


@dataclass
class _Fix:
    line: int
    text: str
    clock: np.timedelta64 | None = None
    day: np.datetime64 = NAT
    lat: float = np.nan
    lon: float = np.nan
    fault: str = ""
    is_position: bool = True


def has_sentences(job: Job) -> bool:
    return "$" in job.source.signs and bool(_SIGN.search(job.source.opening[:4000]))


def identify(job: Job) -> Kind | None:
    return "track" if has_sentences(job) else None


def position_in(line: str) -> tuple[float, float]:
    """The latitude and longitude in a line's first good sentence, or NaN."""
    fixes = (_parse(0, found) for found in _SENTENCE.finditer(line.replace('"', "")))
    return next(((fix.lat, fix.lon) for fix in fixes if fix.is_position and not fix.fault), (np.nan, np.nan))


def _refuse_levels(job: Job) -> None:
    """A logger may write its readings beside the sentences. Reading only its track would lose them."""
    lines = [(number, line) for number, line in enumerate(job.source.head, 1) if _SIGN.search(line)]
    beside = [
        (number, found[0])
        for number, line in lines
        if (found := _MEASURED.search(re.sub(r"\$[^*$]*(\*\w{0,2})?", " ", line.replace('"', ""))))
    ]
    if job.options.kind != "track" and 2 * len(beside) > len(lines):
        raise job.error(
            f"numbers such as {beside[0][1]} stand beside the GPS sentences, and may be readings; give their "
            'column a heading such as level_dbm or field_v_m, or read the track alone with kind = "track"',
            beside[0][0],
        )


def read(job: Job) -> Iterator[Draft]:
    job.source.must_be_small()
    _refuse_levels(job)
    found = [(n, one) for n, line in job.source.lines() for one in _SENTENCE.finditer(line.replace('"', ""))]
    # Some receivers write no checksums. Where they do, a sentence without one has lost its end.
    has_checksums = 2 * sum(bool(one[3]) for _, one in found) > len(found)
    sentences = [_parse(number, one, has_checksums) for number, one in found]
    dated = [one for one in sentences if one.clock is not None and not np.isnat(one.day) and not one.fault]
    if not dated and not all(one.fault for one in sentences):
        raise job.error("the track has no date; record RMC or ZDA sentences as well as GGA")
    fixes: list[_Fix] = []
    times: list[np.datetime64] = []
    last = dated[0].day + dated[0].clock if dated and dated[0].clock is not None else NAT
    for one in sentences:
        time = NAT
        if one.clock is not None and not np.isnat(last):
            time = nearest_time(last, one.clock) if np.isnat(one.day) or one.fault else one.day + one.clock
            last = last if one.fault else time
        # One fix is told in several sentences, and is no fix if any of them says so.
        if one.is_position and times and time == times[-1]:
            fixes[-1] = one if one.fault else fixes[-1]
        elif one.is_position:
            fixes.append(one)
            times.append(time)
    job.metadata["utc"] = True
    draft = Draft(np.array([fix.line for fix in fixes], np.int64), lambda row: fixes[row].text)
    draft.columns["time"] = np.array(times, NAT.dtype)
    draft.columns |= {name: np.array([getattr(fix, name) for fix in fixes], float) for name in ("lat", "lon")}
    for reason in sorted({fix.fault for fix in fixes} - {""}):
        draft.reject(np.array([fix.fault == reason for fix in fixes]), reason)
    yield draft


def _parse(line: int, sentence: re.Match[str], needs_checksum: bool = False) -> _Fix:
    body, kind, checksum = sentence.groups()
    fields = [field.strip() for field in re.split(r"[,;\t]", body)]
    fix = _Fix(line, sentence[0], is_position=kind != "ZDA")
    if len(checksum or "") != 3 and (checksum or needs_checksum):
        fix.fault = _CUT
        return fix
    if checksum and reduce(xor, ",".join(fields).encode()) != int(checksum[1:], 16):
        fix.fault = "the sentence's checksum is wrong"
        return fix
    fields += [""] * 13
    fix.clock = clock_time(re.sub(r"^(\d\d)(\d\d)(?=\d\d)", r"\1:\2:", fields[5 if kind == "GLL" else 1]))
    date = re.fullmatch(
        r"(\d\d)(\d\d)(\d\d|\d{4})", {"RMC": fields[9], "ZDA": "".join(fields[2:5])}.get(kind, ""), re.ASCII
    )
    fix.day = calendar_day(int(date[3]), int(date[2]), int(date[1])) if date else NAT
    if kind == "ZDA":
        return fix
    first = {"RMC": 3, "GLL": 1}.get(kind, 2)
    lat, north, lon, east = fields[first : first + 4]
    position = _degrees(lat, north, "lat"), _degrees(lon, east, "lon")
    if not _is_measured(kind, fields):
        fix.fault = NO_FIX
    elif position[0] is None or position[1] is None:
        fix.fault = "unreadable position"
    else:
        fix.lat, fix.lon = position[0], position[1]
    return fix


def _is_measured(kind: str, fields: list[str]) -> bool:
    """Dead reckoning (E, 6), a position typed in (M, 7) and a simulator's (S, 8) are no fix."""
    if kind == "GGA":
        return fields[6] not in ("", "0", "6", "7", "8")
    if kind == "GNS":  # A letter for each constellation.
        return bool(set(fields[6]) & set("ADPRF"))
    status, mode = (fields[2], fields[12]) if kind == "RMC" else fields[6:8]
    return status == "A" and mode not in ("N", "E", "M", "S")


def _degrees(number: str, side: str, axis: str) -> float | None:
    whole, point, fraction = number.partition(".")
    return parse_angle(f"{whole.zfill(4)}{point}{fraction}{side}", axis) if number and side else None
