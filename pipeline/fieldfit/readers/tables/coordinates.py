"""Latitude and longitude in every usual spelling, and projected coordinates."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from fieldfit.arrays import Floats, floats
from fieldfit.errors import InputError
from fieldfit.readers.tables.numbers import parse_number, tidy

if TYPE_CHECKING:
    from pyproj import Transformer

_PART = r"(\d{1,5}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?([+-])?{_PART}(?:(?: ?(?:°|DEG|D|:) ?| ){_PART}(?:(?: ?['′M:] ?| ){_PART})?)?"
    r" ?(?:°|DEG|\"|'{1,2}|′{1,2}|”)? ?([NSEW])?",
    re.ASCII,
)


def parse_angle(text: str, axis: str) -> float | None:
    """Degrees from 39.9138, 39°54'49.8" N, N39 54.83 or 3954.83N; NaN for no value, None if unreadable."""
    if (value := parse_number(text, lambda number: "," if "," in number else ".")) is not None:
        return value
    angle = _ANGLE.fullmatch(re.sub(r"\s+", " ", tidy(text[:100]).upper()))
    if not angle:
        return None
    before, sign, *parts, after = angle.groups()
    side = before or after
    if (before and after) or (side and (sign or side not in ("NS" if axis == "lat" else "EW"))):
        return None
    numbers = [float(part.replace(",", ".")) for part in parts if part]
    # A GPS receiver writes degrees and minutes as one number, padded to ddmm or dddmm.
    if side and len(numbers) == 1 and re.match(r"\d{4}", parts[0]):
        numbers = list(divmod(numbers[0], 100))
    if any(part >= 60 for part in numbers[1:2]) or any(part > 60 for part in numbers[2:]):
        return None
    if any(part % 1 for part in numbers[:-1]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(numbers))
    return -degrees if sign == "-" or side in ("S", "W") else degrees


def to_lat_lon(x: Floats, y: Floats, epsg: int) -> tuple[Floats, Floats]:
    """WGS84 from eastings and northings; infinite where they lie outside the projection."""
    # pyproj takes a one-element array for a scalar, which NumPy deprecates.
    lon, lat = _transformer(epsg).transform(np.append(x, [0, 0]), np.append(y, [0, 0]))
    given = ~np.isnan(x + y)
    return np.where(given, floats(lat)[:-2], np.nan), np.where(given, floats(lon)[:-2], np.nan)


@lru_cache(maxsize=8)
def _transformer(epsg: int) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs(epsg, 4326, always_xy=True)
    except ProjError:
        raise InputError(f"the setting epsg = {epsg} is not a known coordinate system") from None
