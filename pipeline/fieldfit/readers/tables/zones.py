"""The zone of a table's times, where a heading or a column of its own gives it."""

import re
from contextlib import suppress

from fieldfit.readers.options import zone_named
from fieldfit.readers.tables.table import Table
from fieldfit.readers.tables.times import ZONE_HOURS

_OFFSET = re.compile(r"(?i)(?:utc|gmt|[(\[])[ _]?([+−-]) ?(\d\d?)(?::?(\d\d)|[.,](5))?(?!\d)")
_NAME = re.compile(
    rf"[A-Z][a-z]+/[A-Za-z_/]+|(?i:utc|gmt)|(?<![A-Za-z])(?:{'|'.join(ZONE_HOURS)})(?![A-Za-z])"
)
_ZONE_COLUMN = re.compile(r"(time)?zone|tz|zeitzone|(utc|gmt|tz|timezone)offset.*")


def zone_in_heading(heading: str, setting: str | None) -> str | None:
    """People write CET in summer too, so the setting wins over such a name. It never wins over an offset."""
    if found := _OFFSET.search(heading):
        return _zone(f"{found[1].replace('−', '-')}{found[2]}:{found[3] or ('30' if found[4] else '00')}")
    name = next(filter(_zone, _NAME.findall(heading)), "")
    return (setting if ZONE_HOURS.get(name) else None) or _zone(name)


def zone_column(table: Table) -> int | None:
    """`Zone` alone may be UTM's, so its values must be more than numbers."""
    for index, key in enumerate(table.keys[:200]):
        texts = table.texts(index) if _ZONE_COLUMN.fullmatch(key) else []
        if texts and all(map(zone_of, set(texts))) and not (key == "zone" and texts[0].isdigit()):
            return index
    return None


def zone_of(text: str) -> str | None:
    """A zone from its name, from `+01:00`, or from a number of hours, minutes or seconds."""
    if re.fullmatch(r"[+-]?(0|[1-9]\d{0,4})(\.\d+)?", text, re.ASCII) and not re.fullmatch(
        r"[+-]1\d[03]0", text
    ):
        size = abs(float(text))
        minutes = round(size * 60 if size <= 14 else size if size <= 840 else size / 60)
        text = (
            f"{'-' if text[0] == '-' else '+'}{minutes // 60}:{minutes % 60:02}" if minutes % 15 == 0 else ""
        )
    return _zone(text)


def _zone(name: str) -> str | None:
    name = f"{ZONE_HOURS[name.upper()]:+}" if name.upper() in ZONE_HOURS else name
    with suppress(ValueError):
        return name if name and zone_named(name) else None
    return None
