"""The filters that a user sets: which readings each removes, where, and which had nothing to act on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fieldfit.antenna import far_field_m
from fieldfit.arrays import Bools, column
from fieldfit.config import unknown_name
from fieldfit.geo import distance_and_bearing, wrap_deg
from fieldfit.notices import Notice, warning
from fieldfit.points.account import THEN_MORPHOLOGY, Filtered, Tally
from fieldfit.points.grid import Columns
from fieldfit.points.set_aside import REASONS, Why
from fieldfit.points.settings import Filters

if TYPE_CHECKING:
    from shapely import Geometry

# The polygons of `area` and `exclude_area`, by those names.
Areas = Mapping[str, "Geometry"]
# The map shows a filter's readings about 10 m apart, and at most so many places for each filter.
_DECIMALS, _MOST_PLACES = 4, 1500


def removed(
    filters: Filters, areas: Areas, cells: pd.DataFrame, table: pd.DataFrame, rows: Columns
) -> Iterator[tuple[Why, Bools]]:
    """Each filter with the `rows` that it removes. Their `origin` is their row of the `table` of readings."""
    distance_m, cell, origin = rows["distance_m"], rows["cell"], rows["origin"]
    lat, lon = (rows.get(name, np.full(len(cell), np.nan)) for name in ("lat", "lon"))
    if filters.exclude_cells:
        yield Why.EXCLUDED_CELL, cells["cell_id"].isin(filters.exclude_cells).to_numpy()[cell]
    if filters.exclude_routes and "route" in table:
        yield Why.EXCLUDED_ROUTE, table["route"].isin(filters.exclude_routes).to_numpy()[origin]
    if filters.start and "time" in table:
        yield Why.TOO_EARLY, (table["time"] < filters.start).to_numpy()[origin]
    if filters.end and "time" in table:
        yield Why.TOO_LATE, (table["time"] > filters.end).to_numpy()[origin]
    for name, area in areas.items():
        from shapely import intersects_xy

        inside = intersects_xy(area, lon, lat)
        yield (Why.OUTSIDE_AREA, ~inside) if name == "area" else (Why.EXCLUDED_AREA, inside)
    yield Why.TOO_NEAR, distance_m < max(filters.min_distance_m, 1e-3)
    yield Why.TOO_FAR, distance_m > (filters.max_distance_m or np.inf)
    if filters.near_field:
        yield Why.NEAR_FIELD, distance_m < far_field_m(cells["antenna_length_m"], cells["freq_mhz"])[cell]
    if filters.max_off_axis_deg:
        bearing_deg = distance_and_bearing(column(cells, "lat")[cell], column(cells, "lon")[cell], lat, lon)[
            1
        ]
        azimuth_deg = np.where(column(cells, "h_beamwidth_deg") >= 360, np.nan, column(cells, "azimuth_deg"))
        yield Why.OFF_AXIS, np.abs(wrap_deg(bearing_deg - azimuth_deg[cell])) > filters.max_off_axis_deg
    if filters.min_level_dbm is not None:
        yield Why.TOO_WEAK, rows["level_dbm"] < filters.min_level_dbm
    if filters.max_level_dbm is not None:
        yield Why.TOO_STRONG, rows["level_dbm"] > filters.max_level_dbm


def filtered_places(rows: Columns) -> tuple[Filtered, ...]:
    """Where the filters removed some of these rows."""
    if "lat" not in rows or not (own := (rows["why"] >= Why.TOO_NEAR) & np.isfinite(rows["lat"])).any():
        return ()
    places = (
        pd.DataFrame({name: rows[name][own] for name in ("lat", "lon", "why")})
        .round(_DECIMALS)
        .drop_duplicates()
    )
    return thinned((lat, lon, REASONS[Why(why)]) for lat, lon, why in places.itertuples(index=False))


def thinned(places: Iterable[Filtered]) -> tuple[Filtered, ...]:
    by_filter: dict[str, list[Filtered]] = {}
    for place in dict.fromkeys(places):
        by_filter.setdefault(place[2], []).append(place)
    return tuple(place for own in by_filter.values() for place in own[:: 1 + len(own) // _MOST_PLACES])


def idle_filters(filters: Filters, cells: pd.DataFrame, tallies: Sequence[Tally]) -> Iterator[Notice]:
    """A misspelt name, or a filter without its column, would leave in the very readings that were to go."""
    routes = {route.partition(THEN_MORPHOLOGY)[0] for tally in tallies for route in tally.routes} - {""}
    for what, names, known in (
        ("cell", filters.exclude_cells, set(cells["cell_id"])),
        ("route", filters.exclude_routes, routes),
    ):
        for name in (name for name in names if name not in known):
            found = unknown_name(what, name, sorted(known)[:200]) if known else "the readings name no routes"
            yield warning("idle-filter", f"exclude_{what}s removes nothing for '{name}': {found}")
    if (filters.start or filters.end) and (untimed := sum(tally.untimed for tally in tallies)):
        yield warning("idle-filter", f"{untimed:,} readings have no time, so start and end leave them in.")
    if filters.max_off_axis_deg and not cells["azimuth_deg"].count():
        yield warning("idle-filter", "No cell has an azimuth, so max_off_axis_deg removes nothing.")
