"""A drive's survey: its points, and the cells estimated from them."""

from fieldfit.schemas.cells import TRANSMITTER
from fieldfit.schemas.columns import flag, integer, number, text
from fieldfit.schemas.common import LAT, LON, ORIGIN
from fieldfit.schemas.table import TableSchema

SURVEY_POINTS = TableSchema(
    "survey points",
    *ORIGIN,
    LAT.always(),
    LON.always(),
    integer("square", "number of the square; the points of all cells in one square share it", 0).always(),
    text("cell_id", "the cell, as in cells-estimated.csv").always(),
    text("operator", "the network's operator"),
    text("technology", "GSM, UMTS, LTE or NR", required=True),
    text("band", "the band's everyday name, or else the frequency", required=True),
    text("quantity", "what was measured: rsrp, rscp, level or path_loss").always(),
    flag("neighbour", "the phone heard this cell but was not served by it").always(),
    integer("count", "number of readings", 1).always(),
    number("level_dbm", "mean level as logged, dBm; empty where only a loss was given", required=True),
    number("path_loss_db", "mean stated loss, where no level was given, dB", required=True),
    number("rsrq_db", "mean RSRQ, dB", required=True),
    number("sinr_db", "mean SINR, dB", required=True),
    number("range_m", "mean distance to the mast by timing advance, m", 0, required=True),
)

_ESTIMATED = ("cell_id", "site_id", "lat", "lon", "position_error_m", "azimuth_deg", "height_m", "freq_mhz")
ESTIMATED_CELLS = TableSchema(
    "estimated cells",
    *(TRANSMITTER.columns[name] for name in (*_ESTIMATED, "technology", "channel", "pci")),
    text("note", "why the cell is not placed, and what was assumed").always(),
)
