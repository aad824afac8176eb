"""Cells that are not in the model: like its usual measured one, wherever they are asked for."""

import pandas as pd

from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.errors import InputError, some_of

_OWN = [
    "cell_id",
    "site_id",
    "lat",
    "lon",
    "position_error_m",
    "azimuth_deg",
    "pci",
    "measured",
    "assumed_power",
]
BEAM = [
    "tilt_deg",
    "mechanical_tilt_deg",
    "electrical_tilt_deg",
    "h_beamwidth_deg",
    "v_beamwidth_deg",
    "pattern",
]


def usual_cell(model: TunedModel, eirp_dbm: float | None) -> pd.Series:
    """The measured cell of middling power at the usual frequency and height, without what is its own.

    `reference_dbm` is `eirp_dbm` if that is given, and may be NaN.
    """
    if model.groups:
        names = some_of((group.name for group in model.groups), 40)
        raise InputError(f"the model has several groups; choose one with --group: {names}")
    if eirp_dbm is not None and not model.absolute:
        raise InputError(
            "the model was tuned on cells of unknown power, so its loss is relative and no EIRP can be set against "
            "it; leave --eirp-dbm out for a transmitter like the measured ones, or add their power and tune again"
        )
    cells, usual = model.cells[model.cells["measured"]], model.conditions
    apart_mhz = (cells["freq_mhz"] - usual.freq_mhz).abs()
    cells = cells[apart_mhz == apart_mhz.min()].sort_values("reference_dbm", kind="stable")
    cell = cells.iloc[max(cells["reference_dbm"].count() - 1, 0) // 2].drop(_OWN)
    cell["height_m"] = usual.tx_height_m
    if eirp_dbm is not None:
        # The table's own powers are kept in step, so that the cell can be written out and read again.
        shift_db = eirp_dbm - cell["reference_dbm"]
        for name in ("eirp_dbm", "power_dbm", "rs_power_dbm"):
            cell[name] += shift_db
        cell["reference_dbm"] = eirp_dbm
        if pd.isna(shift_db):
            cell["eirp_dbm"] = eirp_dbm
    return cell
