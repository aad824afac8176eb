"""Points, each the mean of one cell's readings over one square, and the sums that they are made from."""

from fieldfit.schemas.columns import flag, integer, number, text
from fieldfit.schemas.common import BOTH_COORDINATES, LAT, LON, ORIGIN, SURROUNDINGS
from fieldfit.schemas.table import TableSchema

POINTS = TableSchema(
    "points",
    *ORIGIN,
    text("cell_id", "the cell that was measured").always(),
    text("route", "name of the drive or walk", required=True),
    text("morphology", "the kind of area, where the readings give it"),
    BOTH_COORDINATES,
    LAT,
    LON,
    text("quantity", "what the levels measure: carrier, rsrp or rscp").always(),
    number("distance_m", "geometric mean of the distances from the cell, m", 0).always(),
    number("path_loss_db", "mean measured loss, with the cell's antenna pattern in it, dB").always(),
    integer("count", "number of readings", 1).always(),
    number("spread_db", "standard deviation of the readings, dB", 0).always(),
    number("weakest_db", "highest loss among the readings, dB").always(),
    # Means of readings that were in range. Rounding can carry a mean just past a limit.
    *(number(part.name, part.meaning) for part in SURROUNDINGS),
    number("sinr_db", "mean SINR, without that of neighbours, dB"),
    number("level_dbm", "mean level, dBm; empty where a loss was given and no power", required=True),
    number("reference_dbm", "the EIRP that the levels were compared with, dBm", required=True),
    flag("assumed_power", "that EIRP is a guess").always(),
)

SQUARE_SUMS = TableSchema(
    "sums over squares",
    integer("cell", "row of the cell table, from 0", 0, bits=32).always(),
    integer("route", "number of the route within the batch", 0, bits=32).always(),
    integer("quantity", "number of the quantity that the levels measure", 0, bits=8).always(),
    integer("sight", "1 with a line of sight, 0 without, −1 if unknown", -1, bits=8).always(),
    integer("storey", "doublings of the receiver's height above 1.5 m", 0, bits=8).always(),
    flag("placed", "the readings have positions, and not only distances").always(),
    integer("east", "column of the square, or ring of distance").always(),
    integer("north", "row of the square, or number of the stop").always(),
    integer("source", "number of the first reading's file within the batch", 0, bits=32).always(),
    integer("line", "line of the first reading", 0).always(),
    number("count", "number of readings", 1).always(),
    number("x_m", "sum of the distances east of the origin, m", required=True),
    number("y_m", "sum of the distances north of the origin, m", required=True),
    number("lg_m", "sum of the logarithms of the distances in m").always(),
    number("loss_db", "sum of the losses, dB").always(),
    number("loss_db2", "sum of their squares, dB²", 0).always(),
    number("weakest_db", "highest loss, dB").always(),
    number("gain", "sum of the losses as power ratios, where power is averaged", 0),
    *(
        spec
        for part in (*SURROUNDINGS, number("sinr_db", "SINR, dB"))
        if part.name != "line_of_sight"
        for spec in (
            number(part.name, f"sum of the readings' {part.name}"),
            number(f"{part.name}:count", "number of readings that have it", 0),
        )
    ),
)
