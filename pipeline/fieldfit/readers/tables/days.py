"""The day that a date names, in every usual spelling."""

import calendar
import re
from collections.abc import Callable
from datetime import date

import numpy as np

from fieldfit.readers.tables.numbers import tidy

NAT: np.datetime64 = np.datetime64("NaT", "us")
_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {name: number for number, name in enumerate(_NAMES.split(), 1)}
YEAR_LAST = re.compile(r"(\d\d?)([./ -]) ?(\d\d?)[./ -] ?(\d{4}|\d\d)\.?")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[./ 年-] ?(\d\d?)[./ 月-] ?(\d\d?)[.日]?|(\d\d)(\d\d))")
# Says whether dates with the year last are "dmy" or "mdy" (or, with a two-digit year, "ymd").
DateOrder = Callable[[], str]


def without_weekday(text: str) -> str:
    return re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]*", "", tidy(text[:60]).casefold())


def day_of(text: str, order: DateOrder) -> np.datetime64:
    text = without_weekday(text)
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := YEAR_LAST.fullmatch(text):
        spelling = order() if len(found[4]) == 2 else order().replace("ymd", "dmy")
        parts = dict(zip(spelling, map(int, found.group(1, 3, 4)), strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
    else:
        year, month, day = _with_month_name(text)
    return calendar_day(year, month, day)


def calendar_day(year: int, month: int, day: int) -> np.datetime64:
    """The start of a day, or NaT if there is no such day. Years 0 to 79 are 2000 to 2079."""
    year += 0 if year > 99 else 2000 if year < 80 else 1900
    if year <= 9999 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return np.datetime64(date(year, month, day), "us")
    return NAT


def _with_month_name(text: str) -> tuple[int, int, int]:
    name = re.search(rf"(?<![a-z])({'|'.join(_MONTHS)})", text)
    numbers = re.findall(r"[0-9]{1,4}", text)
    if not name or len(numbers) != 2:
        return 0, 0, 0
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return int(year), _MONTHS[name[1]], int(day)
