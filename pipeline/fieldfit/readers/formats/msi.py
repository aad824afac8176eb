"""Antenna patterns in the MSI Planet format (.msi, .pln, .txt, .txap)."""

import re
from collections.abc import Iterator

import numpy as np

from fieldfit.readers.batch import Draft
from fieldfit.readers.job import Job
from fieldfit.readers.options import Kind
from fieldfit.readers.tables.delimited import is_blank
from fieldfit.readers.tables.numbers import parse_number
from fieldfit.units import DIPOLE_GAIN_DBI

_CUT = re.compile(r'(?im)^[ \t"]*(HORIZONTAL|VERTICAL)(?:[ \t",;]+(\d{1,5})(?:[.,]0+)?)?[ \t",;]*$')
_WIDEST_STEP_DEG = 15
_Cut = list[tuple[int, float, float]]


def identify(job: Job) -> Kind | None:
    signs = job.source.signs
    return (
        "pattern"
        if ("horizontal" in signs or "vertical" in signs) and _CUT.search(signs.replace("\r", "\n"))
        else None
    )


def read(job: Job) -> Iterator[Draft]:
    """A row for each degree of both cuts. The name, gain and frequency are the metadata."""
    job.source.must_be_small()
    keys, cuts = _parse(job)
    for key, value in keys.items():
        job.keep(key, value)
    job.metadata |= {
        "gain_dbi": _gain_dbi(job, keys.get("GAIN", "")),
        "freq_mhz": _freq_mhz(keys.get("FREQUENCY", "")),
    }
    degrees = np.arange(360.0)
    horizontal, vertical = (_cut_db(job, name, cuts.get(name, [])) for name in ("HORIZONTAL", "VERTICAL"))
    if not job.options.pattern_clockwise:
        horizontal = horizontal[-np.arange(360)]
    lines = np.array([line for line, _, _ in cuts["HORIZONTAL"]])
    columns = {"angle_deg": degrees, "horizontal_db": horizontal, "vertical_db": vertical}
    yield Draft(lines[np.arange(360) * len(lines) // 360], str, columns)


def _parse(job: Job) -> tuple[dict[str, str], dict[str, _Cut]]:
    keys: dict[str, str] = {}
    cuts: dict[str, _Cut] = {}
    cut: _Cut | None = None
    for number, line in job.source.lines():
        text = line.replace('"', "").strip(" \t,;\xa0")
        if is_blank(text):
            continue
        if start := _CUT.fullmatch(text):
            if start[1].upper() in cuts:
                raise job.error("the file holds more than one pattern; keep one in each file", number)
            cut = cuts[start[1].upper()] = []
        elif cut is None or re.match(r"[A-Za-z_]{3}", text):
            key, *value = re.split(r"[\s;,]+", text, maxsplit=1)
            keys[key.upper()] = "".join(value)
        else:
            fields = re.split(r",?[\s;]+", text) if re.search(r"[\s;]", text) else text.split(",")
            angle, loss, *rest = (
                parse_number(f, lambda text: "," if "," in text else ".") for f in [*fields, ""]
            )
            if (
                angle is None
                or loss is None
                or len(rest) != 1
                or not (abs(angle) <= 360 and abs(loss) < 1000)
            ):
                raise job.error(f"expected an angle and an attenuation, not '{text[:40]}'", number)
            cut.append((number, angle % 360, loss))
    return keys, cuts


def _cut_db(job: Job, name: str, cut: _Cut) -> np.ndarray:
    if not cut:
        raise job.error(f"the pattern has no {name} cut")
    _, angle_deg, loss_db = np.array(cut).T
    around = np.sort(angle_deg)
    gaps = np.diff(around, append=around[0] + 360)
    if gaps.max() > min(_WIDEST_STEP_DEG, 5 * max(np.median(gaps), 1)):
        raise job.error(f"the {name} cut does not go all the way round; is the file cut short?", cut[-1][0])
    if loss_db.max() <= 0 and loss_db.min() < -1:
        job.note("The pattern is written as gain below the peak, and its sign was turned.")
        loss_db = abs(loss_db)
    elif loss_db.min() < -1:
        raise job.error(
            f"the {name} cut has both signs; MSI values are dB below the peak", cut[int(loss_db.argmin())][0]
        )
    return np.interp(np.arange(360), angle_deg, loss_db, period=360)


def _gain_dbi(job: Job, text: str) -> float | None:
    if not text:
        return None
    unit = re.search(r"(?i)[\s;,(]*\(?dB([id])\)?[\s;,]*", text)
    gain = parse_number(
        text.replace(unit[0], "") if unit else re.sub(r"(?i)\s*dB$", "", text),
        lambda t: "," if "," in t else ".",
    )
    if gain is None or not abs(gain) < 100:
        raise job.error(f"unreadable GAIN '{text[:40]}'; write it like 17.5 dBi")
    if unit is None:
        job.note("GAIN states no unit and was read as dBd, as the format has it.")
    return round(gain + (0 if unit and unit[1] in "iI" else DIPOLE_GAIN_DBI), 6)


def _freq_mhz(text: str) -> float | None:
    sizes = {"mhz": 1.0, "ghz": 1e3}
    value = parse_number(text, beside=lambda v, unit: v * sizes.get(unit.casefold(), np.nan))
    return value if value and value > 0 else None
