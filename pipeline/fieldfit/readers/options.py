"""The `[input]` table: what a file does not say about itself."""

import codecs
import re
from collections.abc import Mapping
from datetime import date as Day
from datetime import timedelta, timezone, tzinfo
from fnmatch import fnmatchcase
from typing import Any, Literal, get_args
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationInfo, field_validator

from fieldfit.config import Section
from fieldfit.radio import network_of
from fieldfit.readers.tables.headings import check_column_name
from fieldfit.units import unit_named

Kind = Literal["readings", "cells", "sites", "points", "track", "pattern", "antenna-table", "other"]


class _Settings(Section):
    """The settings that can be given for all files or for some."""

    encoding: str | None = Field(None, description="The code page of text that is not Unicode, as cp1254.")
    separator: str | None = Field(
        None, min_length=1, max_length=1, description="A separator other than comma, semicolon, tab or bar."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, for numbers such as 1,234."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of dates such as 05/02/2026."
    )
    missing: tuple[float | str, ...] = Field((), description="Values that stand for none, in any column.")

    ignore: bool | tuple[str, ...] = Field(
        False, description="Globs of files to leave out; in an entry of files, true."
    )
    kind: Literal["readings", "cells", "sites", "points", "track"] | None = Field(
        None, description="What a table is, where it is taken for another kind."
    )
    sheets: tuple[str, ...] = Field(
        (), description="The sheets to read. By default, all that are not hidden."
    )
    columns: dict[str, str | int | tuple[str | int, ...]] = Field(
        default_factory=dict,
        description="fieldfit's name for a column = the file's heading, or its position from 1.",
    )
    cell_columns: tuple[str, ...] = Field(
        (), description="Headings, or globs, of columns that each hold a cell's levels."
    )
    unit: str | None = Field(
        None, description="The unit of readings that state none, as V/m; dB for path loss."
    )
    level_coding: Literal["rxlev", "rsrp", "asu", "csq", "unsigned"] | None = Field(
        None,
        description="What positive levels are: steps from −110 dBm (rxlev) or −140 dBm (rsrp), "
        "Android's ASU, a modem's CSQ, or dBm without its sign.",
    )
    quantity: Literal["carrier", "rsrp", "rscp", "rxlev"] | None = Field(
        None,
        description="What a level is whose heading does not say. On LTE, RSRP and the whole carrier "
        "are about 31 dB apart.",
    )
    distance_unit: Literal["m", "km", "ft", "mi"] | None = Field(
        None, description="For distances with no unit."
    )
    freq_unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = Field(
        None, description="For frequencies with no unit."
    )
    epsg: int | None = Field(None, gt=0, lt=10**6, description="The coordinate system of x and y, as 32636.")

    cell_id: str | None = Field(None, description="The cell of readings that name none.")
    route: str | None = Field(None, description="The route of readings that name none.")
    technology: Literal["GSM", "UMTS", "LTE", "NR"] | None = Field(
        None, description="For rows that state none. It turns a channel into a frequency."
    )
    default_height_m: float | None = Field(None, gt=0, le=3000, description="For cells without a height.")
    default_freq_mhz: float | None = Field(None, gt=0, le=3e5, description="For cells without a frequency.")
    heights_above_ground: bool = Field(
        False, description="Confirms that very high cells are not above sea level."
    )
    rbw_mhz: float | None = Field(None, gt=0, le=1e4, description="A spectrum's resolution bandwidth.")
    level_offset_db: float | None = Field(
        None,
        ge=-200,
        le=200,
        description="The dB that turn the levels of rtl_power and hackrf_sweep into dBm.",
    )

    date: Day | None = Field(
        None,
        ge=Day(1900, 1, 1),
        le=Day(2199, 1, 1),
        description="The day on which a log starts, where its times have no date.",
    )
    time_zone: str | None = Field(
        None, description="The zone of times that state none: Europe/Berlin, +03:00."
    )
    clock_offset_s: float = Field(
        0.0, ge=-1e9, le=1e9, description="Added to readings' times to get the track's."
    )
    max_gap_s: float = Field(10.0, gt=0, le=1e9, description="The longest gap between fixes that is bridged.")

    screening: bool = Field(True, description="Reject stuck receivers, stale fixes and instruments' floors.")
    network: str | None = Field(None, description="The one network whose readings are kept, as 262-01.")
    max_fix_error_m: float = Field(100.0, gt=0, description="Reject fixes that state a worse accuracy.")
    noise_floor_dbm: float | None = Field(
        None,
        ge=-200,
        le=50,
        description="Reject levels at or below this. Single bins of a spectrum are not tested.",
    )

    antenna_gain_dbi: float | None = Field(None, ge=-100, le=100, description="The measuring antenna's gain.")
    antenna_table: str | None = Field(
        None, description="Instead, a file of its gain or antenna factor by frequency."
    )
    cable_loss_db: float | None = Field(None, ge=-100, le=100, description="From antenna to instrument.")
    pattern_clockwise: bool = Field(
        True, description="Whether MSI patterns' horizontal angles run clockwise."
    )

    @field_validator("missing", "sheets", "cell_columns", "ignore", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple | bool) else (value,)

    @field_validator("cell_id", "route", "network", mode="before")
    @classmethod
    def _whole_number_as_text(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator(
        "date_order",
        "kind",
        "distance_unit",
        "freq_unit",
        "technology",
        "level_coding",
        "quantity",
        mode="before",
    )
    @classmethod
    def _in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        choices = get_args(get_args(cls.model_fields[str(info.field_name)].annotation)[0])
        return next((choice for choice in choices if choice.casefold() == str(value).casefold()), value)

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, mapping: dict[str, Any]) -> dict[str, Any]:
        for key, given in mapping.items():
            check_column_name(key)
            if any(isinstance(name, int) and name < 1 for name in each_name(given)):
                raise ValueError(f"the position of {key} is counted from 1")
        return mapping

    def positions(self) -> list[tuple[str, int]]:
        """The entries of `columns` that give a position, counted from 1, in place of a heading."""
        return [
            (key, n) for key, given in self.columns.items() for n in each_name(given) if isinstance(n, int)
        ]

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "utf-8", "replace")
        except (LookupError, UnicodeError):
            raise ValueError(f"unknown encoding '{name}'; try utf-8, utf-16, cp1252 or cp1254") from None
        return name and codecs.lookup(name).name

    @field_validator("separator")
    @classmethod
    def _plain_separator(cls, mark: str | None) -> str | None:
        if mark is not None and (not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
            raise ValueError(f"{mark!r} cannot separate fields")
        return mark

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, name: str | None) -> str | None:
        return name if name in (None, "dB") else unit_named(str(name)).name

    @field_validator("network")
    @classmethod
    def _known_network(cls, name: str | None) -> str | None:
        if name and not network_of(name):
            raise ValueError(f"'{name}' is no network; write its country and network codes, as 262-01")
        return network_of(name)

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            zone_named(name)
        return name


