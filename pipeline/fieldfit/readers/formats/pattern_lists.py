"""Antenna patterns that are bare lists of numbers: SPLAT's .az and .el, and Radio Mobile's .ant."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath

import numpy as np

from fieldfit.arrays import Floats
from fieldfit.readers.batch import Draft
from fieldfit.readers.files.containers import file_source
from fieldfit.readers.files.source import Source
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.delimited import is_blank
from fieldfit.readers.tables.numbers import parse_number

_DEGREES = np.arange(360.0)
# Each degree of a vertical cut as an angle below the horizon, whether ahead or behind.
_DEPRESSION_DEG = np.degrees(np.arcsin(np.sin(np.radians(_DEGREES)))).round()
# SPLAT's fields often have two decimals, so a 0 there is anything up to this: 46 dB down.
_LEAST_FIELD = 0.005
_WIDEST_STEP_DEG = 60
_NUMBERS = re.compile(r"(?m)^[ \t\"]*[-+−]?[.,]?\d[-+−\d.,;eE \t\"]*$")
_Lines = list[tuple[int, list[float]]]


def _suffix(source: Source) -> str:
    return PurePath((source.part or source.file).casefold().removesuffix(".gz")).suffix


def _identify(job: Job, suffixes: tuple[str, ...]) -> Kind | None:
    """Nothing but its name tells such a list from a list of levels."""
    is_named = _suffix(job.source) in suffixes
    return "pattern" if is_named and any(map(_NUMBERS.match, job.source.head[:5])) else None


def identify_splat(job: Job) -> Kind | None:
    return _identify(job, (".az", ".el"))


def identify_radio_mobile(job: Job) -> Kind | None:
    return _identify(job, (".ant",))


def read_splat(job: Job) -> Iterator[Draft]:
    """Either file of a pair gives both cuts. Values are relative field, and elevations grow downward."""
    own = _lines(job.source, 2)
    cuts = {_suffix(job.source): (job.source, own)}
    if partner := _partner(job):
        cuts[_suffix(partner)] = partner, _lines(partner, 2)
        job.note(f"The other cut was read from {PurePath(partner.file).name}.")
    else:
        job.warn("Only one of the .az and .el files is there, so the other cut is taken as 0 dB all round.")
    for _, ((_, mounting), *_) in cuts.values():
        if mounting[0]:
            job.warn(
                f"The rotation or tilt of {mounting[0]:g}° on the file's first line is not applied; give the "
                "antenna's azimuth and mechanical tilt with the cell."
            )
    horizontal = _splat_horizontal(job, *cuts[".az"]) if ".az" in cuts else np.zeros(360)
    vertical = _splat_vertical(*cuts[".el"]) if ".el" in cuts else np.zeros(360)
    yield _draft(job, own[1:], horizontal, vertical)


def _partner(job: Job) -> Source | None:
    file = Path(job.source.file)
    wanted = {".az": ".el", ".el": ".az"}.get(file.suffix.lower())
    if job.source.part or wanted is None:
        return None
    names = (file.with_suffix(suffix) for suffix in (wanted, wanted.upper()))
    return next((file_source(name, job.options) for name in names if name.is_file()), None)


def _splat_cut(source: Source, lines: _Lines) -> tuple[Floats, Floats]:
    for number, values in lines[1:]:
        if len(values) != 2 or abs(values[0]) > 360 or not 0 <= values[1] <= 1.001:
            raise source.error("expected an angle and a relative field from 0 to 1", number)
    if len(lines) < 3:
        raise source.error("the pattern has too few angles; is the file cut short?")
    angle_deg, field = np.array(sorted(values for _, values in lines[1:])).T
    return angle_deg, np.maximum(field, _LEAST_FIELD)


def _splat_horizontal(job: Job, source: Source, lines: _Lines) -> Floats:
    angle_deg, field = _splat_cut(source, lines)
    gaps = np.diff(angle_deg, append=angle_deg[0] + 360)
    if gaps.max() > min(_WIDEST_STEP_DEG, 15 * max(np.median(gaps), 1)):
        raise source.error("the pattern does not go all the way round; is the file cut short?", lines[-1][0])
    if gaps.max() > 15:
        job.note(
            f"The pattern's angles are up to {gaps.max():g}° apart, and the field between is interpolated."
        )
    return -20 * np.log10(np.interp(_DEGREES, angle_deg, field, period=360))


def _splat_vertical(source: Source, lines: _Lines) -> Floats:
    """The file ends 10° above the horizon. Higher up, the strongest lobe as far below it stands in."""
    angle_deg, field = _splat_cut(source, lines)
    if angle_deg[0] > 0 or angle_deg[-1] < 80:
        raise source.error("the elevations do not run from -10 to 90; is the file cut short?", lines[-1][0])
    above = field[abs(angle_deg) >= min(-angle_deg[0], angle_deg[-1])].max()
    whole = np.interp(_DEPRESSION_DEG, angle_deg, field, left=above)
    # A narrow beam may peak between two degrees, and must not lose its peak.
    whole[np.floor(angle_deg[field.argmax()] + 0.5) == _DEPRESSION_DEG] = field.max()
    return -20 * np.log10(whole)


def read_radio_mobile(job: Job) -> Iterator[Draft]:
    """360 gains round the horizon, then none, 180 or 181 from the zenith down, or 360 on round the back."""
    lines = _lines(job.source, 1)
    for number, values in lines:
        if len(values) != 1 or not -1000 < values[0] <= 1:
            raise job.error("expected one gain in dB, at or below 0", number)
    loss_db = -np.array([values[0] for _, values in lines])
    horizontal, down = loss_db[:360], loss_db[360:]
    if len(loss_db) not in (360, 540, 541, 720):
        cause = f"the pattern has {len(loss_db)} values, where a whole one has 360, 540 or 720"
        job.metadata["incomplete"] = cause
        job.warn(f"It cannot be used: {cause}.")
        columns = {"angle_deg": _DEGREES[: len(horizontal)], "horizontal_db": horizontal + 0.0}
        yield Draft(np.array([number for number, _ in lines[:360]], np.int64), str, columns)
        return
    if len(down) == 360:
        vertical = np.roll(down, -90)
    elif len(down):
        vertical = np.interp(_DEPRESSION_DEG, np.arange(len(down)) - 90, down)
    else:
        vertical = np.zeros(360)
        job.warn("The file has no vertical cut, so that is taken as 0 dB all round.")
    yield _draft(job, lines[:360], horizontal, vertical)


def _lines(source: Source, columns: int) -> _Lines:
    source.must_be_small()
    lines = []
    for number, line in source.lines():
        text = line.replace('"', "").strip(" \t,;\xa0")
        if is_blank(text):
            continue
        parts = re.split(r",?[\s;]+", text) if columns == 1 or re.search(r"[\s;]", text) else text.split(",")
        values = [parse_number(part, lambda text: "," if "," in text else ".") for part in parts]
        numbers = [value for value in values if value is not None and not np.isnan(value)]
        if len(numbers) < len(values):
            raise source.error(f"expected numbers, not '{text[:40]}'", number)
        lines.append((number, numbers))
    if not lines:
        raise source.error("the file is empty")
    return lines


def _draft(job: Job, lines: _Lines, horizontal_db: Floats, vertical_db: Floats) -> Draft:
    """The cuts are added, so each must peak at 0 dB. A level cut under a tilted beam would count tilt twice."""
    job.metadata |= {"gain_dbi": None, "freq_mhz": None}
    job.note("The format states no gain; give gain_dbi with the cell or system.")
    columns = {"angle_deg": _DEGREES.copy()}
    for name, cut_db in (("horizontal", horizontal_db), ("vertical", vertical_db)):
        if cut_db.min() > 0.1:
            job.note(f"The {name} cut peaks {cut_db.min():.1f} dB down, and was raised by that.")
        columns[f"{name}_db"] = (cut_db - cut_db.min()).round(4)
    if not job.options.pattern_clockwise:
        columns["horizontal_db"] = columns["horizontal_db"][-np.arange(360)]
    return Draft(np.array([number for number, _ in lines])[np.arange(360) * len(lines) // 360], str, columns)
