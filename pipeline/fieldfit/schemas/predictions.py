"""Predictions: those that calibration stores with their scores, and what `predict` takes and gives."""

from dataclasses import replace

from fieldfit.schemas.columns import flag, integer, number, text
from fieldfit.schemas.common import (
    BOTH_COORDINATES,
    DISTANCE,
    FREQUENCY,
    LAT,
    LON,
    POSITION,
    POSITION_OR_DISTANCE,
    SURROUNDINGS,
)
from fieldfit.schemas.points import POINTS
from fieldfit.schemas.surroundings import PATH_SURROUNDINGS
from fieldfit.schemas.table import TableSchema

PREDICTIONS = TableSchema(
    "predictions",
    *POINTS.parts,
    integer("cell", "row of the cell table, from 0", 0).always(),
    integer("site", "number of the cell's site", 0).always(),
    number("x_m", "distance east of the model's origin, m", required=True),
    number("y_m", "distance north of the model's origin, m", required=True),
    number("bearing_deg", "bearing from the cell, degrees clockwise from north", -360, 360, required=True),
    FREQUENCY.always(),
    number("tx_height_m", "height of the cell's antenna above ground, m", 0).always(),
    number("lg_km", "logarithm of the distance in km").always(),
    *PATH_SURROUNDINGS,
    number("horizontal_db", "loss by the antenna's horizontal pattern, dB").always(),
    number("vertical_db", "loss by its vertical pattern, dB").always(),
    number("tilt_db", "loss by a nominal vertical beam, where only the tilt is known, dB").always(),
    number("untuned_db", "loss by the best model before tuning, dB").always(),
    number("predicted_path_loss_db", "loss by the tuned model, dB").always(),
    number("held_out_db", "loss by the model tuned without the point's area, dB", required=True),
    integer("fold", "the fold in which the point was held out").always(),
)

SCORES = TableSchema(
    "scores",
    text("model", "the propagation model").always(),
    text("tuning", "its tuning").always(),
    text("cell_id", "the cell, in the table by cell"),
    text("route", "the route, in the table by route"),
    number("held_out_mse_db2", "mean square error on held-out areas, dB²", 0),
    number("held_out_rmse_db", "RMS error on held-out areas, dB", 0, required=True),
    number("held_out_bias_db", "mean error on held-out areas, measured − predicted loss, dB", required=True),
    number("held_out_std_db", "standard deviation of that error, dB", 0, required=True),
    number("held_out_sites_rmse_db", "RMS error on held-out sites, dB", 0, required=True),
    integer("points", "number of points", 1).always(),
    number("bias_db", "mean error of the fit, dB").always(),
    number("std_db", "standard deviation of the fit's error, dB", 0, required=True),
    number("mse_db2", "mean square error of the fit, dB²", 0).always(),
    number("rmse_db", "RMS error of the fit, dB", 0).always(),
    number("rmse_n1_db", "the same with N − 1 in the denominator, dB", 0, required=True),
    number("mae_db", "mean absolute error of the fit, dB", 0).always(),
    number("correlation", "between measured and predicted loss", required=True),
    number("outside_share", "share of the points outside the model's valid range", 0, 1).always(),
)

MODEL_POINTS = TableSchema(
    "model's points",
    integer("cell", "row of the model's cells, from 0", 0).always(),
    number("x_m", "distance east of the model's origin, m").always(),
    number("y_m", "distance north of the model's origin, m").always(),
    number("rx_height_m", "height of the receiver above ground, m", 0).always(),
    number("bearing_deg", "bearing from the cell, degrees clockwise from north", -360, 360).always(),
    number("lg_km", "logarithm of the distance in km").always(),
    number("count", "number of readings, or of those that the evidence there is worth", 0).always(),
    number("shadowing_db", "measured loss less the formula and the cell's learned pattern, dB").always(),
    number("street_cos", "cos 2θ of the street's angle from east, times how clear a line it is", -1, 1),
    number("street_sin", "the same with sin 2θ", -1, 1),
)

# A file of places to predict at. Each row that fails keeps its place in the output, with the reason.
PLACES = TableSchema(
    "places",
    text("cell_id", "the cell to predict from"),
    *POSITION,
    DISTANCE,
    *SURROUNDINGS,
    FREQUENCY,
    POSITION_OR_DISTANCE,
)

# The frame that `TunedModel.predict` takes. A bad position gives an empty prediction, and the rest an error.
PREDICT_POSITIONS = TableSchema("positions", BOTH_COORDINATES, LAT, replace(LON, low=-360, high=360))
PREDICT_CONDITIONS = TableSchema("places", DISTANCE, FREQUENCY, *SURROUNDINGS)

PREDICTED = TableSchema(
    "predicted values",
    number("predicted_path_loss_db", "loss, with the antenna pattern in it, dB", required=True),
    number("sigma_db", "standard deviation of one reading about it, dB", 0, required=True),
    number("predicted_level_dbm", "level, dBm; empty where the power is unknown", required=True),
    number(
        "predicted_path_loss_low_db", "after a change of tilt, the least loss that its effect may give, dB"
    ),
    number("predicted_path_loss_high_db", "the most, dB"),
    number("predicted_level_low_dbm", "the level at that most loss, dBm"),
    number("predicted_level_high_dbm", "the level at the least, dBm"),
    number("predicted_sinr_db", "SINR with this cell as the server, where the campaign measured SINR, dB"),
    flag("new_cell", "the cell was not measured").always(),
    flag("extrapolated", "the distance is outside those measured").always(),
    flag("new_height", "the receiver's height is unlike those measured").always(),
    flag("terrain_missing", "the terrain does not cover the path").always(),
)
