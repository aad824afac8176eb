"""Cells: as the cell table gives them, and as a tuned model keeps them."""

import pandas as pd

from fieldfit.arrays import Bools, column
from fieldfit.schemas.columns import RowRule, flag, number, text
from fieldfit.schemas.common import ORIGIN, POSITION
from fieldfit.schemas.identifiers import IDENTIFIER_RULES, IDENTIFIERS
from fieldfit.schemas.table import TableSchema

# Two tilts, each rounded to a tenth of a degree.
_TILT_ROUNDING_DEG = 0.11


def _tilts_disagree(table: pd.DataFrame) -> Bools:
    parts_deg = column(table, "mechanical_tilt_deg") + column(table, "electrical_tilt_deg")
    return abs(column(table, "tilt_deg") - parts_deg) > _TILT_ROUNDING_DEG


# A column that is added here is in every table that `read_cells` gives, and in model.json.
TRANSMITTER = TableSchema(
    "cells",
    text("cell_id", "name of the cell", if_repeated="this cell_id is used by an earlier row").always(),
    text("site_id", "name of its site"),
    *POSITION,
    number(
        "position_error_m",
        "for an estimated position, the radius that holds the mast nine times in ten, m",
        0,
        1e6,
    ),
    number("height_m", "height of the antenna above ground, m", 0, 3000).always(),
    number("freq_mhz", "downlink frequency, MHz", 0.1, 300_000).always(
        "freq_mhz is missing, and no channel with its technology gives it"
    ),
    number("azimuth_deg", "direction of the beam, degrees clockwise from north; empty if omni", -360, 360),
    number("tilt_deg", "total downtilt, degrees", -90, 90),
    number("mechanical_tilt_deg", "mechanical downtilt, degrees", -90, 90),
    number("electrical_tilt_deg", "electrical downtilt, degrees", -90, 90),
    number("eirp_dbm", "EIRP of the carrier on the beam's axis, dBm", -50, 110),
    number("power_dbm", "power of the transmitter, dBm", -50, 100),
    number("gain_dbi", "gain of the antenna, dBi", -50, 70),
    number("feeder_loss_db", "loss between transmitter and antenna, dB", 0, 60),
    number("rs_power_dbm", "power of the reference signal or pilot, dBm", -60, 70),
    number("bandwidth_mhz", "width of the carrier, MHz", 0.001, 2000),
    number("subcarrier_khz", "subcarrier spacing, kHz", 1, 1000),
    number("h_beamwidth_deg", "horizontal half-power beamwidth, degrees", 0.1, 360),
    number("v_beamwidth_deg", "vertical half-power beamwidth, degrees", 0.1, 360),
    number("antenna_length_m", "largest dimension of the antenna, m", 0.001, 100),
    text("pattern", "name of the antenna's pattern file"),
    *IDENTIFIERS,
    text("morphology", "the kind of area round the cell, such as urban"),
    RowRule("tilt_deg is not the mechanical plus the electrical tilt", _tilts_disagree),
)

CELLS = TableSchema("cells", *ORIGIN, *TRANSMITTER.parts, *IDENTIFIER_RULES)

# Channels and PCIs only match readings to cells, so a model stored with a wrong one still predicts rightly.
MODEL_CELLS = TableSchema(
    "a model's cells",
    *(part for part in TRANSMITTER.parts if part not in IDENTIFIERS),
    *(text(c.name, c.meaning) if c.dtype == "text" else number(c.name, c.meaning) for c in IDENTIFIERS),
    flag("measured", "the model was tuned on readings of this cell").always(),
    number("reference_dbm", "the EIRP that predicted levels refer to, dBm", -200, 200),
    flag("assumed_power", "that EIRP is a guess").always(),
)
