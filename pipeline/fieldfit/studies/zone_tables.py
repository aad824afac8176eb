"""The tables that go with a site: its antennas, its places, and where its readings were taken."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fieldfit.config import unknown_name, validated
from fieldfit.errors import InputError, some_of
from fieldfit.exposure.services import technology_of
from fieldfit.exposure.settings import ExposureSettings, LimitSettings
from fieldfit.exposure.zone.places import MOST_PLACES, SitePlace
from fieldfit.exposure.zone.site import Site, System
from fieldfit.geo import LocalPlane

if TYPE_CHECKING:
    from fieldfit.exposure.measured.assessment import Point

_TEXT_KEYS = ("name", "operator", "antenna", "pattern", "method", "polarisation", "when", "dish")
_REMARKS = ("notes", "note", "remarks", "comment", "comments")
_PLACE_NAMES = ("place", "point_id", "point", "name", "id")
_PLACE_NUMBERS = ("east_m", "north_m", "height_m", "lat", "lon")
_FARTHEST_M = 1e7


def read_systems(path: Path) -> list[System]:
    """A table with a system's keys as its headings. Patterns are relative to it."""
    from fieldfit.readers.named_columns import read_named_rows

    numbers = [key for key in System.model_fields if key not in _TEXT_KEYS]
    table, systems = read_named_rows(path, numbers, (*_TEXT_KEYS, *_REMARKS)), []
    if table.unread:
        cause = unknown_name("column", table.unread[0], System.model_fields)
        raise InputError(f"{cause} (a column headed notes may hold anything)", path)
    for line, row in table.by_line.items():
        keys: dict[str, Any] = {key: value for key, value in row.items() if key not in _REMARKS}
        if keys.get("name", "").casefold() in ("total", "sum"):
            raise InputError("a row of totals is no antenna; take it out", path, line)
        if "pattern" in keys:
            keys["pattern"] = str((path.parent / keys["pattern"]).absolute())
        try:
            systems += [validated(System, keys)] if keys else []
        except InputError as error:
            raise InputError(error.cause, path, line) from None
    if not systems:
        raise InputError("the table has no antennas", path)
    return systems


def read_places(path: Path, site: Site) -> tuple[SitePlace, ...]:
    """Rows of east_m and north_m, or lat and lon, with a height_m and a name where they have them."""
    from fieldfit.readers.named_columns import read_named_rows

    table, places = read_named_rows(path, _PLACE_NUMBERS, _PLACE_NAMES), []
    if not 0 < len(table.by_line) <= MOST_PLACES:
        raise InputError(f"the table has {len(table.by_line):,} places, and needs 1 to {MOST_PLACES:,}", path)
    rows: Mapping[int, Mapping[str, Any]] = table.by_line
    heights = [
        heading
        for heading in table.unread
        if "height" in heading.casefold() or heading.casefold() in ("z", "z_m")
    ]
    if heights and not any("height_m" in row for row in rows.values()):
        raise InputError(
            f"the column '{heights[0]}' is not read; head it height_m, in metres above the roof", path
        )
    for line, row in rows.items():
        position = _position_m(row, site)
        if position is None:
            raise InputError(
                "a place needs east_m and north_m, or lat and lon if the site has them", path, line
            )
        if max(map(abs, (*position, row.get("height_m", 0)))) > _FARTHEST_M:
            raise InputError(f"a place must lie within {_FARTHEST_M:,.0f} m of the origin", path, line)
        name = next((row[key] for key in _PLACE_NAMES if key in row), f"line {line}")
        places.append(SitePlace(name, *position, row.get("height_m")))
    return tuple(places)


def _position_m(row: Mapping[str, Any], site: Site) -> tuple[float, float] | None:
    if "east_m" in row and "north_m" in row:
        return row["east_m"], row["north_m"]
    if (
        site.lat is None
        or site.lon is None
        or math.isnan(row.get("lat", math.nan) + row.get("lon", math.nan))
    ):
        return None
    east_m, north_m = LocalPlane(site.lat, site.lon).to_xy(row["lat"], row["lon"])
    return float(east_m), float(north_m)


def measured_points(path: Path, site: Site, folder: Path) -> tuple[list["Point"], list[str]]:
    """The site's readings, with GSM extrapolated to its carriers, and what must be said of them."""
    from fieldfit.studies.survey import assess_files

    carriers = [system.carriers for system in site.systems_at("after") if technology_of(system.name) == "GSM"]
    limits = site.model_dump(include=set(LimitSettings.model_fields))
    settings = ExposureSettings(
        **limits,
        gsm_carriers=max(carriers, default=None),
        ignored_columns=_PLACE_NUMBERS[:2] * site.is_laid_out,
    )
    points = [
        point
        for point in assess_files([path], settings, folder=folder).points
        if point.services and fnmatchcase(point.point_id, site.measured_points)
        if site.is_laid_out or point.distance_m > 0
    ]
    if not points:
        needs = "a field strength" + " and a distance_m" * (not site.is_laid_out)
        raise InputError(f"no point matching '{site.measured_points}' has {needs}", path)
    notes = (
        [f"Measured GSM is extrapolated to {max(carriers)} carriers."] if max(carriers, default=1) > 1 else []
    )
    if doubtful := [point.point_id for point in points if point.verdict in ("incomplete", "overdriven")]:
        notes.append(f"Incomplete or overdriven, so too low: measured point {some_of(doubtful, 10)}.")
    return points, notes


def measured_places(
    points: Sequence["Point"], path: Path, site: Site, places: Sequence[SitePlace]
) -> tuple[list[tuple[SitePlace, float]], list[str]]:
    """Each point where its own rows put it, or else the place of its name, with its measured ratio."""
    known = {place.name: place for place in places}
    # An instrument's file is no table of places.
    with suppress(InputError):
        for row in read_places(path, site):
            first = known.get(row.name, row)
            is_moved = (first.east_m, first.north_m) != (row.east_m, row.north_m)
            # A point read at several heights is held against the worst over a body.
            known[row.name] = (
                row if is_moved or first.height_m == row.height_m else replace(row, height_m=None)
            )
    found, lost = [], []
    for point in points:
        position = _position_m({"lat": point.lat, "lon": point.lon}, site)
        if place := known.get(point.point_id) or (position and SitePlace(point.point_id, *position, None)):
            found.append((place, point.exposure_ratio))
        else:
            lost.append(point.point_id)
    remedy = "give it east_m and north_m, the name of a place, or lat and lon if the site has them"
    if not found:
        raise InputError(f"no measured point has a position on the plan; {remedy}", path)
    return found, [f"Not compared, for want of a position: measured point {some_of(lost)}; {remedy}."] * bool(
        lost
    )
