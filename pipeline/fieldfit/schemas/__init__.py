"""The contracts between the readers and the stages: a pandera schema for each kind of table.

To add a column, add its line to the table's file here, and run tests/schemas/manual.py to list it in the manual.
"""

from fieldfit.schemas.cells import CELLS, MODEL_CELLS, TRANSMITTER
from fieldfit.schemas.companions import ANTENNA_TABLE, POINTS_TABLE, TRACK
from fieldfit.schemas.exposure import EXPOSURE_SUMS
from fieldfit.schemas.points import POINTS, SQUARE_SUMS
from fieldfit.schemas.predictions import (
    MODEL_POINTS,
    PLACES,
    PREDICT_CONDITIONS,
    PREDICT_POSITIONS,
    PREDICTED,
    PREDICTIONS,
    SCORES,
)
from fieldfit.schemas.readings import READINGS, REJECTED, SET_ASIDE
from fieldfit.schemas.survey import ESTIMATED_CELLS, SURVEY_POINTS
from fieldfit.schemas.table import TableSchema

__all__ = [
    "ANTENNA_TABLE",
    "CELLS",
    "ESTIMATED_CELLS",
    "EXPOSURE_SUMS",
    "MODEL_CELLS",
    "MODEL_POINTS",
    "PLACES",
    "POINTS",
    "POINTS_TABLE",
    "PREDICTED",
    "PREDICTIONS",
    "PREDICT_CONDITIONS",
    "PREDICT_POSITIONS",
    "READINGS",
    "REJECTED",
    "SCORES",
    "SET_ASIDE",
    "SQUARE_SUMS",
    "SURVEY_POINTS",
    "TRACK",
    "TRANSMITTER",
    "TableSchema",
]
