"""Columns and rules that several tables share: where a row came from, and where it was measured."""

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, column
from fieldfit.schemas.columns import TIME, ColumnSpec, RowRule, integer, lacking, number, text

NO_FIX = "no position fix"
# The whole reason against a row that is no reading, but counts against coverage.
NO_SERVICE = "no service at this position"

LINE = integer("line", "line of the file, or row of the sheet", 0).always()
ORIGIN = (
    text("file", "the file, under raw/"),
    text("part", "the sheet or archive member, if there is one"),
    LINE,
)
WHEN = ColumnSpec("time", TIME, "UTC where the file or the settings give a zone, else as written")
LAT = number("lat", "latitude, degrees north (WGS 84)", -90, 90, fault="impossible position")
LON = number("lon", "longitude, degrees east (WGS 84)", -180, 180, fault="impossible position")
FREQUENCY = number("freq_mhz", "frequency, MHz", 1e-6, 1e6)
DISTANCE = number("distance_m", "distance from the cell, m", 0, 2e7)
SURROUNDINGS = (
    number("rx_height_m", "height of the receiver above ground, m", 0, 20_000),
    number("street_width_m", "width of the street, m", 0.1, 10_000),
    number("building_spacing_m", "distance between buildings' centres, m", 0.1, 10_000),
    number("roof_height_m", "height of the roofs, m", 0, 1000),
    number("street_angle_deg", "angle between the street and the path, degrees", -360, 360),
    number("line_of_sight", "1 with a line of sight to the cell, 0 without", 0, 1),
)


def _at_zero(table: pd.DataFrame) -> Bools:
    return (column(table, "lat") == 0) & (column(table, "lon") == 0)


def _half_given(table: pd.DataFrame) -> Bools:
    return np.isnan(column(table, "lat")) != np.isnan(column(table, "lon"))


def _swapped(table: pd.DataFrame) -> Bools:
    lat, lon = abs(column(table, "lat")), abs(column(table, "lon"))
    return (lat > 90) & (lat <= 180) & (lon <= 90)


BOTH_COORDINATES = RowRule("one coordinate is missing", _half_given, ("lat",), secondary=True)
POSITION_RULES = (
    RowRule(f"{NO_FIX}: the position is 0, 0", _at_zero, ("lat",)),
    BOTH_COORDINATES,
    RowRule("latitude and longitude look swapped", _swapped, ("lat",)),
)
POSITION = (*POSITION_RULES, LAT, LON)
POSITION_OR_DISTANCE = RowRule(
    "no position or distance", lambda table: lacking(table, "lat", "distance_m"), secondary=True
)