class FileOptions(_Settings):
    """One `[[input.files]]` entry: settings for the files whose name fits `match`."""

    match: str


class ReadOptions(_Settings):
    """How to read input files. Every setting is optional."""

    files: tuple[FileOptions, ...] = Field(
        (),
        description="Entries with any of these keys, for the files that fit their match. Later entries win.",
    )

    def for_file(self, name: str) -> "ReadOptions":
        """The options for one file, named relative to `raw/`. Later entries win; `ignore` becomes a bool."""
        settings: dict[str, Any] = {"files": (), "columns": self.columns, "ignore": self.ignore}
        for entry in self.files:
            if _fits(name, entry.match):
                given: Mapping[str, Any] = {
                    key: getattr(entry, key) for key in entry.model_fields_set - {"match"}
                }
                settings |= {**given, "columns": settings["columns"] | entry.columns}
        if not isinstance(settings["ignore"], bool):
            settings["ignore"] = any(_fits(name, glob) for glob in settings["ignore"])
        return self.model_copy(update=settings)


def each_name(given: str | int | tuple[str | int, ...]) -> tuple[str | int, ...]:
    return given if isinstance(given, tuple) else (given,)


def _fits(name: str, glob: str) -> bool:
    """A glob is tried on the whole relative name and on its last part, in any case."""
    name, glob = name.casefold(), glob.casefold().replace("\\", "/")
    return any(part == glob or fnmatchcase(part, glob) for part in (name, name.rpartition("/")[2]))


def zone_named(name: str) -> tzinfo:
    """A time zone from a name such as `Europe/Istanbul`, `UTC` or `+03:00`."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(shift if offset[1] == "+" else -shift)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"unknown time zone '{name}'; write it like Europe/Istanbul or +03:00") from None
