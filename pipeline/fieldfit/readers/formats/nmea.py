"""NMEA 0183 tracks: RMC sentences, and GGA with the date of the nearest RMC or ZDA."""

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
from fieldfit.readers.tables.times import NAT, calendar_day, clock_time, nearest_time
from fieldfit.schemas.common import NO_FIX

_SENTENCE = re.compile(r"\$([A-Z]{2}(RMC|GGA|ZDA)[,;\t][^*$]*)(?:\*([0-9A-Fa-f]{2}))?")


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


def identify(job: Job) -> Kind | None:
    return (
        "track"
        if re.search(r"\$(G[A-Z]|BD|II|IN)(RMC|GGA|GSA|GSV)\"?[,;\t]", job.source.opening[:4000])
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    job.source.must_be_small()
    sentences = [
        _parse(n, found)
        for n, line in job.source.lines()
        if (found := _SENTENCE.search(line.replace('"', "")))
    ]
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


def _parse(line: int, sentence: re.Match[str]) -> _Fix:
    body, kind, checksum = sentence.groups()
    fields = [field.strip() for field in re.split(r"[,;\t]", body)]
    fix = _Fix(line, sentence[0], is_position=kind != "ZDA")
    if checksum and reduce(xor, ",".join(fields).encode()) != int(checksum, 16):
        fix.fault = "the sentence's checksum is wrong"
        return fix
    fields += [""] * 13
    fix.clock = clock_time(re.sub(r"^(\d\d)(\d\d)(?=\d\d)", r"\1:\2:", fields[1]))
    date = re.fullmatch(
        r"(\d\d)(\d\d)(\d\d|\d{4})", {"RMC": fields[9], "ZDA": "".join(fields[2:5])}.get(kind, ""), re.ASCII
    )
    fix.day = calendar_day(int(date[3]), int(date[2]), int(date[1])) if date else NAT
    if kind == "ZDA":
        return fix
    # Dead reckoning (E, 6) is a guess at the position, and no fix.
    valid = (
        fields[2] == "A" and fields[12] not in ("N", "E")
        if kind == "RMC"
        else fields[6] not in ("", "0", "6")
    )
    lat, north, lon, east = fields[3:7] if kind == "RMC" else fields[2:6]
    position = _degrees(lat, north, "lat"), _degrees(lon, east, "lon")
    if not valid:
        fix.fault = NO_FIX
    elif position[0] is None or position[1] is None:
        fix.fault = "unreadable position"
    else:
        fix.lat, fix.lon = position[0], position[1]
    return fix


def _degrees(number: str, side: str, axis: str) -> float | None:
    whole, point, fraction = number.partition(".")
    return parse_angle(f"{whole.zfill(4)}{point}{fraction}{side}", axis) if number and side else None
