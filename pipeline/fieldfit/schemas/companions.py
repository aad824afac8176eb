"""The tables that a user supplies beside the readings: points, sites, tracks and the measuring antenna."""

import pandas as pd

from fieldfit.arrays import Bools
from fieldfit.schemas.columns import RowRule, lacking, number, text
from fieldfit.schemas.common import (
    DISTANCE,
    FREQUENCY,
    LAT,
    LON,
    NO_FIX,
    ORIGIN,
    POSITION,
    POSITION_RULES,
    SURROUNDINGS,
    WHEN,
)
from fieldfit.schemas.table import TableSchema

POINTS_TABLE = TableSchema(
    "measurement points",
    *ORIGIN,
    text("point_id", "name of the point, as the readings give it"),
    text("source", "name of the file that was measured at the point"),
    text("route", "name of the drive or walk"),
    text("cell_id", "the cell that was measured"),
    *POSITION,
    DISTANCE,
    *SURROUNDINGS,
    RowRule("no point_id or file name", lambda table: lacking(table, "point_id", "source"), secondary=True),
)

SITES = TableSchema(
    "sites", *ORIGIN, text("site_id", "name of the site, as the cells give it").always(), *POSITION
)

TRACK = TableSchema(
    "track positions",
    *ORIGIN,
    *POSITION_RULES,
    LAT.always(NO_FIX),
    LON.always(NO_FIX),
    WHEN.always("no time"),
)


def _frequency_repeated(table: pd.DataFrame) -> Bools:
    return (table["freq_mhz"].duplicated() & ~table.duplicated(["freq_mhz", "gain_dbi"])).to_numpy()


ANTENNA_TABLE = TableSchema(
    "antenna gains",
    FREQUENCY.always("a value is missing"),
    number("gain_dbi", "gain of the measuring antenna, dBi", -150, 80).always("a value is missing"),
    RowRule(
        "an earlier row has this frequency with another value",
        lambda table: _frequency_repeated(table) & ~lacking(table, "freq_mhz") & ~lacking(table, "gain_dbi"),
        ("freq_mhz", "gain_dbi"),
        secondary=True,
    ),
)
